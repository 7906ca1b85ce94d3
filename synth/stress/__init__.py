"""Parameter sweeps: trackers' scores as occlusion, or another setting of a scene, changes."""
