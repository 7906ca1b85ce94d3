"""A home aquarium: gravel, stones, driftwood and plants."""

from synth.habitats import ground, materials, plants, structures
from synth.habitats.decoys import decoys
from synth.habitats.site import Site


def build(site: Site) -> None:
    """Add the habitat to a site."""
    rng = site.rng
    grain = rng.uniform(1.2, 3)
    bed = materials.gravel(rng, grain * site.scale)
    ground.terrain(site, bed if site.chance(0.75) else materials.sand(rng, site.scale), 0.1)
    ground.pebbles(site, site.count(100, 700), 1.4 * grain, bed)
    ground.boulders(site, site.count(2, 9), rng.uniform(15, 40), materials.rock(rng, site.scale))
    if site.chance(0.35):
        ground.back_wall(site, materials.rock(rng, site.scale))
    plants.sticks(site, site.count(0.3, 3), 55, 1.2)
    for _ in range(rng.integers(1, 6)):
        hue = (-15, 25) if site.chance(0.15) else (70, 130)
        colour, form = materials.hsv(rng, hue, (0.4, 0.8), (0.25, 0.65)), rng.integers(4)
        if form == 0:
            plants.grass(site, site.count(7, 45), rng.uniform(20, 80), 1.8, colour, 0.7)
        elif form == 1:
            plants.bushes(site, site.count(4, 25), rng.uniform(15, 35), colour)
        elif form == 2:
            plants.fronds(site, site.count(6, 25), 60, 11, colour, blades=36, crown=0.9)
        else:
            plants.fronds(site, site.count(2, 9), 12, 30, colour, blades=12, crown=0.9, slender=2.5)
    structures.gear(site, rng.poisson(0.5))
    if site.chance(0.2):
        structures.pots(site, 1, 25)
    decoys(site)
