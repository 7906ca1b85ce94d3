"""Shadows and ambient occlusion in a habitat, from depth maps drawn along the light.

The maps' texels grow with the distance from the camera, as its pixels do. Shadows are softened by
percentage-closer filtering (Reeves et al., 1987); ambient occlusion counts the neighbours in the
vertical map that rise steeply above a point.
"""

import math
from typing import NamedTuple

import numpy as np

from synth.habitats.geometry import HabitatMesh
from tracking.geometry.vectors import Vector, as_vector, minus, row
from tracking.kernels import fast_kernel, inner_kernel

_SIDE = 768
_CORE, _RANGE = 70.0, 3000.0  # cm from the centre: of even texels, and of the whole map
_PER_UNIT = _SIDE / 2 / math.asinh(_RANGE / _CORE)
_SPIRAL = np.exp(2.4j * np.arange(64))  # the golden angle spreads any run of taps evenly
_COS, _SIN = _SPIRAL.real.copy(), _SPIRAL.imag.copy()
_SUN_TAPS, _SKY_TAPS = 6, 10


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
def _top(drawn: ShadowMap, u: float, v: float, tap: int, radius: float) -> float:
    i = min(max(u + radius * _COS[tap & 63] + 0.5, 0.0), _SIDE - 1.0)
    j = min(max(v + radius * _SIN[tap & 63] + 0.5, 0.0), _SIDE - 1.0)
    return drawn.tops[np.uint64(j), np.uint64(i)]


@fast_kernel
def _draw(drawn: ShadowMap, vertices: np.ndarray, faces: np.ndarray, sheet: np.ndarray) -> None:
    places = np.empty((len(vertices), 3))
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
            for i in range(max(left, 0), min(right + 1, _SIDE)):
                s = ((i - a[0]) * q[1] - (j - a[1]) * q[0]) / area
                t = ((j - a[1]) * p[0] - (i - a[0]) * p[1]) / area
                if s >= 0 and t >= 0 and s + t <= 1:
                    drawn.tops[j, i] = min(drawn.tops[j, i], a[2] + s * p[2] + t * q[2])


@fast_kernel
def sunlight(drawn: ShadowMap, points: np.ndarray, softness: float, dither: bool) -> np.ndarray:
    """The share (N,) of the light that reaches `points`, averaged over `softness` texels.

    `dither` gives each point taps of its own, which suits pixels but would make vertices flicker.
    """
    shares = np.empty(len(points))
    for n in range(len(points)):
        u, v, size = _texel(drawn, row(points, n))
        first, hidden = (n * 2654435761 >> 13) * dither, 0.0
        for tap in range(_SUN_TAPS):
            radius = softness * math.sqrt((tap + 0.5) / _SUN_TAPS)
            above = points[n, 2] - _top(drawn, u, v, first + tap, radius)
            hidden += min(max(above / (size * (1 + radius)) - 1, 0.0), 1.0)
        shares[n] = 1 - hidden / _SUN_TAPS
    return shares


@fast_kernel
def openness(drawn: ShadowMap, points: np.ndarray) -> np.ndarray:
    """The share (N,) of the sky that `points` see, by a map drawn from straight above."""
    shares = np.empty(len(points))
    for n in range(len(points)):
        u, v, size = _texel(drawn, row(points, n))
        first, hidden, radius = n * 2654435761 >> 13, 0.0, 1.2
        for tap in range(_SKY_TAPS):
            slope = (points[n, 2] - _top(drawn, u, v, first + tap, radius)) / (size * radius)
            slope = max(slope - 0.2, 0.0)
            # What lies far overhead is a stem or a canopy, which light passes beneath.
            hidden += slope / (0.8 + slope + 0.02 * slope * slope)
            radius *= 1.38
        shares[n] = 1 - hidden / _SKY_TAPS
    return shares
