"""Cameras, refracting interfaces, projection and triangulation."""
