"""How animals move: boid rules, burst-and-coast swimming, the occlusion dial and replay."""
