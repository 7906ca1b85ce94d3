"""Linking that detectors and trackers share: min-cost flow and gap filling."""
