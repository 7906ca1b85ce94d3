"""Which triangle of a mesh each pixel's ray meets.

Projecting the corners through the interfaces bounds the pixels that a triangle can touch. Only
their rays are tested, eight at once, with Plücker's side products, which leave no cracks between
triangles. The ray through a pixel's centre gives depth and labels; eight more give its coverage.
"""

import math
from typing import NamedTuple

import numpy as np

from synth.render.ray_tiles import WIDEST, RayTiles
from synth.simd import Lanes, any_lane, integers, lanes, load, maximum, minimum, store, where
from tracking.geometry.vectors import Vector, cross, minus
from tracking.kernels import in_place_kernel, inner_kernel

SOLID, SHEET = 0, 1
GRAZED = 1e6
"""Added to the depth of a triangle that covers part of a pixel but not its centre."""
Window = tuple[int, int, int, int]
"""Left, top, width and height, px. It starts on a tile, and may end past the picture's right."""

_MOST_BOW = 16.0  # px
_TIE = np.float32(1e-3)  # of half a pixel: lest a ray along an edge miss both its faces
_HALF = np.float32(0.5)
# One sample in each row and column of an 8×8 grid on the pixel, no two on a diagonal.
_SAMPLE_X = tuple((k - 3.5) / 8 for k in range(8))
_SAMPLE_Y = tuple((k - 3.5) / 8 for k in (2, 4, 1, 7, 0, 6, 3, 5))


class Hits(NamedTuple):
    """The nearest solid and the nearest sheet in each pixel of a window, which may be smaller.

    Attributes:
        depth: (2, h, w) length of the ray in water, cm; infinite where nothing is met.
        cover: (2, h, w) one bit for each of the eight samples that meets something.
        face: (2, h, w) the triangle, where `cover` or `depth` says that there is one.
        weights: (2, 2, h, w) barycentric weights of its second and third corner.
    """

    depth: np.ndarray
    cover: np.ndarray
    face: np.ndarray
    weights: np.ndarray


def room_for_hits(width: int, height: int) -> Hits:
    """Uninitialised, for windows up to this size."""
    shape = 2, height, width
    depth, weights = np.empty(shape, np.float32), np.empty((2, *shape), np.float32)
    return Hits(depth, np.empty(shape, np.uint8), np.empty(shape, np.int32), weights)


def trace(
    tiles: RayTiles,
    vertices: np.ndarray,
    pixels: np.ndarray,
    faces: np.ndarray,
    sheet: np.ndarray,
    window: Window,
) -> Hits:
    """Trace one mesh, seen directly, whose `vertices` are at `pixels`."""
    hits = room_for_hits(*window[2:])
    trace_mesh(tiles, vertices, pixels, faces, sheet, -1.0, window, hits)
    return hits


@in_place_kernel
def window_of(tiles: RayTiles, pixels: np.ndarray) -> Window:
    """What a mesh with vertices at `pixels` can touch; all zero if it is out of view."""
    x0, y0, x1, y1 = 1e9, 1e9, -1e9, -1e9
    for n in range(len(pixels)):
        x, y = pixels[n, 0], pixels[n, 1]
        if x + y == x + y:
            x0, y0, x1, y1 = min(x0, x), min(y0, y), max(x1, x), max(y1, y)
    extent = max(x1 - x0, y1 - y0)
    pad = tiles.slack + min(tiles.bow * extent * extent, _MOST_BOW)
    x0, x1 = max(x0 - pad, 0.0), min(x1 + pad, tiles.width - 1.0)
    y0, y1 = max(y0 - pad, 0.0), min(y1 + pad, tiles.height - 1.0)
    if x0 > x1 or y0 > y1 or math.ceil(x0) > int(x1) or math.ceil(y0) > int(y1):
        return 0, 0, 0, 0
    left, top = math.ceil(x0) & -tiles.side, math.ceil(y0)
    reach = (int(x1) & -tiles.side) + WIDEST - left  # a vector starts at the last tile
    return left, top, (reach + WIDEST - 1) & -WIDEST, int(y1) + 1 - top


@inner_kernel
def _product(planes: np.ndarray, j: int, i: int, channel: int, vector: Vector) -> Lanes:
    """The plane of the scalar product of three channels with a vector."""
    return (
        load(planes, (j, i, channel, 0), 4) * vector[0]
        + load(planes, (j, i, channel + 1, 0), 4) * vector[1]
        + load(planes, (j, i, channel + 2, 0), 4) * vector[2]
    )


