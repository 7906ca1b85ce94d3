"""Sweeps that find where a tracker breaks."""
