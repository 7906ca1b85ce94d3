"""Telling individuals apart by their looks."""
