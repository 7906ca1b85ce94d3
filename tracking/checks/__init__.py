"""Checks of a recording and its tracks, which issue warnings and problems."""
