"""Open water: drifting weed, a line now and then, and sand if the bottom is in sight."""

from synth.habitats import ground, materials, structures
from synth.habitats.decoys import decoys
from synth.habitats.site import Site


def build(site: Site) -> None:
    """Add the habitat to a site."""
    rng = site.rng
    ground.terrain(site, materials.sand(rng))
    structures.gear(site, rng.poisson(0.4))
    decoys(site)
