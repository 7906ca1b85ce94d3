"""Linear light on a mesh at its vertices (Gouraud): wrapped Lambert and Phong, through water."""

import math

import numpy as np

from synth.render.attenuation_backscatter import (
    BackscatterTable,
    Medium,
    backscatter,
    lamp_light,
    transmittance,
)
from synth.render.reflection import reflect
from tracking.geometry.vectors import Vector, cross, dot, minus, row, unit
from tracking.kernels import fast_kernel

DIFFUSE, GLINT, VEIL, OPACITY, UV, MOTION = 0, 3, 6, 9, 10, 12
CHANNELS = 14
"""What is kept per vertex: the factors on the skin's colour and on its sheen and the backscatter
(three colours each), the opacity, the texture coordinates and the motion during exposure (px)."""

_GLINT = 0.9  # brightness of a full sheen's highlight over that of white paper; an assumption
_SILVER = 0.35  # share of the light from all around that a full sheen mirrors; an assumption
_SHEET_LIGHT = 0.85  # a fin passes light from both sides; an assumption
_SUN_WRAP = 0.25  # how far past the terminator sunlight, spread by waves, reaches; an assumption


@fast_kernel
def vertex_normals(vertices: np.ndarray, faces: np.ndarray, sheet: np.ndarray) -> np.ndarray:
    """Area-weighted normals (V, 3), not of unit length; zero where only sheets meet."""
    normals = np.zeros((len(vertices), 3))
    for f in range(len(faces)):
        if not sheet[f]:
            a = row(vertices, faces[f, 0])
            b, c = row(vertices, faces[f, 1]), row(vertices, faces[f, 2])
            normal = cross(minus(b, a), minus(c, a))
            for corner in range(3):
                for axis in range(3):
                    normals[np.uint64(faces[f, corner]), axis] += normal[axis]
    return normals


@fast_kernel
def _lobe(cosine: float) -> float:
    """A broad highlight: Phong's lobe with exponent 8."""
    square = max(cosine, 0.0) ** 2
    return _GLINT * (square * square) ** 2


@fast_kernel
def illuminate(
    medium: Medium,
    haze: BackscatterTable,
    points: np.ndarray,
    normals: np.ndarray,
    daylight: np.ndarray,
    pixels: np.ndarray,
    sight: np.ndarray,
    signs: Vector,
) -> np.ndarray:
    """Lambert's law and a highlight at each point, seen through the water: (V, CHANNELS).

    `daylight` scales the overhead light, `sight` is from `Rays.sight`, and `signs` turns its
    directions back from behind any mirrors. A zero normal takes light from all sides.
    """
    lit = np.zeros((len(points), CHANNELS), np.float32)
    for v in range(len(points)):
        lit[v, OPACITY] = 1.0
        distance = max(sight[v, 3], 0.0)
        if math.isnan(sight[v, 3]):
            continue
        normal = unit(row(normals, v))
        lamp, beam = lamp_light(medium, row(points, v))
        around, above, beside, glint_above, glint_beside = 1.0, 1.0, 0.5, 0.0, 0.0
        if dot(normal, normal) > 0.5:
            view = (sight[v, 0] * signs[0], sight[v, 1] * signs[1], sight[v, 2] * signs[2])
            mirrored = reflect(view, normal)
            upward = 0.5 - 0.5 * normal[2]
            around = medium.ground + (1.0 - medium.ground) * upward
            above = upward * math.sqrt(max(upward, 0.0))  # a broad source wraps around a body
            if medium.sky.sunny:
                above = max(_SUN_WRAP - dot(normal, medium.sun), 0.0) / (1.0 + _SUN_WRAP)
            beside = max(-dot(normal, beam), 0.0)
            glint_above = _lobe(-dot(mirrored, medium.sun))
            glint_beside = _lobe(-dot(mirrored, beam))
        else:
            around, above = _SHEET_LIGHT, 0.6 * _SHEET_LIGHT
        left = transmittance(medium, distance)
        glow = backscatter(haze, pixels[v, 0], pixels[v, 1], distance)
        for c in range(3):
            overhead = medium.overhead[c] * daylight[v]
            light = medium.ambient[c] * around + overhead * above + lamp[c] * beside
            lit[v, DIFFUSE + c] = left[c] * light
            glint = overhead * glint_above + lamp[c] * glint_beside
            lit[v, GLINT + c] = left[c] * (glint + _SILVER * medium.ambient[c] * around)
            lit[v, VEIL + c] = glow[c]
    return lit
