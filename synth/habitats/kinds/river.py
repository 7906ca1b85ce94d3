"""The bed of a river or a lake: cobbles and gravel, sunken wood, leaves and pondweed."""

from synth.habitats import ground, materials, plants
from synth.habitats.decoys import decoys
from synth.habitats.site import Site


def build(site: Site) -> None:
    """Add the habitat to a site."""
    rng = site.rng
    bed = materials.gravel(rng, rng.uniform(1, 4) * site.scale)
    ground.terrain(site, bed if site.chance(0.7) else materials.sand(rng, mud=True), 0.07)
    ground.pebbles(site, site.count(300, 1200), rng.uniform(3, 9), bed)
    ground.boulders(site, site.count(5, 60), rng.uniform(15, 50), materials.rock(rng, site.scale))
    plants.turf(site, site.count(10, 400), 3)
    plants.sticks(site, site.count(1, 14), rng.uniform(40, 130), rng.uniform(0.1, 0.8))
    plants.litter(site, site.count(10, 300), 7)
    colour = materials.hsv(rng, (60, 120), (0.4, 0.8), (0.3, 0.6))
    if site.chance(0.4):
        plants.grass(site, site.count(40, 400), rng.uniform(25, 70), 0.8, colour, 0.7)
    if site.chance(0.4):
        plants.fronds(site, site.count(15, 80), 60, 8, colour, blades=24, crown=0.9, near=60)
    decoys(site)
