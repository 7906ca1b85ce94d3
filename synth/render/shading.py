"""Linear RGBA of a mesh: its mipmapped texture times interpolated vertex light (Gouraud).

A colour is four lanes: red, green and blue, each multiplied by the opacity, which is the last.
"""

import math
from typing import Any

import numpy as np

from synth.render.batch import DIFFUSE, GLINT, UV, VEIL, Batch
from synth.render.mesh_intersection import GRAZED, SHEET, SOLID, Hits
from synth.simd import (
    Lanes,
    floats,
    floor,
    integers,
    lanes,
    load,
    maximum,
    minimum,
    part,
    sqrt,
    store,
)
from tracking.kernels import in_place_kernel, inner_kernel

_TAP_SPACING, _MOST_TAPS = 2.0, 24  # px between the copies that make a motion blur
_SAMPLED_FACES = 400  # about how many stand for a mesh when its contrast is taken
COVERAGE = np.array([bits.bit_count() / 8 for bits in range(256)], np.float32)
"""The share of a pixel, by `Hits.cover`."""
_ONE, _THIRD, _FAR = np.float32(1), np.float32(1 / 3), np.float32(GRAZED)


@inner_kernel
def _surface(
    batch: Batch, instance: Any, f: int, second: np.float32, third: np.float32
) -> tuple[Lanes, np.float32, Lanes]:
    """At barycentric weights on a face: the colour, the opacity of the skin itself, and the
    texture coordinates with the motion."""
    corners, lit = load(batch.faces, (f, 0), 3), batch.lit
    first = load(lit, (corners[0], 0), 16)
    mixed = (
        first
        + (load(lit, (corners[1], 0), 16) - first) * second
        + (load(lit, (corners[2], 0), 16) - first) * third
    )
    place, width = part(mixed, UV, 4), instance.texture_width
    size = lanes((width, instance.texture_height, 1, 1))
    at = minimum(maximum(place * size - 0.5, 0), size - 1)
    texel, beyond = integers(at), at - floor(at)
    index = instance.first_texel + 4 * (texel[1] * width + texel[0])
    pair = floats(load(batch.texels, index, 8))
    pair += (floats(load(batch.texels, index + 4 * width, 8)) - pair) * beyond[1]
    skin = (part(pair, 0, 4) + (part(pair, 4, 4) - part(pair, 0, 4)) * beyond[0]) * (1 / 255)
    sheen, opacity = (np.float32(0), skin[3]) if batch.sheet[np.uint64(f)] else (skin[3], _ONE)
    # Guanine crystals tint what they mirror, so stripes stay visible in a highlight.
    colour = skin * (skin * part(mixed, DIFFUSE, 4) + part(mixed, GLINT, 4) * sheen)
    return colour + part(mixed, VEIL, 4), opacity, place


@inner_kernel
def over(old: Lanes, colour: Lanes, recorded_as: Lanes) -> Lanes:
    """The grey levels of a colour laid over `old` ones: Porter and Duff's "over" in linear light,
    under a sensor's response."""
    light = old * old * (1 / 255**2)
    light += colour * recorded_as[3] + (recorded_as - light) * colour[3]
    return sqrt(minimum(maximum(light, 0), 1)) * 255


