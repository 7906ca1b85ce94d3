"""Things of a fish's size and rough shape that are no fish, so that a detector learns the
difference: drifting leaves, smooth blades on thin stalks, scraps of weed, and lumps."""

import numpy as np

from synth.habitats import materials
from synth.habitats.plants import leaf_outline
from synth.habitats.shapes import lumps
from synth.habitats.site import UP, Site
from synth.habitats.sweeps import curves, directions, ribbons, tubes

_SHORTEST, _LONGEST = 12.0, 130.0  # how long they look, px


def decoys(site: Site) -> None:
    """Some of each kind, or none, in numbers that the habitat's `decoys` multiplies."""
    kinds = {_drifting: 0.3, _stalked: 0.55, _oblong: 0.6, _clumps: 0.4, _floating: 0.15}
    for add, probability in kinds.items():
        if site.chance(probability):
            add(site, round(site.settings.decoys * materials.log_uniform(site.rng, 3, 20)))


def _lengths(site: Site, places: np.ndarray) -> np.ndarray:
    pixels = _SHORTEST * (_LONGEST / _SHORTEST) ** site.rng.random(len(places))
    return np.minimum(pixels / site.views.pixels(places, 1), 35 * site.scale)


def _smooth(site: Site) -> np.ndarray:
    colour = materials.algae_colour(site.rng) * site.rng.uniform(0.4, 1.4)
    return materials.foliage(site.rng, colour, site.scale)


def _drifting(site: Site, count: int) -> None:
    """Curled leaves and ragged scraps in mid-water."""
    rng = site.rng
    places = site.in_water(count, 40, max(site.views.reach / 3, 80))
    lengths, headings = 0.7 * _lengths(site, places), directions(site, len(places), 1.0, 0 * UP)
    paths = curves(site, places, headings, lengths, 8, wiggle=0.4)
    widths = lengths[:, None] * rng.uniform(0.08, 0.6, (len(places), 1)) * leaf_outline(18)
    ribbons(site, paths, widths, _smooth(site), sway=4 * site.scale, twist=2.0, ruffle=0.9)


def _floating(site: Site, count: int) -> None:
    """Round things of any colour in mid-water: floats, food, fruit and scum."""
    rng = site.rng
    places = site.in_water(count // 2 + 1, 30, max(site.views.reach / 4, 60))
    radii = 0.2 * _lengths(site, places)[:, None] * rng.uniform(0.6, 1.2, (len(places), 3))
    skin = materials.coral(rng, site.scale)
    lumps(site, places, radii, skin, roughness=rng.uniform(0, 0.3), knobs=1.5, spread=0.5)


def _stalked(site: Site, count: int) -> None:
    """Single blades that stand clear of the bottom."""
    rng, leaf = site.rng, _smooth(site)
    roots, _ = site.scatter(count, 8, near=60, far=site.views.reach / 2, perched=0.5)
    lengths = 1.4 * _lengths(site, roots)
    heights = lengths * rng.uniform(0.3, 1.8, len(roots))
    stalks = curves(site, roots, directions(site, len(roots), 0.3), heights, 5)
    swing = 0.06 * heights[:, None]
    tubes(site, stalks, 0.025 * lengths[:, None], leaf, sway=swing * np.linspace(0, 1, 5) ** 2)
    paths = curves(site, stalks[:, -1], directions(site, len(roots), 0.8), lengths, 10, wiggle=0.15)
    widths = lengths[:, None] * rng.uniform(0.2, 0.6, (len(roots), 1)) * leaf_outline(18)
    ribbons(site, paths, widths, leaf, sway=swing, ruffle=rng.uniform(0.3, 1))


def _clumps(site: Site, count: int) -> None:
    """Lone dark or pale knobs on the ground and the rocks: sponges, shells, holes."""
    rng = site.rng
    places, _ = site.scatter(2 * count, 6, near=50, far=site.views.reach / 2, perched=0.6)
    radii = 0.25 * _lengths(site, places)[:, None] * rng.uniform(0.4, 1.2, (len(places), 3))
    skin = materials.coral(rng, site.scale / 2)
    skin["colour"] *= rng.choice([0.3, 0.5, 1.2])
    skin["patch_colour"] = 0.7 * skin["colour"]
    lumps(site, places + 0.4 * UP * radii, radii, skin, roughness=0.2, knobs=2.0, spread=0.3)


def _oblong(site: Site, count: int) -> None:
    """Sea cucumbers, shells and waterlogged wood on the bottom."""
    rng = site.rng
    places, _ = site.scatter(count, 8, far=site.views.reach / 2, perched=0.4)
    lengths = _lengths(site, places)
    girths = lengths[:, None] * rng.uniform(0.08, 0.22, (len(places), 1))
    headings = directions(site, len(places), 1.0, 0 * UP) * (1, 1, 0.2)
    paths = curves(site, places + 0.6 * girths * UP, headings, lengths, 9, wiggle=0.2)
    skin = materials.coral(rng, site.scale) if site.chance(0.4) else _smooth(site)
    radii = girths * np.sqrt(1 - np.linspace(-1, 1, 19) ** 2)
    tubes(site, paths, radii, skin, tint=site.tints(len(places), 0.35), roughness=0.25)
