"""The classical detector: background subtraction, blob tracking and blob splitting."""
