"""A large display tank: a painted wall or rockwork, pale sand, and bright growth."""

from synth.habitats import corals, ground, materials, plants, structures
from synth.habitats.decoys import decoys
from synth.habitats.site import Site


def build(site: Site) -> None:
    """Add the habitat to a site."""
    rng = site.rng
    bed = materials.gravel(rng, rng.uniform(0.6, 2)) if site.chance(0.35) else materials.sand(rng)
    ground.terrain(site, bed, 0.04, 1)
    paint = materials.hsv(rng, (185, 235), (0.5, 1), (0.05, 0.9))
    structures.wall(site, materials.plastic(rng, paint, 4.0))
    stone = materials.rock(rng, site.scale, encrusted=site.chance(0.6))
    if site.chance(0.7):
        ground.cliff(site, rng.uniform(120, 350), stone)
    if site.chance(0.8):
        ground.boulders(site, site.count(5, 40), rng.uniform(20, 60), stone, near=70)
        ground.rubble(site, site.count(30, 400), rng.uniform(3, 9), stone)
        for add in (corals.massive_corals, corals.branching_corals, corals.plate_corals):
            if site.chance(0.4):
                add(site, site.count(4, 20), rng.uniform(12, 35))
        for _ in range(rng.integers(0, 3)):
            corals.anemones(site, site.count(4, 20), rng.uniform(8, 20))
    if site.chance(0.2):
        plants.sticks(site, site.count(2, 8), 120, 1.0)
    if site.chance(0.2):
        corals.whips(site, site.count(3, 15), rng.uniform(15, 50))
    if site.chance(0.4):
        ground.pebbles(site, site.count(200, 900), rng.uniform(2, 7), bed)
    if site.chance(0.3):
        plants.fronds(site, site.count(4, 25), 50, 16, materials.algae_colour(rng) * 1.4, crown=0.8)
    decoys(site)
