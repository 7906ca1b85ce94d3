"""Keeps each fish's number for a whole recording, by learning its looks from the footage."""
