"""The four shapes that habitats are made of: lumps, tubes, ribbons and surfaces of revolution.

Each function adds many at once, with as many triangles as their size in the picture calls for.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from synth.habitats.noise import fractal
from synth.habitats.site import UP, Site
from tracking.geometry.arrays import unit

_LEAST_PIXELS = 1.2  # a smaller lump is left out
_LEAST_SOLID = 0.6  # cm of radius below which animals brush past a thing
_PLANES = 14  # that cut an angular rock


def _by_detail(wanted: np.ndarray, levels: tuple[int, ...]) -> Iterator[tuple[int, np.ndarray]]:
    """Each level of detail, and the things that want at least it but not the next."""
    chosen = np.searchsorted(levels, wanted, side="right") - 1
    for index in np.unique(chosen[chosen >= 0]):
        yield levels[index], np.flatnonzero(chosen == index)


def _circle(sides: int) -> tuple[np.ndarray, np.ndarray]:
    angles = np.arange(sides)[:, None] * 2 * np.pi / sides
    return np.cos(angles), np.sin(angles)


def directions(site: Site, count: int, spread: float, about: ArrayLike = UP) -> np.ndarray:
    """(N, 3) unit vectors around `about`; a `spread` of 1 reaches to the horizontal."""
    return unit(np.asarray(about) + site.rng.normal(0, spread, (count, 3)))


def curves(
    site: Site,
    starts: np.ndarray,
    headings: np.ndarray,
    lengths: np.ndarray,
    nodes: int,
    *,
    droop: ArrayLike = 0.0,
    wiggle: float = 0.1,
) -> np.ndarray:
    """Paths (N, nodes, 3) that wander from their headings, and are bent down by `droop`."""
    shape = len(starts), nodes - 1, 3
    turns = site.rng.normal(0, wiggle, shape) - UP * np.reshape(droop, (-1, 1, 1)) / shape[1]
    steps = headings[:, None] + np.cumsum(turns, axis=1)
    steps *= lengths[:, None, None] / shape[1] / np.linalg.norm(steps, axis=2, keepdims=True)
    return starts[:, None] + np.cumsum(np.concatenate([0 * steps[:, :1], steps], axis=1), axis=1)


def lumps(
    site: Site,
    centres: np.ndarray,
    radii: np.ndarray,
    material: np.ndarray,
    *,
    roughness: float = 0.2,
    angular: float = 0.0,
    knobs: float = 0.0,
    spread: float = 0.12,
) -> None:
    """Stones or colonies, each inside its ellipsoid of `radii` (N, 3).

    `angular` from 0 to 1 cuts flat faces. `knobs` above 0 covers them in about that many rounded
    knobs to a radian. `spread` is that of their tints.
    """
    rng, pixels = site.rng, site.pixels(centres, 2 * radii.max(axis=1))
    wanted = np.where(pixels > _LEAST_PIXELS, 4 + pixels / (4 if knobs else 7), 0)
    for rows, chosen in _by_detail(wanted, (4, 6, 9, 14, 22, 34, 52)):
        polar, (cos, sin) = np.linspace(0, np.pi, rows)[:, None, None], _circle(3 * rows // 2)
        ways = np.sin(polar) * (cos * (1, 0, 0) + sin * (0, 1, 0)) - np.cos(polar) * UP
        places = ways + rng.uniform(0, 30, (len(chosen), 1, 1, 3))
        radius = 1 + roughness * (fractal(1.3 * places, min(rows // 4, 5)) - 1.2)
        if knobs:
            radius *= 0.85 + 0.1 * fractal(knobs * places, 2, billow=True)
        if angular:
            planes = unit(rng.normal(size=(len(chosen) * _PLANES, 3)))
            planes /= rng.uniform(1 - 0.45 * angular, 1, (len(planes), 1))
            cuts = (planes @ ways.reshape(-1, 3).T).reshape(len(chosen), _PLANES, *ways.shape[:2])
            radius /= np.maximum(cuts.max(axis=1), 1)
        offsets = radius.clip(0.3, 1)[..., None] * ways * radii[chosen, None, None]
        points = centres[chosen, None, None] + offsets
        hollows = (radius / radius.mean(axis=(1, 2), keepdims=True))[..., None].clip(0.6, 1.1)
        site.add(points, material, tint=site.tints(len(chosen), spread) * hollows, closed=True)
        if rows > 6:
            tops = points[radii[chosen, 0] > 10 * site.scale, rows // 2 + 1 :].reshape(-1, 3)
            site.perches = np.vstack([site.perches, tops[:: 1 + rows * rows // 40]])
    solid = radii.min(axis=1) > 2 * _LEAST_SOLID * site.scale
    site.add_solids(centres[solid], radii[solid])


def _frames(paths: np.ndarray, beside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two unit vectors (N, K, 1, 3) across paths, the first nearest to `beside` (N, 3)."""
    tangents = np.gradient(paths, axis=1)
    second = np.cross(beside[:, None], tangents)
    first = np.cross(tangents, second)
    first, second = (
        (way / (np.linalg.norm(way, axis=2, keepdims=True) + 1e-12))[:, :, None]
        for way in (first, second)
    )
    return first, second


