"""Appearance models that are learnt from a recording's own tracklets."""
