"""A kelp bed or forest on rock, with smaller weed beneath, and at times a pier."""

from synth.habitats import ground, materials, plants, structures
from synth.habitats.decoys import decoys
from synth.habitats.site import Site


def build(site: Site) -> None:
    """Add the habitat to a site."""
    rng = site.rng
    ground.terrain(site, materials.rock(rng), 0.12, 6)
    ground.boulders(site, site.count(8, 40), rng.uniform(20, 55), materials.rock(rng), near=80)
    near = materials.log_uniform(rng, 90, 230)
    for _ in range(2):
        colour = materials.hsv(rng, (28, 70), (0.45, 0.85), (0.12, 0.5))
        count, height, blade = site.count(50, 170), rng.uniform(8, 40), rng.uniform(16, 40)
        slender = materials.log_uniform(rng, 1.6, 7)
        plants.fronds(
            site,
            count,
            height,
            blade,
            colour,
            blades=9,
            crown=0.4,
            slender=slender,
            near=near,
            ruffles=(0.6, 1.2),
        )
    if site.chance(0.35):
        count, height = site.count(6, 30), rng.uniform(150, 400)
        plants.fronds(
            site, count, height, 32, colour, blades=45, crown=0.9, slender=5, near=1.3 * near
        )
    for _ in range(rng.integers(1, 3)):
        plants.bushes(site, site.count(30, 130), rng.uniform(12, 30), materials.algae_colour(rng))
    if site.chance(0.35):
        structures.piles(site, site.count(1, 4), 40, 220)
    decoys(site)
