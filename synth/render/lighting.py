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
from synth.render.batch import CHANNELS, DIFFUSE, GLINT, UV, VEIL
from synth.render.reflection import reflect
from synth.simd import lanes, load, part, store
from tracking.geometry.vectors import cross, dot, row, unit
from tracking.kernels import in_place_kernel, inner_kernel

_GLINT = 0.9  # brightness of a full sheen's highlight over that of white paper; an assumption
_SILVER = 0.35  # share of the light from all around that a full sheen mirrors; an assumption
_SHEET_LIGHT = 0.85  # a fin passes light from both sides; an assumption
_SUN_WRAP = 0.25  # how far past the terminator sunlight, spread by waves, reaches; an assumption


def vertex_normals(vertices: np.ndarray, faces: np.ndarray, sheet: np.ndarray) -> np.ndarray:
    """Area-weighted normals (V, 3), not of unit length; zero where only sheets meet."""
    normals = np.zeros((len(vertices), 3))
    _add_normals(vertices, faces, sheet, normals)
    return normals


def illuminate(
    medium: Medium,
    haze: BackscatterTable,
    points: np.ndarray,
    normals: np.ndarray,
    daylight: np.ndarray,
    pixels: np.ndarray,
    sight: np.ndarray,
) -> np.ndarray:
    """Lambert's law and a highlight at each point, seen through the water: (V, CHANNELS).

    `daylight` scales the overhead light, and `sight` is from `Rays.sight`. A zero normal takes
    light from all sides.
    """
    lit = np.empty((len(points), CHANNELS), np.float32)
    _illuminate(medium, haze, points, normals, daylight, pixels, sight, lit)
    return lit


@in_place_kernel
def _add_normals(
    vertices: np.ndarray, faces: np.ndarray, sheet: np.ndarray, normals: np.ndarray
) -> None:
    for f in range(len(faces)):
        if not sheet[f]:
            a = load(vertices, (faces[f, 0], 0), 3)
            b, c = load(vertices, (faces[f, 1], 0), 3) - a, load(vertices, (faces[f, 2], 0), 3) - a
            x, y, z = cross((b[0], b[1], b[2]), (c[0], c[1], c[2]))
            for corner in range(3):
                v = np.uint64(faces[f, corner])
                normals[v, 0] += x
                normals[v, 1] += y
                normals[v, 2] += z


@inner_kernel
def _lobe(cosine: float) -> float:
    """A broad highlight: Phong's lobe with exponent 8."""
    square = cosine * max(cosine, 0.0)
    return _GLINT * (square * square) * (square * square)


@in_place_kernel
def _illuminate(
    medium: Medium,
    haze: BackscatterTable,
    points: np.ndarray,
    normals: np.ndarray,
    daylight: np.ndarray,
    pixels: np.ndarray,
    sight: np.ndarray,
    lit: np.ndarray,
) -> None:
    ambient, opaque = part(lanes(medium.ambient), 0, 4), lanes((0, 0, 0, 1))
    for v in range(len(points)):
        store(lit, (v, UV), opaque * 0)
        if sight[v, 3] != sight[v, 3]:
            store(lit, (v, DIFFUSE), part(opaque * 0, 0, 8))
            store(lit, (v, VEIL), opaque)
            continue
        distance, normal = max(sight[v, 3], 0.0), unit(row(normals, v))
        power, beam = lamp_light(medium, row(points, v))
        around, above, beside, glint_above, glint_beside = 1.0, 1.0, 0.5, 0.0, 0.0
        if dot(normal, normal) > 0.5:
            mirrored = reflect(row(sight, v), normal)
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
        left, lamp = part(lanes(transmittance(medium, distance)), 0, 4), part(lanes(power), 0, 4)
        overhead = part(lanes(medium.overhead), 0, 4) * daylight[v]
        store(lit, (v, DIFFUSE), left * (ambient * around + overhead * above + lamp * beside))
        glint = overhead * glint_above + lamp * glint_beside
        store(lit, (v, GLINT), left * (glint + ambient * (_SILVER * around)))
        store(lit, (v, VEIL), backscatter(haze, pixels[v, 0], pixels[v, 1], distance) + opaque)
