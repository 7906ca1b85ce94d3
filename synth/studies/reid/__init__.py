"""Synthetic photo sets for re-identification, with exact identity, flank and correspondence."""