@in_place_kernel
def trace_mesh(
    tiles: RayTiles,
    vertices: np.ndarray,
    pixels: np.ndarray,
    faces: np.ndarray,
    sheet: np.ndarray,
    winding: float,
    window: Window,
    hits: Hits,
) -> None:
    """Record where the window's rays meet each triangle whose area has the sign of `winding`."""
    left, top, width, height = window
    depth, cover, face, weights = hits
    planes, side = tiles.planes, tiles.side
    right, bottom = min(left + width, tiles.width) - 1.0, top + height - 1.0
    shift = 3 if side == 8 else side >> 1
    dx, sample_x, sample_y = lanes((0, 1, 2, 3, 4, 5, 6, 7)), lanes(_SAMPLE_X), lanes(_SAMPLE_Y)
    for layer in range(2):
        for y in range(height):
            for x in range(0, width, WIDEST):
                store(depth, (layer, y, x), dx + np.inf)
                store(cover, (layer, y, x), dx < 0)
    for f in range(len(faces)):
        ia, ib, ic = faces[f, 0], faces[f, 1], faces[f, 2]
        p, q, r = load(pixels, (ia, 0), 2), load(pixels, (ib, 0), 2), load(pixels, (ic, 0), 2)
        area = (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])
        if not (area * winding > 0 or (sheet[f] and area * winding < 0)):
            continue
        low, high = minimum(minimum(p, q), r), maximum(maximum(p, q), r)
        extent = max(high[0] - low[0], high[1] - low[1])
        pad = tiles.slack + min(tiles.bow * extent * extent, _MOST_BOW)
        x0, x1 = math.ceil(max(low[0] - pad, 1.0 * left)), math.floor(min(high[0] + pad, right))
        y0, y1 = math.ceil(max(low[1] - pad, 1.0 * top)), math.floor(min(high[1] + pad, bottom))
        if x0 > x1 or y0 > y1:
            continue
        layer = SHEET if sheet[f] else SOLID
        swapped = 1 if area < 0 else 0  # so that all three side products are positive inside
        ib, ic = (ic, ib) if swapped else (ib, ic)
        a, b, c = (
            _corner(vertices, ia, tiles.origin),
            _corner(vertices, ib, tiles.origin),
            _corner(vertices, ic, tiles.origin),
        )
        bc, ca, ab = cross(b, c), cross(c, a), cross(a, b)
        to_b, to_c, across, back = minus(b, a), minus(c, a), minus(c, b), minus(a, c)
        for j in range(y0 >> shift, (y1 >> shift) + 1):
            for i in range(x0 >> shift, (x1 >> shift) + 1):
                us = _product(planes, j, i, 0, bc) + _product(planes, j, i, 3, across)
                vs = _product(planes, j, i, 0, ca) + _product(planes, j, i, 3, back)
                ws = _product(planes, j, i, 0, ab) + _product(planes, j, i, 3, to_b)
                zs = _product(planes, j, i, 0, a) - load(planes, (j, i, 6, 0), 4)
                zb, zc = _product(planes, j, i, 0, to_b)[0], _product(planes, j, i, 0, to_c)[0]
                margins = load(planes, (j, i, 7, 0), 4)
                ur, vr = _HALF * (abs(us[1]) + abs(us[2])), _HALF * (abs(vs[1]) + abs(vs[2]))
                wr = _HALF * (abs(ws[1]) + abs(ws[2]))
                uo, vo = sample_x * -us[1] - sample_y * us[2], sample_x * -vs[1] - sample_y * vs[2]
                wo = sample_x * -ws[1] - sample_y * ws[2]
                start = i << shift
                inside = (dx >= x0 - start) & (dx <= min(x1 - start, side - 1))
                for y in range(max(y0, j << shift), min(y1 + 1, (j + 1) << shift)):
                    dy = np.float32(y & (side - 1))
                    u, v = dx * us[1] + us[0] + dy * us[2], dx * vs[1] + vs[0] + dy * vs[2]
                    w = dx * ws[1] + ws[0] + dy * ws[2]
                    near = inside & (u >= -ur) & (v >= -vr) & (w >= -wr)
                    if not any_lane(near):
                        continue
                    samples = integers(dx < 0)
                    for k in range(8):
                        samples |= where((u >= uo[k]) & (v >= vo[k]) & (w >= wo[k]), 1 << k, 0)
                    centred = (u >= -_TIE * ur) & (v >= -_TIE * vr) & (w >= -_TIE * wr)
                    v, w = maximum(v, 0), maximum(w, 0)
                    share = 1 / (maximum(u, 0) + v + w + 1e-30)
                    v, w = v * share, w * share
                    z = dx * zs[1] + zs[0] + dy * zs[2] + v * zb + w * zc
                    near &= (z > 0) & (dx * margins[1] + margins[0] + dy * margins[2] >= 0)
                    at = layer, y - top, start - left
                    store(cover, at, integers(load(cover, at, 8)) | where(near, samples, 0))
                    z, old = where(centred, z, z + GRAZED), load(depth, at, 8)
                    near &= (z < old) & (centred | (samples != 0))
                    store(depth, at, where(near, z, old))
                    store(face, at, where(near, f, load(face, at, 8)))
                    second = layer, swapped, y - top, start - left
                    third = layer, 1 - swapped, y - top, start - left
                    store(weights, second, where(near, v, load(weights, second, 8)))
                    store(weights, third, where(near, w, load(weights, third, 8)))


@inner_kernel
def _corner(vertices: np.ndarray, index: int, origin: Vector) -> Vector:
    n = np.uint64(index)
    return vertices[n, 0] - origin[0], vertices[n, 1] - origin[1], vertices[n, 2] - origin[2]
