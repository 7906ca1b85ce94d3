"""The detectors that the published trackers came with."""
