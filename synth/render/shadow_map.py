"""Shadows and ambient occlusion in a habitat, from depth maps drawn along the light.

The maps' texels grow with the distance from the camera, as its pixels do. Shadows are softened by
percentage-closer filtering (Reeves et al., 1987); ambient occlusion counts the neighbours in the
vertical map that rise steeply above a point.
"""

import math
from typing import NamedTuple

import numpy as np

from synth.habitats.geometry import HabitatMesh
from synth.simd import Lanes, gather, integers, lanes, load, maximum, minimum, store, where
from tracking.geometry.vectors import Vector, as_vector, minus, row
from tracking.kernels import fast_kernel, inner_kernel

_SIDE = 768
_CORE, _RANGE = 70.0, 3000.0  # cm from the centre: of even texels, and of the whole map
_PER_UNIT = _SIDE / 2 / math.asinh(_RANGE / _CORE)
_SPIRAL = np.exp(2.4j * (np.arange(80) % 64))  # the golden angle spreads any run of taps evenly
_COS, _SIN = _SPIRAL.real.astype(np.float32), _SPIRAL.imag.astype(np.float32)
_SEAM = 1e-5  # by which triangles overlap, lest rounding leave a gap between them
_SUN_TAPS, _SKY_TAPS = 6, 10
_SUN_RADII = tuple(math.sqrt((tap + 0.5) / _SUN_TAPS) for tap in range(_SUN_TAPS))
_SKY_RADII = tuple(1.2 * 1.38**tap for tap in range(_SKY_TAPS))  # texels


class ShadowMap(NamedTuple):
    """The z of the highest surface along each ray of a parallel light.

    Attributes:
        tops: (side, side) float32, cm; infinite where there is none.
        centre: Where the texels are smallest, cm.
        light: The direction in which the light travels.
    """

    tops: np.ndarray
    centre: Vector
    light: Vector


def shadow_map(meshes: list[HabitatMesh], centre: np.ndarray, light: Vector) -> ShadowMap:
    """Draw meshes at rest."""
    drawn = ShadowMap(np.full((_SIDE, _SIDE), np.inf, np.float32), as_vector(centre), light)
    for mesh in meshes:
        _draw(drawn, mesh.vertices, mesh.faces, mesh.sheet)
    return drawn


@inner_kernel
def _texel(drawn: ShadowMap, point: Vector) -> Vector:
    """A point's column and row, and the size of the texels there, cm."""
    x, y, z = minus(point, drawn.centre)
    x = (x - z * drawn.light[0] / drawn.light[2]) / _CORE
    y = (y - z * drawn.light[1] / drawn.light[2]) / _CORE
    wide, long = math.sqrt(1 + x * x), math.sqrt(1 + y * y)
    u, v = _PER_UNIT * math.log(x + wide), _PER_UNIT * math.log(y + long)
    return u + _SIDE / 2, v + _SIDE / 2, max(wide, long) * _CORE / _PER_UNIT


@inner_kernel
def _tops(drawn: ShadowMap, columns: Lanes, rows: Lanes) -> Lanes:
    i, j = minimum(maximum(columns + 0.5, 0), _SIDE - 1), minimum(maximum(rows + 0.5, 0), _SIDE - 1)
    return gather(drawn.tops, integers(j) * _SIDE + integers(i))


@fast_kernel
def _draw(drawn: ShadowMap, vertices: np.ndarray, faces: np.ndarray, sheet: np.ndarray) -> None:
    places, across = np.empty((len(vertices), 3)), lanes((0, 1, 2, 3, 4, 5, 6, 7))
    for n in range(len(vertices)):
        places[n, 0], places[n, 1], _ = _texel(drawn, row(vertices, n))
        places[n, 2] = vertices[n, 2]
    for f in range(len(faces)):
        a, b, c = row(places, faces[f, 0]), row(places, faces[f, 1]), row(places, faces[f, 2])
        p, q = minus(b, a), minus(c, a)
        area = p[0] * q[1] - p[1] * q[0]
        if area >= 0 and not sheet[f]:  # the underside of a solid
            continue
        left, right = math.ceil(min(a[0], b[0], c[0])), math.floor(max(a[0], b[0], c[0]))
        first, last = math.ceil(min(a[1], b[1], c[1])), math.floor(max(a[1], b[1], c[1]))
        for j in range(max(first, 0), min(last + 1, _SIDE)):
            for i in range(max(left, 0) & -8, min(right + 1, _SIDE), 8):
                x, y = across + (i - a[0]), j - a[1]
                s, t = x * (q[1] / area) - y * q[0] / area, y * p[0] / area - x * (p[1] / area)
                old, z = load(drawn.tops, (j, i), 8), s * p[2] + t * q[2] + a[2]
                inside = (s >= -_SEAM) & (t >= -_SEAM) & (s + t <= 1 + _SEAM) & (z < old)
                store(drawn.tops, (j, i), where(inside, z, old))


@fast_kernel
def sunlight(drawn: ShadowMap, points: np.ndarray, softness: float, dither: bool) -> np.ndarray:
    """The share (N,) of the light that reaches `points`, averaged over `softness` texels.

    `dither` gives each point taps of its own, which suits pixels but would make vertices flicker.
    """
    shares = np.empty(len(points))
    for n in range(len(points)):
        u, v, size = _texel(drawn, row(points, n))
        first, radii = (n * 2654435761 >> 13) * dither & 63, lanes(_SUN_RADII) * softness
        x, y = load(_COS, first, _SUN_TAPS) * radii, load(_SIN, first, _SUN_TAPS) * radii
        above = points[n, 2] - _tops(drawn, x + u, y + v)
        taps, hidden = minimum(maximum(above / (size * (1 + radii)) - 1, 0), 1), 0.0
        for tap in range(_SUN_TAPS):
            hidden += taps[tap]
        shares[n] = 1 - hidden / _SUN_TAPS
    return shares


@fast_kernel
def openness(drawn: ShadowMap, points: np.ndarray) -> np.ndarray:
    """The share (N,) of the sky that `points` see, by a map drawn from straight above."""
    shares = np.empty(len(points))
    for n in range(len(points)):
        u, v, size = _texel(drawn, row(points, n))
        first, radii = n * 2654435761 >> 13 & 63, lanes(_SKY_RADII)
        x, y = load(_COS, first, _SKY_TAPS) * radii, load(_SIN, first, _SKY_TAPS) * radii
        slope = maximum((points[n, 2] - _tops(drawn, x + u, y + v)) / (size * radii) - 0.2, 0)
        # What lies far overhead is a stem or a canopy, which light passes beneath.
        taps, hidden = slope / (0.8 + slope + 0.02 * slope * slope), 0.0
        for tap in range(_SKY_TAPS):
            hidden += taps[tap]
        shares[n] = 1 - hidden / _SKY_TAPS
    return shares
