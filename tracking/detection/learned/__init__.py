"""Detectors that run a neural network through OpenCV, without torch."""
