"""Experiments on generated scenes that measure calibration and re-identification."""
