"""Under a pier or beside a wreck: fouled piles, ropes, rubble and junk on mud."""

from synth.habitats import corals, ground, materials, plants, structures
from synth.habitats.decoys import decoys
from synth.habitats.site import Site


def build(site: Site) -> None:
    """Add the habitat to a site."""
    rng = site.rng
    ground.terrain(site, materials.sand(rng, mud=site.chance(0.6)), 0.08, 3)
    stone = materials.rock(rng, site.scale, encrusted=site.chance(0.4))
    structures.piles(site, site.count(2, 12), rng.uniform(15, 45), rng.uniform(90, 200))
    structures.junk(site, site.count(3, 12))
    ground.boulders(site, site.count(5, 60), rng.uniform(15, 45), stone)
    ground.rubble(site, site.count(100, 700), rng.uniform(3, 7), stone)
    plants.bushes(site, site.count(8, 70), rng.uniform(8, 25), materials.algae_colour(rng))
    plants.turf(site, site.count(50, 600), rng.uniform(2, 6))
    if site.chance(0.3):
        corals.whips(site, site.count(4, 25), rng.uniform(25, 70))
    if site.chance(0.3):
        corals.anemones(site, site.count(4, 20), rng.uniform(7, 14))
    structures.gear(site, rng.poisson(1.5))
    decoys(site)
