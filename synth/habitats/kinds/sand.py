"""A plain of sand or mud, with shell, a few stones and sparse weed."""

from synth.habitats import corals, ground, materials, plants, structures
from synth.habitats.decoys import decoys
from synth.habitats.site import Site


def build(site: Site) -> None:
    """Add the habitat to a site."""
    rng = site.rng
    bed = materials.sand(rng, mud=site.chance(0.3))
    ground.terrain(site, bed, 0.07, rng.uniform(0.5, 4))
    ground.pebbles(site, site.count(20, 600), rng.uniform(1, 4), bed)
    ground.boulders(site, site.count(1, 25), rng.uniform(10, 40), materials.rock(rng))
    ground.rubble(site, site.count(20, 700), rng.uniform(1.5, 6), materials.rock(rng, 0.5))
    plants.turf(site, site.count(30, 900), rng.uniform(1.5, 6))
    for _ in range(rng.integers(0, 3)):
        plants.bushes(
            site, site.count(8, 120), rng.uniform(5, 20), materials.algae_colour(rng), 0.2
        )
    if site.chance(0.3):
        plants.grass(site, site.count(40, 400), 10, 0.5, materials.algae_colour(rng), 0.6)
    if site.chance(0.3):
        corals.branching_corals(site, site.count(2, 10), 18)
    if site.chance(0.15):
        structures.pots(site, site.count(1, 4), 25)
    if site.chance(0.15):
        structures.piles(site, site.count(1, 8), 25, 130)
    structures.junk(site, rng.poisson(0.4))
    structures.gear(site, rng.poisson(0.9))
    decoys(site)
