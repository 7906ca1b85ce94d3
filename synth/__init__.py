"""Simulate fish and render them with exact ground truth."""
