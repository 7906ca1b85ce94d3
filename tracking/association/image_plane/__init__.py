"""The parts of the default tracker for one camera."""
