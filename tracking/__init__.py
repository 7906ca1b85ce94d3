"""Measure fish from pixels, in synthetic and real footage alike."""
