"""A bed of gravel and nothing else, whose grains are `tank.gravel` across if that is set."""

from synth.habitats import ground, materials
from synth.habitats.site import Site


def build(site: Site) -> None:
    """Add the habitat to a site."""
    rng = site.rng
    grain = (site.tank.gravel if site.tank else 0) or 3 * site.scale
    bed = materials.gravel(rng, grain)
    ground.terrain(site, bed, 0.03, 1)
    ground.pebbles(site, site.count(2000, 2500), 1.1 * grain / site.scale, bed)
