"""Habitats: the ground, rocks, plants and structures around the animals, as meshes."""
