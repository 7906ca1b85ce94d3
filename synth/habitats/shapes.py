"""The compact shapes that habitats are made of: lumps and surfaces of revolution.

Each function adds many at once, with as many triangles as their size in the picture calls for.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from synth.habitats.noise import fractal
from synth.habitats.site import UP, Site
from tracking.geometry.arrays import unit

LEAST_SOLID = 0.6
"""The radius below which animals brush past a thing, cm."""

_LEAST_PIXELS = 1.2  # a smaller lump is left out
_PLANES = 14  # that cut an angular rock


def by_detail(wanted: np.ndarray, levels: tuple[int, ...]) -> Iterator[tuple[int, np.ndarray]]:
    """Each level of detail, and the things that want at least it but not the next."""
    chosen = np.searchsorted(levels, wanted, side="right") - 1
    for index in np.unique(chosen[chosen >= 0]):
        yield levels[index], np.flatnonzero(chosen == index)


def circle(sides: int) -> tuple[np.ndarray, np.ndarray]:
    """Cosines and sines (sides, 1) of even steps around a circle."""
    angles = np.arange(sides)[:, None] * 2 * np.pi / sides
    return np.cos(angles), np.sin(angles)


def resampled(values: np.ndarray, count: int, smooth: bool = False) -> np.ndarray:
    """`values` (N, K, C) at `count` even steps along K, on straight lines or a cubic spline."""
    return _interpolation(values.shape[1], count, smooth) @ values


@cache
def _interpolation(known: int, count: int, smooth: bool) -> np.ndarray:
    if known == 1:
        return np.ones((count, 1))
    degree = min(3 if smooth else 1, known - 1)
    spline = make_interp_spline(np.linspace(0, 1, known), np.eye(known), degree)
    return spline(np.linspace(0, 1, count))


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
    rng, sizes = site.rng, 2 * radii.max(axis=1)
    pixels, strata = (
        site.views.detail(centres, sizes, 0.6),
        rng.choice([1, 1, 3.5]) if angular else 1,
    )
    wanted = np.where(site.views.pixels(centres, sizes) > _LEAST_PIXELS, 4 + pixels / 6, 0)
    for rows, chosen in by_detail(wanted, (4, 7, 11, 17, 27, 42, 64)):
        polar, (cos, sin) = np.linspace(0, np.pi, rows)[:, None, None], circle(3 * rows // 2)
        ways = np.sin(polar) * (cos * (1, 0, 0) + sin * (0, 1, 0)) - np.cos(polar) * UP
        places = ways + rng.uniform(0, 30, (len(chosen), 1, 1, 3))
        field = fractal(1.3 * places * (1, 1, strata), min(rows // 3, 5))
        radius = 1 + roughness * (1.4 * np.tanh(field) - 1.4)
        if angular:
            planes = unit(rng.normal(size=(len(chosen) * _PLANES, 3)))
            planes /= rng.uniform(1 - 0.45 * angular, 1, (len(planes), 1))
            cuts = (planes @ ways.reshape(-1, 3).T).reshape(len(chosen), _PLANES, *ways.shape[:2])
            radius /= np.maximum(cuts.max(axis=1), 1)
        tint = site.tints(len(chosen), spread) * (1 + 0.15 * field[..., None]).clip(0.6, 1.2)
        if knobs and rows > 6:
            bulge = np.tanh(0.7 * fractal(knobs * places, 2 + (rows > 27), billow=True))
            radius *= 1 + (bulge - 1) * 0.32 / (1 + knobs)
            tint = tint * (1 + 0.45 * np.minimum(bulge, 0.3))[..., None]
        offsets = radius.clip(0.3, 1)[..., None] * ways * radii[chosen, None, None]
        points = centres[chosen, None, None] + offsets
        site.add(points, material, tint=tint, closed=True)
        if rows > 6:
            tops = points[radii[chosen, 0] > 10 * site.scale, rows // 2 : -1].reshape(-1, 3)
            site.perches = np.vstack([site.perches, tops[:: 1 + rows // 4]])
    solid = radii.min(axis=1) > 2 * LEAST_SOLID * site.scale
    site.add_solids(centres[solid], radii[solid])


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
    for sides, chosen in by_detail(6 + site.views.detail(bases, sizes) / 2, (6, 12, 28, 64)):
        rows = resampled(np.asarray(profile, float)[None], 5 + sides // 5, smooth=bool(wobble))[0]
        (radius, height, lightness), (cos, sin) = rows.T[..., None, None], circle(sides)
        shape = radius * (cos * (1, 0, 0) + sin * (0, 1, 0)) + height * UP
        shifts = site.rng.uniform(0, 30, (len(chosen), 1, 1, 3))
        ragged = np.tanh(fractal(3 * (cos * (1, 0, 0) + sin * (0, 1, 0)) / 2 + shifts))
        shape = shape * (1 + wobble * ragged)[..., None]
        shape[..., 2] += 0.12 * wobble * fractal(6 * shape + shifts)
        slopes = site.rng.normal(0, lean, (len(chosen), 1, 1, 2))
        shape[..., 2] += (shape[..., :2] * slopes).sum(axis=-1)
        points = bases[chosen, None, None] + sizes[chosen, None, None, None] * shape
        site.add(
            points, material, tint=site.tints(len(chosen)) * lightness, sheet=True, closed=True
        )
        low, high = points.min(axis=(1, 2)), points.max(axis=(1, 2))
        site.add_solids((low + high) / 2, 0.65 * (high - low) + 0.01)
