"""One module for each kind of habitat, whose `build(site)` puts it together."""