def tubes(
    site: Site,
    paths: np.ndarray,
    radii: np.ndarray,
    material: np.ndarray,
    *,
    tint: ArrayLike = 1.0,
    sway: ArrayLike = 0.0,
    roughness: float = 0.0,
    solid: bool = True,
) -> None:
    """Roots, stems or pipes along `paths` (N, K, 3), to which `radii` (N, K), `sway` (N, K) and
    `tint` (N, K, 1, 3) broadcast. Animals avoid them if they are `solid` and do not sway."""
    count, nodes, _ = paths.shape
    radii, swing = (np.broadcast_to(values, (count, nodes)) for values in (radii, sway))
    tints = np.broadcast_to(site.tints(count, 0.1) * tint, (count, nodes, 1, 3))
    chords = paths[:, -1] - paths[:, 0]
    first, second = _frames(paths, np.cross(chords, site.rng.normal(size=(count, 3))))
    pixels = site.pixels(paths[:, nodes // 2], 2 * radii.max(axis=1))
    for sides, chosen in _by_detail(3 + pixels / 2.5, (3, 5, 8, 14)):
        cos, sin = _circle(sides)
        offsets = radii[chosen, :, None, None] * (cos * first[chosen] + sin * second[chosen])
        points = paths[chosen, :, None] + offsets
        if roughness:
            points += roughness * offsets * fractal(points / (2 * radii.mean()), 2)[..., None]
        # As sheets, thin tubes get edges that are blended with the solids behind them.
        swings = swing[chosen, :, None, None]
        site.add(points, material, tint=tints[chosen], sway=swings, sheet=sides < 14, closed=True)
    firm = (radii.max(axis=1) > _LEAST_SOLID * site.scale) & ~swing.any(axis=1) & solid
    halves = np.diff(paths[firm], axis=1) / 2
    girth = np.maximum(radii[firm, 1:], radii[firm, :-1])[..., None] * (1 + roughness)
    extents = 1.2 * np.hypot(halves, girth)
    site.add_solids((paths[firm, :-1] + halves).reshape(-1, 3), extents.reshape(-1, 3))


def ribbons(
    site: Site,
    paths: np.ndarray,
    widths: np.ndarray,
    material: np.ndarray,
    *,
    tint: ArrayLike = 1.0,
    sway: ArrayLike = 0.0,
    twist: float = 0.8,
    ruffle: float = 0.0,
    beside: np.ndarray | None = None,
) -> None:
    """Blades or leaves along `paths` (N, K, 3), with `widths` and `sway` (N, K).

    They spread toward `beside` (N, 3), or any way, and turn by about `twist` radians. `ruffle`
    above 0 gives them a midrib and wavy, ragged edges.
    """
    rng, (count, nodes, _) = site.rng, paths.shape
    first, second = _frames(paths, rng.normal(size=(count, 3)) if beside is None else beside)
    turn = rng.normal(0, twist, (count, 1, 1, 1)) * np.linspace(0, 1, nodes)[:, None, None]
    across = np.linspace(-0.5, 0.5, 3 if ruffle else 2)[:, None] * widths[..., None, None]
    lift = 0.0
    if ruffle:
        lift = np.abs(across) * rng.normal(0.3, ruffle, across.shape)
        across = across * rng.lognormal(0, 0.4 * ruffle, across.shape)
    cos, sin = np.cos(turn), np.sin(turn)
    points = paths[:, :, None] + first * (across * cos - lift * sin)
    points += second * (across * sin + lift * cos)
    swing = np.asarray(sway)[..., None, None]
    site.add(points, material, tint=site.tints(count) * tint, sway=swing, sheet=True)


def lathes(
    site: Site,
    bases: np.ndarray,
    sizes: np.ndarray,
    profile: ArrayLike,
    material: np.ndarray,
    *,
    lean: float = 0.15,
    wobble: float = 0.15,
) -> None:
    """Plates, vases or pots: a `profile` (K, 3) of radius, height and lightness, turned about the
    vertical and multiplied by `sizes` (N,). `wobble` makes them irregular."""
    radius, height, lightness = np.asarray(profile, float).T[..., None, None]
    for sides, chosen in _by_detail(6 + site.pixels(bases, sizes) / 4, (6, 12, 24, 40)):
        cos, sin = _circle(sides)
        shape = radius * (cos * (1, 0, 0) + sin * (0, 1, 0)) + height * UP
        shifts = site.rng.uniform(0, 30, (len(chosen), 1, 1, 3))
        shape = shape * (1 + wobble * fractal(3 * shape + shifts))[..., None]
        slopes = site.rng.normal(0, lean, (len(chosen), 1, 1, 2))
        shape[..., 2] += (shape[..., :2] * slopes).sum(axis=-1)
        points = bases[chosen, None, None] + sizes[chosen, None, None, None] * shape
        site.add(
            points, material, tint=site.tints(len(chosen)) * lightness, sheet=True, closed=True
        )
        low, high = points.min(axis=(1, 2)), points.max(axis=(1, 2))
        site.add_solids((low + high) / 2, 0.65 * (high - low) + 0.01)
