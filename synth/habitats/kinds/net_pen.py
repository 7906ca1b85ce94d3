"""A fish farm's pen: a net around the animals, with ropes and hoses."""

from synth.habitats import ground, materials, structures
from synth.habitats.decoys import decoys
from synth.habitats.site import Site


def build(site: Site) -> None:
    """Add the habitat to a site."""
    rng = site.rng
    ground.terrain(site, materials.sand(rng, mud=True))
    structures.net(site, rng.uniform(2.5, 7))
    structures.gear(site, rng.poisson(1.2))
    decoys(site)
