"""A coral reef: rock and rubble overgrown with corals and sponges of many kinds."""

from synth.habitats import corals, ground, materials, plants, structures
from synth.habitats.decoys import decoys
from synth.habitats.site import Site


def build(site: Site) -> None:
    """Add the habitat to a site."""
    rng = site.rng
    ground.terrain(site, materials.sand(rng) if site.chance(0.5) else materials.rock(rng), 0.15, 6)
    stone = materials.rock(rng, site.scale, encrusted=True)
    ground.boulders(site, site.count(10, 50), rng.uniform(35, 90), stone, near=70)
    if site.chance(0.35):
        ground.cliff(site, rng.uniform(170, 450), stone)
    for _ in range(rng.integers(1, 4)):
        corals.massive_corals(site, site.count(6, 35), rng.uniform(12, 45))
    for _ in range(rng.integers(0, 3)):
        corals.branching_corals(site, site.count(6, 28), rng.uniform(15, 40))
    if site.chance(0.25):
        corals.branching_corals(site, site.count(3, 12), rng.uniform(20, 45), fans=True)
    if site.chance(0.3):
        corals.whips(site, site.count(4, 25), rng.uniform(20, 60))
    if site.chance(0.45):
        corals.plate_corals(site, site.count(5, 30), rng.uniform(20, 50))
    if site.chance(0.5):
        corals.sponges(site, site.count(3, 15), rng.uniform(10, 30))
    if site.chance(0.4):
        corals.anemones(site, site.count(3, 15), rng.uniform(8, 18), spiny=site.chance(0.4))
    if site.chance(0.4):
        plants.bushes(site, site.count(10, 70), rng.uniform(8, 25), materials.vivid_colour(rng))
    ground.rubble(site, site.count(200, 800), rng.uniform(3, 8), stone)
    plants.turf(site, site.count(30, 500), rng.uniform(2, 5))
    structures.gear(site, rng.poisson(0.4))
    decoys(site)
