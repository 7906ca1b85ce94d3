"""A rocky shore or a breakwater: boulders and cliffs, with turf, weed and urchins."""

from synth.habitats import corals, ground, materials, plants, structures
from synth.habitats.decoys import decoys
from synth.habitats.site import Site


def build(site: Site) -> None:
    """Add the habitat to a site."""
    rng = site.rng
    bed = materials.gravel(rng, rng.uniform(1, 4)) if site.chance(0.3) else materials.sand(rng)
    ground.terrain(site, bed if site.chance(0.7) else materials.rock(rng), 0.15, 4)
    stone = materials.rock(rng, site.scale, encrusted=site.chance(0.25))
    ground.boulders(site, site.count(6, 40), rng.uniform(45, 130), stone, near=60)
    ground.boulders(site, site.count(15, 150), rng.uniform(12, 35), materials.rock(rng, site.scale))
    if site.chance(0.4):
        ground.cliff(site, rng.uniform(130, 400), stone)
    ground.pebbles(site, site.count(60, 500), rng.uniform(2, 7))
    ground.rubble(site, site.count(50, 500), rng.uniform(2, 7), stone)
    plants.turf(site, site.count(60, 900), rng.uniform(1.5, 5))
    for _ in range(rng.integers(0, 3)):
        plants.bushes(
            site, site.count(15, 120), rng.uniform(6, 28), materials.algae_colour(rng), 0.8
        )
    if site.chance(0.3):
        corals.anemones(site, site.count(3, 20), rng.uniform(7, 14), spiny=site.chance(0.7))
    if site.chance(0.2):
        structures.piles(site, site.count(1, 6), 30, 150)
    structures.gear(site, rng.poisson(0.5))
    decoys(site)
