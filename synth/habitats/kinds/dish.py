"""A Petri dish or a well: bare, but for specks of dirt and a few fibres."""

from synth.habitats import ground, plants
from synth.habitats.site import Site


def build(site: Site) -> None:
    """Add the habitat to a site."""
    rng = site.rng
    ground.pebbles(site, site.count(2, 40), rng.uniform(3, 8))
    if site.chance(0.4):
        plants.sticks(site, site.count(1, 4), 50, 0.0)
