"""A tub, a bucket or a rearing tank: a stained floor, uneaten food, a hose and a drain."""

import numpy as np

from synth.habitats import ground, materials, plants, structures
from synth.habitats.decoys import decoys
from synth.habitats.site import Site


def build(site: Site) -> None:
    """Add the habitat to a site."""
    rng = site.rng
    colour = site.tank.floor_colour if site.tank else (0.7, 0.7, 0.7)
    ground.terrain(site, materials.plastic(rng, colour, 2 * site.scale), 0.0, 0.0)
    if site.chance(0.2):
        structures.seams(site, rng.uniform(3, 14), np.multiply(colour, rng.uniform(0.4, 1.2)))
    if site.chance(0.6):
        ground.pebbles(site, site.count(3, 80), rng.uniform(1, 3))
    if site.chance(0.3):
        structures.pots(site, 1, 25)
    if site.chance(0.2):
        plants.litter(site, site.count(2, 15), 14)
    structures.gear(site, rng.poisson(0.4))
    if site.chance(0.5):
        decoys(site)
