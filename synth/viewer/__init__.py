"""The 3D viewer of a rig, which needs the `view` extra."""
