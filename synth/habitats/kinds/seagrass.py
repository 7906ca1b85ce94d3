"""A seagrass meadow on sand, with bare patches and tufts of algae."""

from synth.habitats import ground, materials, plants, structures
from synth.habitats.decoys import decoys
from synth.habitats.site import Site


def build(site: Site) -> None:
    """Add the habitat to a site."""
    rng = site.rng
    ground.terrain(site, materials.sand(rng, mud=site.chance(0.4)), 0.04)
    for most in (1800, 500):
        colour = materials.hsv(rng, (45, 115), (0.3, 0.75), (0.3, 0.65))
        height, width = materials.log_uniform(rng, 8, 35), rng.uniform(0.4, 1.4)
        plants.grass(site, site.count(most / 2, most), height, width, colour, rng.uniform(0, 0.6))
    if site.chance(0.5):
        plants.bushes(site, site.count(8, 60), rng.uniform(8, 25), materials.algae_colour(rng))
    ground.boulders(site, site.count(1, 12), 20, materials.rock(rng))
    plants.turf(site, site.count(100, 600), 4)
    plants.litter(site, site.count(10, 100), 6)
    structures.gear(site, rng.poisson(0.7))
    decoys(site)
