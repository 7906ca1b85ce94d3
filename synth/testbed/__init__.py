"""Experiments on generated scenes."""
