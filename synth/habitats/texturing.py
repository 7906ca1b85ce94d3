"""Procedural materials evaluated at surface points: albedo and a bump-mapped normal.

Octaves of value noise run from a material's patch size down to the pixel's footprint, and cells and
ridges fade to their mean below it, so a surface has detail at every distance and never aliases.
"""

import math
from typing import Any

import numpy as np

from synth.habitats.noise import nearest_cell, turned, value_noise, value_noises
from synth.simd import Lanes, lanes, maximum, minimum, part, where
from tracking.geometry.vectors import Vector, along, dot, minus, norm, row, scaled, times, unit
from tracking.kernels import fast_kernel, inner_kernel

STONES, CUPS, FACETS, SPOTS = range(4)
"""What Worley's cells look like: packed pebbles or polyps, shells, cracked plates, or specks."""
MATERIAL = np.dtype(
    [
        ("colour", "f8", (3,)),  # as a screen shows it
        ("patch_colour", "f8", (3,)),
        ("top_colour", "f8", (3,)),  # of silt or growth on what faces up
        ("crust_colour", "f8", (3,)),  # of small, sharp-edged growths
        ("stretch", "f8", (3,)),  # factors on x, y and z, which draw the pattern out into streaks
        ("crust_share", "f8"),
        ("pitting", "f8"),  # how dark the holes are
        ("patch_size", "f8"),  # cm
        ("patch_share", "f8"),
        ("top_share", "f8"),
        ("grain", "f8"),  # contrast of each octave
        ("bump", "f8"),  # slope of each octave
        ("cell_kind", "i8"),
        ("cell_size", "f8"),  # cm
        ("cell_strength", "f8"),
        ("ridge_size", "f8"),  # cm
        ("ridge_strength", "f8"),
        ("ridge_meander", "f8"),  # about 1 for ripples in sand, 4 for a brain coral
        ("sheen", "f8"),
    ],
    align=True,
)
# One lane for each of seven octaves, and one to spare.
_SIZES, _CLOSE_SIZES, _CLOSEST_SIZES = (
    (*(ratio**-octave for octave in range(7)), 0.0) for ratio in (2.3, 2.7, 3.2)
)
_WEIGHTS = tuple(0.68**octave for octave in range(8))
_SIGNS = (0.0, 1.4, -1.4, 1.4, -1.4, 1.4, -1.4, 1.4)  # which make a second field of the octaves


@inner_kernel
def _step(value: float) -> float:
    return min(max(value, 0.0), 1.0)


@inner_kernel
def _mix(a: Vector, share: float, b: Vector) -> Vector:
    return along(a, share, minus(b, a))


@inner_kernel
def _sums(octaves: Lanes) -> tuple[float, float]:
    """That of the even lanes, and that of the odd."""
    four = part(octaves, 0, 4) + part(octaves, 4, 4)
    return np.float64(four[0] + four[2]), np.float64(four[1] + four[3])


@inner_kernel
def _octaves(point: Vector, size: float, footprint: float) -> tuple[float, float, float, Vector]:
    """Two broad fields for patches, a fine one for grain, and the slope of the relief."""
    # Close up, the octaves spread out so that the last still is as small as a pixel.
    shares = _SIZES if size < 300 * footprint else _CLOSE_SIZES
    sizes = maximum(lanes(shares if size < 900 * footprint else _CLOSEST_SIZES) * size, footprint)
    fade, weight, odd = minimum(sizes / footprint - 1, 1), lanes(_WEIGHTS), lanes(_SIGNS) > 0
    other, scale = turned(point), 1 / sizes
    value, x, y, z = value_noises(
        where(odd, scale * point[0], scale * other[0]) + 7.3,
        where(odd, scale * point[1], scale * other[1]) + 1.7,
        where(odd, scale * point[2], scale * other[2]) + 4.1,
    )
    value, relief = value * fade, fade * (1 - 0.6 * weight)
    first, second = _sums(weight * value), _sums(lanes(_SIGNS) * weight * value)
    fine = _sums((1.15 - 0.7 * weight) * value)
    x2, y2, z2 = _sums(relief * x), _sums(relief * y), _sums(relief * z)
    slope = along(turned((x2[0], y2[0], z2[0])), 1.0, (x2[1], y2[1], z2[1]))
    return first[0] + first[1], second[0] + second[1], fine[0] + fine[1], slope


