"""The long shapes that habitats are made of: tubes and ribbons swept along cubic splines.

Each function adds many at once, with as many triangles as their size in the picture calls for.
What varies along a path is given at any number K of even steps, or as one value. Lengths are in cm.
"""

import numpy as np
from numpy.typing import ArrayLike

from synth.habitats.noise import fractal
from synth.habitats.shapes import LEAST_SOLID, by_detail, circle, resampled
from synth.habitats.site import UP, Site
from tracking.geometry.arrays import unit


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
    radii, swing = _along(radii, count), _along(sway, count)
    tints = (site.tints(count, 0.1) * tint)[:, :, 0]
    chords, girths = paths[:, -1] - paths[:, 0], 2 * radii.max(axis=(1, 2))
    frames = _frames(paths, np.cross(chords, site.rng.normal(size=(count, 3))))
    lengths = np.linalg.norm(chords, axis=1) + girths
    pixels = site.views.detail(paths[:, nodes // 2], lengths) * girths / lengths
    for sides, chosen in by_detail(3 + pixels / 2, (3, 5, 8, 14)):
        rows = max(nodes, radii.shape[1]) if sides < 8 else nodes * (sides // 3 if roughness else 2)
        (cos, sin), frame = circle(sides), resampled(frames[chosen], rows)[:, :, None]
        offsets = resampled(radii[chosen], rows)[..., None] * (
            cos * frame[..., :3] + sin * frame[..., 3:]
        )
        points = resampled(paths[chosen], rows, smooth=True)[:, :, None] + offsets
        shade, swings = (resampled(values[chosen], rows)[:, :, None] for values in (tints, swing))
        if roughness:
            crust = fractal(points / girths[chosen, None, None, None], 2)[..., None]
            points, shade = points + roughness * offsets * crust, shade * np.exp(roughness * crust)
        # As sheets, thin tubes get edges that are blended with the solids behind them.
        site.add(points, material, tint=shade, sway=swings, sheet=sides < 14, closed=True)
    firm = (girths > 2 * LEAST_SOLID * site.scale) & ~swing.any(axis=(1, 2)) & solid
    halves, radii = np.diff(paths[firm], axis=1) / 2, resampled(radii[firm], nodes)
    extents = 1.2 * np.hypot(halves, np.maximum(radii[:, 1:], radii[:, :-1]) * (1 + roughness))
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
    """Blades or leaves along `paths` (N, K, 3), with `widths`, `sway` and `tint` as for `tubes`.

    They spread toward `beside` (N, 3), or any way, and turn by about `twist` radians. `ruffle`
    from 0 to about 1 gives them a midrib and wavy, ragged edges.
    """
    rng, (count, nodes, _) = site.rng, paths.shape
    frames = _frames(paths, rng.normal(size=(count, 3)) if beside is None else beside)
    widths, swing = _along(widths, count), _along(sway, count)
    tints = (site.tints(count) * tint)[:, :, 0]
    lengths = np.linalg.norm(paths[:, 1] - paths[:, 0], axis=1) * (nodes - 1)
    fill = 0.5 * widths.mean(axis=1).sum() / (lengths.sum() + 1e-9)
    pixels = site.views.detail(paths[:, nodes // 2], lengths, fill)
    wanted = np.maximum(3 + pixels / (3.5 if ruffle else 7), nodes // 2)
    waves, rib = rng.uniform(4, 12), rng.uniform(-0.25, 0.35)
    for rows, chosen in by_detail(wanted, (3, 5, 9, 18, 40)):
        along, frame = np.linspace(0, 1, rows)[:, None, None], resampled(frames[chosen], rows)
        side = np.array((-1, 1) if rows < 9 or not ruffle else (-1, -0.25, 0, 0.25, 1))[:, None]
        across = 0.5 * side * resampled(widths[chosen], rows)[..., None]
        shade, swings = (resampled(values[chosen], rows)[:, :, None] for values in (tints, swing))
        lift = np.abs(across) * rng.normal(0, 0.4, (len(chosen), 1, 1, 1))
        if ruffle and rows > 3:
            places = waves * along * (1, 0, 0) + side * (0, 0.8, 0)
            places = places + rng.uniform(0, 30, (len(chosen), 1, 1, 3))
            edge, wave = (fractal(places + k, 1 + rows // 16)[..., None] for k in (0, 11))
            lift = lift + 0.7 * ruffle * across * side * np.abs(side) * wave
            across = across * (1 + 0.55 * ruffle * edge).clip(0.15, 1.6)
            shade = shade * (1 + rib * (side == 0) + 0.1 * edge * np.abs(side))
        turn = rng.normal(0, twist, (len(chosen), 1, 1, 1)) * along
        cos, sin = np.cos(turn), np.sin(turn)
        points = resampled(paths[chosen], rows, smooth=True)[:, :, None]
        points = points + frame[:, :, None, :3] * (across * cos - lift * sin)
        points += frame[:, :, None, 3:] * (across * sin + lift * cos)
        site.add(points, material, tint=shade, sway=swings, sheet=True)


def _along(values: ArrayLike, count: int) -> np.ndarray:
    """Values along each of `count` paths, as (N, K, 1)."""
    rows = np.atleast_2d(np.asarray(values, float))
    return np.broadcast_to(rows, (count, rows.shape[1]))[..., None]


def _frames(paths: np.ndarray, beside: np.ndarray) -> np.ndarray:
    """Two unit vectors (N, K, 6) across paths, the first nearest to `beside` (N, 3)."""
    tangents = np.gradient(paths, axis=1)
    second = np.cross(beside[:, None], tangents)
    ways = np.cross(tangents, second), second
    return np.dstack([way / (np.linalg.norm(way, axis=2, keepdims=True) + 1e-12) for way in ways])
