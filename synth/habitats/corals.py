"""Animals that stay put: massive, branching and plate corals, sponges, anemones and urchins."""

import numpy as np

from synth.habitats import materials
from synth.habitats.shapes import lathes, lumps
from synth.habitats.site import UP, Site
from synth.habitats.sweeps import curves, directions, tubes

# Radius, height and lightness from the foot to the rim.
_PLATE = [(0.1, -0.1, 0.6), (0.12, 0.12, 0.6), (0.3, 0.2, 0.85), (0.5, 0.24, 1), (0.56, 0.27, 1.35)]
_VASE = [(0.12, -0.1, 0.7), (0.22, 0.3, 0.9), (0.26, 0.7, 1), (0.2, 1, 1.2), (0.13, 0.6, 0.2)]


def massive_corals(site: Site, count: int, size: float) -> None:
    """Knobbly domes about `size` cm across."""
    rng = site.rng
    places, sizes = site.scatter(count, size, patchy=0.3, perched=0.4)
    radii = sizes[:, None] * rng.uniform(0.5, 0.8, (len(sizes), 3))
    skin, knobs = materials.coral(rng, site.scale), rng.uniform(1.5, 7)
    lumps(site, places + 0.2 * UP * radii, radii, skin, roughness=0.12, knobs=knobs)


def branching_corals(site: Site, count: int, size: float, fans: bool = False) -> None:
    """Colonies about `size` cm across that fork three times, or less far away, with pale tips.
    `fans` are thin and grow in one plane."""
    rng, skin = site.rng, materials.coral(site.rng, site.scale / 2)
    places, sizes = site.scatter(count, size, patchy=0.3, perched=0.6)
    pixels, tints = site.views.detail(places, sizes), site.tints(len(sizes))
    girth = rng.uniform(0.008, 0.014) if fans else rng.uniform(0.025, 0.07)
    flat = (1.5, 0.15, 1.5) if fans else 1
    owner = np.repeat(np.arange(len(sizes)), 8)
    starts, headings = places[owner], directions(site, len(owner), 0.7)
    for fork in range(4):
        lengths = 0.3 * 0.75**fork * sizes[owner] * rng.uniform(0.6, 1.3, len(owner))
        paths = curves(
            site, starts, headings * flat, lengths * np.max(flat), 3, droop=-0.3, wiggle=0.15
        )
        paths[:, 1] = (paths[:, 1] + 3 * paths[:, 2]) / 4
        radii = girth * 0.8**fork * sizes[owner, None] * (1, 0.85, 0.35)
        tint = tints[owner] * (0.55 + 0.18 * (fork + np.arange(3)[:, None, None] / 2))
        tubes(site, paths, radii, skin, tint=tint, solid=False)
        parents = np.repeat(np.flatnonzero(pixels[owner] > 9 * 2.6**fork), 3 - fork // 2)
        owner, starts = owner[parents], paths[parents, 1]
        headings = directions(site, len(parents), 0.5, headings[parents])
    site.add_solids(places + 0.2 * sizes[:, None] * UP, 0.6 * sizes[:, None])


def whips(site: Site, count: int, height: float) -> None:
    """Soft corals or rope weed: bunches of rods about `height` cm tall, which sway."""
    rng = site.rng
    places, sizes = site.scatter(count, height / 2, near=1.5 * height, perched=0.6)
    owner = np.repeat(np.arange(len(sizes)), rng.integers(3, 16))
    lengths = 2 * sizes[owner] * rng.uniform(0.4, 1, len(owner))
    paths = curves(site, places[owner], directions(site, len(owner), 0.6), lengths, 7, droop=-1.5)
    radii = sizes[owner, None] * rng.uniform(0.012, 0.045) * (0.8, 1, 1, 1, 1, 1, 0.4)
    sway = lengths[:, None] * (0, 0.02, 0.07)
    tubes(site, paths, radii, materials.coral(rng, site.scale / 3), sway=sway, roughness=0.2)


def plate_corals(site: Site, count: int, size: float) -> None:
    """Tables about `size` cm across, in tiers."""
    places, sizes = site.scatter(count, size, patchy=0.3, perched=0.7)
    skin = materials.coral(site.rng, site.scale)
    for tier in range(site.rng.integers(1, 4)):
        shifts = site.rng.normal(0, 0.2, places.shape) * (1, 1, 0) + 0.15 * UP
        bases = places + tier * shifts * sizes[:, None]
        lathes(site, bases, sizes * 0.8**tier, _PLATE, skin, wobble=0.2)


def sponges(site: Site, count: int, height: float) -> None:
    """Clusters of tubes and barrels about `height` cm tall."""
    places, sizes = site.scatter(count, height, perched=0.6)
    places, sizes = np.repeat(places, 3, axis=0), np.repeat(sizes, 3)
    places += site.rng.normal(0, 0.22, places.shape) * (1, 1, 0) * sizes[:, None]
    profile = np.multiply(_VASE, (site.rng.uniform(0.4, 1.3), 1, 1))
    sizes = sizes * site.rng.uniform(0.5, 1.1, len(sizes))
    lathes(site, places, sizes, profile, materials.coral(site.rng, site.scale))


def anemones(site: Site, count: int, size: float, spiny: bool = False) -> None:
    """Balls of soft tentacles about `size` cm across, or if `spiny`, dark urchins."""
    rng = site.rng
    places, sizes = site.scatter(count, size, far=50 * size, perched=0.8)
    colour = materials.vivid_colour(rng) * (0.25 if spiny else 1.1)
    skin, centres = materials.foliage(rng, colour), places + 0.15 * sizes[:, None] * UP
    lumps(site, centres, sizes[:, None] * np.full(3, 0.33), skin, roughness=0.05)
    owner = np.repeat(
        np.arange(len(sizes)), site.views.detail(places, sizes).clip(10, 140).astype(int)
    )
    headings, wiggle = directions(site, len(owner), 0.9), 0.0 if spiny else 0.25
    paths = curves(site, centres[owner], headings, 0.65 * sizes[owner], 4, wiggle=wiggle)
    radii = sizes[owner, None] * (0.015 if spiny else 0.04) * (1, 1, 0.8, 0.3)
    sway = sizes[owner, None] * (0, 0, 0.03, 0.08) * (not spiny)
    tint = np.linspace(0.6, 1.3, 4)[:, None, None]
    tubes(site, paths, radii, skin, tint=tint, sway=sway, solid=False)
