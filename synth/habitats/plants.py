"""Plants and seaweed: grass, kelp, bushes, leafy stems, prop roots and fallen wood and leaves."""

import numpy as np

from synth.habitats import materials
from synth.habitats.site import UP, Site
from synth.habitats.sweeps import curves, directions, ribbons, tubes

_MOST_LEAFLETS = 7000  # in the bushes of one kind


def leaf_outline(nodes: int, widest: float = 0.4) -> np.ndarray:
    """(K,) widths from 0 to 1 along a leaf that is widest at that share of its length."""
    along = np.linspace(0.002, 0.999, nodes)
    return np.sin(np.pi * along ** (np.log(0.5) / np.log(widest))) ** 0.8


def _swing(site: Site, points: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """How far points (N, K, 3) of plants sway, by their distance from their roots (N, 3)."""
    reach = np.linalg.norm(points - roots[:, None], axis=2)
    return (0.03 if site.tank else 0.12) * reach**2 / (reach + 25 * site.scale)


def _darker_below(nodes: int) -> np.ndarray:
    return np.linspace(0.65, 1.15, nodes)[:, None, None]


def grass(
    site: Site, count: int, height: float, width: float, colour: np.ndarray, patchy: float = 0.3
) -> None:
    """Tufts of strap-like blades, about `height` by `width` cm. Far ones are wider, for fewer."""
    rng = site.rng
    places, sizes = site.scatter(count, height / 6, near=1.5 * height, patchy=patchy)
    roots, lengths = np.repeat(places, 7, axis=0), 6 * np.repeat(sizes, 7)
    roots += rng.normal(0, 0.08, roots.shape) * (1, 1, 0) * lengths[:, None]
    lengths *= rng.uniform(0.4, 1, len(roots))
    headings = directions(site, len(roots), 0.3, UP + rng.normal(0, 0.2, 3) * (1, 1, 0))
    paths = curves(site, roots, headings, lengths, 5, droop=rng.uniform(0, 1.3, len(roots)))
    widths = np.maximum(width * site.scale, 2 / site.views.pixels(roots, 1))
    widths = np.outer(widths, [0.7, 1, 1, 1, 1, 0.9, 0.4])
    leaf = materials.foliage(rng, colour, site.scale)
    ribbons(site, paths, widths, leaf, tint=_darker_below(5), sway=_swing(site, paths, roots))


def fronds(
    site: Site,
    count: int,
    height: float,
    blade: float,
    colour: np.ndarray,
    *,
    blades: int = 7,
    crown: float = 0.1,
    slender: float = 4.0,
    near: float = 0.0,
    ruffles: materials.Span = (0.05, 0.5),
) -> None:
    """Stems `height` cm tall with `blades` that are `blade` cm long and `slender` times their
    width. They grow along the top share `crown` of the stem: little for kelp, most for pondweed.
    `ruffles` bounds how ragged they are."""
    rng = site.rng
    roots, sizes = site.scatter(count, blade / 2, near=near, patchy=0.4, perched=0.4)
    clear = (site.views.distances(roots + 0.7 * height * UP) > 3 * sizes) | (site.tank is not None)
    roots, sizes = roots[clear], sizes[clear]
    growth, leaf = 2 * sizes / blade, materials.foliage(rng, colour, site.scale)
    stems = curves(site, roots, directions(site, len(roots), 0.15), height * growth, 8)
    girth = 0.012 * blade * growth[:, None]
    tubes(site, stems, girth, leaf, tint=0.8, sway=_swing(site, stems, roots))
    owner = np.repeat(np.arange(len(roots)), blades)
    node, share = np.divmod(6.999 * (1 - crown * rng.random(len(owner))), 1)
    below, above = (stems[owner, node.astype(int) + step] for step in (0, 1))
    starts = below + share[:, None] * (above - below)
    headings = directions(site, len(owner), 0.7, rng.normal(0, 0.4, 3) * (1, 1, 0) + 0.6 * UP)
    lengths = blade * growth[owner] * rng.uniform(0.5, 1.1, len(owner))
    droop = rng.uniform(0, 1.5, len(owner))
    paths = curves(site, starts, headings, lengths, 5, droop=droop, wiggle=0.18)
    widths = lengths[:, None] / slender * leaf_outline(24, rng.uniform(0.3, 0.6))
    sway, ruffle = _swing(site, paths, roots[owner]), rng.uniform(*ruffles)
    ribbons(site, paths, widths, leaf, tint=_darker_below(2), sway=sway, ruffle=ruffle)


def bushes(site: Site, count: int, size: float, colour: np.ndarray, perched: float = 0.5) -> None:
    """Dense clumps of leaflets or threads about `size` cm across, such as wrack, turf or moss."""
    rng = site.rng
    places, sizes = site.scatter(count, size, patchy=0.4, perched=perched)
    leaflets = (site.views.detail(places, sizes) ** 1.35).clip(6, 900)
    leaflets = np.ceil(leaflets * min(_MOST_LEAFLETS / (leaflets.sum() + 1), 1)).astype(int)
    owner = np.repeat(np.arange(len(places)), leaflets)
    sprigs = directions(site, 13 * len(places), 0.6) * rng.uniform(0.5, 1.1, (13 * len(places), 1))
    ways = sprigs[13 * owner + rng.integers(13, size=len(owner))]
    out = rng.random((len(owner), 1)) ** 0.6
    offsets = out * ways + rng.normal(0, 0.04, ways.shape)
    starts, breadth = places[owner] + 0.8 * sizes[owner, None] * offsets, rng.uniform(0.1, 0.55)
    lengths = sizes[owner] * rng.uniform(0.7, 1.6, len(owner)) / np.sqrt(breadth * leaflets[owner])
    lengths = np.minimum(lengths, 0.3 * sizes[owner])
    paths = curves(site, starts, directions(site, len(owner), 0.6, ways), lengths, 3, wiggle=0.3)
    widths = lengths[:, None] * breadth * leaf_outline(9, 0.55)
    tint = site.tints(len(places))[owner] * (0.55 + 0.65 * out[..., None, None])
    sway = _swing(site, paths, places[owner])
    ribbons(site, paths, widths, materials.foliage(rng, colour, site.scale), tint=tint, sway=sway)


def turf(site: Site, count: int, height: float) -> None:
    """Short, dull tufts about `height` cm tall, which fur the rocks and dot the ground."""
    rng = site.rng
    places, sizes = site.scatter(count, height, far=110 * height, patchy=0.5, perched=0.55)
    owner = np.repeat(np.arange(len(places)), 6)
    starts = places[owner] + rng.normal(0, 0.25, (len(owner), 3)) * (1, 1, 0) * sizes[owner, None]
    paths = curves(site, starts, directions(site, len(owner), 0.6), sizes[owner], 3, wiggle=0.4)
    colour = (materials.algae_colour(rng) + rng.uniform(0.2, 0.6)) / 2
    widths = sizes[owner, None] * rng.uniform(0.1, 0.3) * (0.5, 1, 0.3)
    leaf = materials.foliage(rng, colour, site.scale)
    ribbons(site, paths, widths, leaf, tint=_darker_below(2), ruffle=0.9)


def pencil_roots(site: Site, count: int, height: float) -> None:
    """A mangrove's breathing roots, which stand about `height` cm out of the mud."""
    feet, sizes = site.scatter(count, height / 4, near=40, far=40 * height, patchy=0.4)
    paths = curves(site, feet, directions(site, len(feet), 0.12), 4 * sizes, 4)
    radii = sizes[:, None] * (0.14, 0.12, 0.1, 0.04)
    tubes(site, paths, radii, materials.wood(site.rng, site.scale), roughness=0.3, solid=False)


def prop_roots(site: Site, count: int, girth: float, near: float) -> None:
    """Mangrove roots about `girth` cm thick, which arch down into the ground and fork."""
    rng, bark = site.rng, materials.wood(site.rng, site.scale)
    feet, sizes = site.scatter(count, girth, near=near, far=10 * near, patchy=rng.uniform(0.2, 0.6))
    lengths = rng.uniform(1.15, 1.7, len(feet)) * min(site.level, 250 * site.scale)
    headings = directions(site, len(feet), rng.uniform(0.15, 0.45))
    paths = curves(
        site, feet - 3 * UP, headings, lengths, 12, droop=rng.uniform(0, 0.6), wiggle=0.06
    )
    tubes(site, paths, sizes[:, None] * (0.35, 0.6), bark, roughness=0.25)
    owner = rng.integers(max(len(feet), 1), size=2 * len(feet))
    forks = paths[owner, rng.integers(2, 10, len(owner))]
    drop = (site.ground(forks) - forks)[:, 2] * rng.uniform(0.6, 1.5, len(owner))
    paths = curves(site, forks, directions(site, len(owner), 0.7, -0.6 * UP), drop, 7, droop=1.5)
    tubes(site, paths, sizes[owner, None] * (0.35, 0.15), bark, roughness=0.25)


def sticks(site: Site, count: int, length: float, rise: float = 0.15) -> None:
    """Fallen branches or driftwood about `length` cm long, each with a side branch."""
    rng, bark = site.rng, materials.wood(site.rng, site.scale)
    places, sizes = site.scatter(count, length)
    headings = rng.normal(size=(len(sizes), 3)) * (1, 1, 0) + rise * UP
    paths = curves(site, places, headings, 1.3 * sizes, 12, wiggle=0.15)
    radii = sizes[:, None] * rng.uniform(0.01, 0.05, (len(sizes), 1)) * np.linspace(1, 0.3, 12)
    radii[:, [0, -1]] *= 0.1
    tubes(site, paths, radii, bark, roughness=0.3)
    twigs = curves(site, paths[:, 5], directions(site, len(sizes), 0.8), sizes / 2, 6, wiggle=0.2)
    tubes(site, twigs, 0.5 * radii[:, 6:], bark, roughness=0.3)


def litter(site: Site, count: int, length: float) -> None:
    """Dead leaves about `length` cm long, lying on the ground."""
    rng = site.rng
    places, sizes = site.scatter(count, length, far=80 * length, patchy=0.4)
    headings = directions(site, len(sizes), 1.0, 0 * UP) * (1, 1, 0.2)
    paths = curves(site, places + 0.08 * sizes[:, None] * UP, headings, sizes, 6)
    leaf = materials.foliage(rng, materials.hsv(rng, (22, 55), (0.2, 0.65), (0.2, 0.5)), site.scale)
    widths, tint = 0.4 * sizes[:, None] * leaf_outline(18), site.tints(len(sizes), 0.3)
    ribbons(site, paths, widths, leaf, tint=tint, ruffle=0.35, beside=np.cross(headings, UP))
