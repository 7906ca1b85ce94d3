"""Fitting lenses, poses and interfaces to observations."""
