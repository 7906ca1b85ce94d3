"""Sequences on disk: writing one or many, exporting and checking them."""
