"""Animals' bodies: from a species to a mesh, a texture and a spine."""
