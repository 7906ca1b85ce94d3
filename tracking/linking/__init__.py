"""Linking that detectors and trackers share: assignment, min-cost flow and gap filling."""
