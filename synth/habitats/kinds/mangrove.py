"""Mangrove prop roots over mud, stones and fallen leaves."""

from synth.habitats import ground, materials, plants, structures
from synth.habitats.decoys import decoys
from synth.habitats.site import Site


def build(site: Site) -> None:
    """Add the habitat to a site."""
    rng = site.rng
    ground.terrain(site, materials.sand(rng, mud=site.chance(0.7)), 0.08, 2.5)
    plants.prop_roots(site, site.count(50, 140), rng.uniform(2, 5), rng.uniform(80, 170))
    if site.chance(0.5):
        plants.prop_roots(site, site.count(2, 8), rng.uniform(6, 12), rng.uniform(80, 160))
    if site.chance(0.6):
        ground.boulders(site, site.count(20, 200), rng.uniform(8, 25), materials.rock(rng))
    if site.chance(0.4):
        plants.bushes(site, site.count(10, 60), 10, materials.algae_colour(rng))
    if site.chance(0.35):
        plants.pencil_roots(site, site.count(100, 500), rng.uniform(8, 22))
    if site.chance(0.4):
        structures.piles(site, site.count(1, 6), rng.uniform(12, 35), 150)
    ground.rubble(site, site.count(60, 500), rng.uniform(2, 6), materials.rock(rng, 0.5))
    plants.turf(site, site.count(30, 400), 3)
    plants.sticks(site, site.count(3, 25), 50)
    plants.litter(site, site.count(10, 200), 7)
    structures.gear(site, rng.poisson(0.5))
    decoys(site)
