"""How animals move: boids, gait, the occlusion dial and replay."""
