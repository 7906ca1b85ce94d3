"""Scores of results against truth, and the difficulty of a sequence."""