@in_place_kernel
def shade(
    batch: Batch,
    instance: Any,
    hits: Hits,
    spans: np.ndarray,
    step: int,
    margin: int,
    rgba: np.ndarray,
) -> None:
    """Shade each pixel's solid and sheet once, and spread the result along its motion.

    Row y is covered from `spans[y, 0]` to `spans[y, 1]`. The window's pixel (x, y) is added to
    `rgba` at (x, y) / `step` + `margin`.
    """
    depth, cover, face, weights = hits
    taps = min(math.ceil(instance.streak / _TAP_SPACING + 0.25), _MOST_TAPS)
    scale, interval = np.float32(1 / step), np.float32(1 / taps)
    for row in range(instance.height):
        y = np.uint64(row)
        for column in range(spans[y, 0], spans[y, 1]):
            x = np.uint64(column)
            solid, sheet = np.uint64(cover[SOLID, y, x]), np.uint64(cover[SHEET, y, x])
            if solid | sheet == 0:
                continue
            if solid and sheet:
                near, far = depth[SOLID, y, x], depth[SHEET, y, x]
                if (far - _FAR if far >= _FAR else far) > (near - _FAR if near >= _FAR else near):
                    sheet &= ~solid
            colour = place = lanes((0, 0, 0, 0))
            for layer in range(SOLID if solid else SHEET, SHEET + 1 if sheet else SHEET):
                k = np.uint64(layer)
                f = instance.first_face + face[k, y, x]
                own, opacity, place = _surface(
                    batch, instance, f, weights[k, 0, y, x], weights[k, 1, y, x]
                )
                if layer == SHEET and solid:
                    colour *= _ONE - opacity * COVERAGE[sheet & solid] / COVERAGE[solid]
                colour += own * (opacity * COVERAGE[sheet if layer == SHEET else solid])
            if taps == 1 and step == 1:
                at = row + margin, column + margin, 0
                store(rgba, at, colour)
                continue
            colour *= interval * scale * scale
            stride = place * (interval * scale if taps > 1 else np.float32(0))
            point = lanes((0, 0, column, row)) * scale + margin - stride * (0.5 * (taps - 1))
            for _ in range(taps):
                corner, beyond = integers(point), point - floor(point)
                i, j = corner[2], corner[3]
                lower = colour * beyond[3]
                _split(rgba, j, i, colour - lower, beyond[2])
                _split(rgba, j + 1, i, lower, beyond[2])
                point += stride


@inner_kernel
def _split(rgba: np.ndarray, j: int, i: int, colour: Lanes, beyond: np.float32) -> None:
    """Add a colour to pixel i and the next, which gets the share `beyond`."""
    right = colour * beyond
    store(rgba, (j, i, 0), load(rgba, (j, i, 0), 4) + (colour - right))
    store(rgba, (j, i + 1, 0), load(rgba, (j, i + 1, 0), 4) + right)


@in_place_kernel
def contrast(batch: Batch, instance: Any, backdrop: np.ndarray, response: np.ndarray) -> float:
    """RMS difference in grey between a mesh and the empty scene behind it, from 0 to 1.

    It is sampled at the centres of triangles that face the camera, weighted by area, and so
    needs no picture. `response` is the sensor's, from `synth.render.sensor`.
    """
    height, width, _ = backdrop.shape
    faces, pixels = batch.faces, batch.pixels
    first, last = instance.first_face, instance.last_face
    total, weight = lanes((0, 0, 0, 0)), 1e-12
    per_row, per_column = len(response) / height, response.shape[1] / width
    for f in range(first, last, (last - first) // _SAMPLED_FACES | 1):
        a, b = load(pixels, (faces[f, 0], 0), 2), load(pixels, (faces[f, 1], 0), 2)
        c = load(pixels, (faces[f, 2], 0), 2)
        area = ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) * instance.winding
        area = abs(area) if batch.sheet[f] else area
        centre = (a + b + c) * (1 / 3) + 0.5
        x, y = centre[0], centre[1]
        if not (area > 0 and 0 <= x < width and 0 <= y < height):
            continue
        colour, opacity, _ = _surface(batch, instance, f, _THIRD, _THIRD)
        behind = floats(part(load(backdrop, (int(y), int(x), 0), 3), 0, 4))
        recorded_as = load(response, (int(y * per_row), int(x * per_column), 0), 4)
        difference = over(behind, colour * opacity, recorded_as) - behind
        total += difference * difference * area
        weight += area
    return math.sqrt((total[0] + total[1] + total[2]) / (3 * weight)) / 255
