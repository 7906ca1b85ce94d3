"""Sequences, datasets and tracking results in the formats of other tools."""