@inner_kernel
def _cells(material: Any, point: Vector, patches: float) -> tuple[Vector, Vector]:
    """The factor on the colour, and the tilt of the normal, at a point given in cells."""
    offset, margin, own = nearest_cell(along(turned(point), 0.13, value_noise(point)[1]))
    offset, distance, kind = turned(offset), norm(offset), material.cell_kind
    if kind == STONES:
        tone = (0.65 + 0.95 * own[3] ** 2) * (0.4 + 0.75 * _step(5 * margin))
        warmth = 0.25 * (own[0] - 0.5)
        return (tone * (1 + warmth), tone, tone * (1 - warmth)), scaled(offset, 1.6)
    if kind == CUPS:
        rim = _step(1 - 8 * abs(distance - 0.3 - 0.2 * own[3])) * _step(0.7 + patches)
        tone = 0.6 + 0.3 * _step(5 * margin) + 1.1 * rim
        return (tone, tone, tone), scaled(offset, 2.0 if distance > 0.3 + 0.2 * own[3] else -2.0)
    if kind == FACETS:
        tone = (0.85 + 0.3 * own[3]) * (1 - 0.6 * _step(1 - 22 * margin) * _step(0.5 + patches))
        return (tone, tone, tone), (1.6 * own[0] - 0.8, 1.6 * own[1] - 0.8, 1.6 * own[2] - 0.8)
    speck = _step(12 * (0.42 * own[3] + 0.08 * patches - distance))
    tone = 1 + speck * (0.9 if own[0] > 0.5 else -0.6)
    return (tone, tone, tone), scaled(offset, 3 * speck)


@fast_kernel
def apply_materials(
    materials: np.ndarray,
    which: np.ndarray,
    points: np.ndarray,
    footprints: np.ndarray,
    normals: np.ndarray,
    colours: np.ndarray,
) -> None:
    """Tilt the unit `normals` (N, 3) and multiply the tints in `colours` (N, 3), in place.

    Point n has `materials[which[n]]`, and a pixel covers `footprints[n]` cm of it.
    """
    for n in range(len(points)):
        material, point, normal = materials[which[n]], row(points, n), row(normals, n)
        warped = times(point, (material.stretch[0], material.stretch[1], material.stretch[2]))
        first, second, fine, slope = _octaves(warped, material.patch_size, footprints[n])
        base, patch, top = material.colour, material.patch_colour, material.top_colour
        patched = _step(1.1 * first + 0.15 * fine + 3.5 * material.patch_share - 1.3)
        patched *= material.patch_share > 0
        colour = _mix((base[0], base[1], base[2]), patched, (patch[0], patch[1], patch[2]))
        covered = 0.85 * _step(0.7 * second - 1.3 * normal[2] + 2.5 * material.top_share - 1.7)
        colour = _mix(colour, covered if material.top_share else 0.0, (top[0], top[1], top[2]))
        if material.crust_share:
            crust, level = material.crust_colour, second - 0.5 * first + 0.3 * fine
            crusted = 0.7 * _step(2.2 * level + 6 * material.crust_share - 3.2)
            colour = _mix(colour, crusted, (crust[0], crust[1], crust[2]))
        pit = material.pitting * _step(-0.9 * fine - 0.5 * second - 0.7)
        colour = scaled(colour, max(1 + material.grain * fine, 0.25) * (1 - pit))
        tilt = scaled(slope, -material.bump)
        strength = material.cell_strength * _step(0.5 * material.cell_size / footprints[n] - 0.7)
        if material.cell_strength < 1:  # they come in colonies
            strength *= _step(0.6 + 1.3 * (second - 0.6 * first))
        if strength > 0:
            tone, lean = _cells(material, scaled(point, 1 / material.cell_size), second)
            colour = times(colour, _mix((1.0, 1.0, 1.0), strength, tone))
            tilt = along(tilt, strength, lean)
        strength = material.ridge_strength * _step(0.5 * material.ridge_size / footprints[n] - 1)
        if strength > 0:
            place, across = scaled(point, 1 / material.ridge_size), (0.45, 0.85, 0.25)
            wander, gradient = value_noise(scaled(turned(place), 0.3))
            strength *= _step(0.8 + 0.6 * second)
            phase = math.tau * (dot(place, across) + material.ridge_meander * 0.6 * wander)
            across = unit(along(across, 0.18 * material.ridge_meander, turned(gradient)))
            colour = scaled(colour, 1 + 0.3 * strength * math.sin(phase))
            tilt = along(tilt, -strength * math.cos(phase), across)
        normal = unit(along(along(normal, 1.0, tilt), -dot(tilt, normal), normal))
        for c in range(3):
            normals[n, c], colours[n, c] = normal[c], min(colours[n, c] * colour[c], 1.0)
