"""Which triangle of a mesh each pixel's ray meets.

Projecting the corners through the interfaces bounds the pixels that a triangle can touch. Only
their rays are tested, with Plücker's side products, which leave no cracks between triangles.
The ray through a pixel's centre gives depth and labels; eight more give its coverage.
"""

import math
from typing import NamedTuple

import numpy as np

from synth.bodies.mesh import Skin
from synth.render.rays import MARGIN, MOMENT, START, Rays
from tracking.geometry.vectors import Vector, cross, dot, minus, row
from tracking.kernels import fast_kernel, inner_kernel, kernel

SOLID, SHEET = 0, 1
GRAZED = 1e6
"""Added to the depth of a triangle that covers part of a pixel but not its centre."""
Plane = tuple[np.float32, np.float32, np.float32]
"""A quantity over a cell: its value at the first pixel, and its change per pixel in x and y."""

_MOST_BOW = 16.0  # px
_TIE = np.float32(1e-3)  # of half a pixel: lest a ray along an edge miss both its faces
# One sample in each row and column of an 8×8 grid on the pixel, no two on a diagonal.
_SAMPLE_X = (np.arange(8, dtype=np.float32) - 3.5) / 8
_SAMPLE_Y = (np.array([2, 4, 1, 7, 0, 6, 3, 5], np.float32) - 3.5) / 8


class Hits(NamedTuple):
    """The nearest solid and the nearest sheet in each pixel of a window of the image.

    Attributes:
        left, top: The window's first pixel.
        depth: (h, w, 2) length of the ray in water, cm; infinite where nothing is met.
        cover: (h, w, 2) one bit for each of the eight samples that meets something.
        face: (h, w, 2) the triangle, where `cover` or `depth` says that there is one.
        weights: (h, w, 2, 2) barycentric weights of its second and third corner.
    """

    left: int
    top: int
    depth: np.ndarray
    cover: np.ndarray
    face: np.ndarray
    weights: np.ndarray


def trace(
    rays: Rays, vertices: np.ndarray, pixels: np.ndarray, skin: Skin, inverted: bool
) -> Hits | None:
    """Trace a mesh whose `vertices` are seen at `pixels`; None if it is out of view.

    `inverted` says that an odd number of mirrors has reversed its triangles.
    """
    width, height = rays.size
    x0, y0, x1, y1 = _extent(pixels)
    slack = 1.5 if rays.rippled else 0.55
    bow = 0.3 / rays.focal  # a straight edge of n px bends by less than this × n² px
    pad = slack + min(bow * max(x1 - x0, y1 - y0) ** 2, _MOST_BOW)
    if not (x1 + pad >= 0 and y1 + pad >= 0 and x0 - pad < width - 1 and y0 - pad < height - 1):
        return None
    left, top = max(math.ceil(x0 - pad), 0), max(math.ceil(y0 - pad), 0)
    shape = min(int(y1 + pad) + 1, height) - top, min(int(x1 + pad) + 1, width) - left, 2
    hits = Hits(
        left,
        top,
        np.full(shape, np.inf, np.float32),
        np.zeros(shape, np.uint8),
        np.empty(shape, np.int32),
        np.empty((*shape, 2), np.float32),
    )
    winding = 1.0 if inverted else -1.0
    cells = _linearise(rays.nodes, rays.cell, left, top, shape)
    _trace_mesh(
        cells, rays.cell, vertices, pixels, skin.faces, skin.sheet, winding, slack, bow, hits
    )
    return hits


@kernel
def _extent(pixels: np.ndarray) -> tuple[float, float, float, float]:
    x0, y0, x1, y1 = 1e9, 1e9, -1e9, -1e9
    for n in range(len(pixels)):
        x, y = pixels[n, 0], pixels[n, 1]
        if not math.isnan(x + y):
            x0, y0, x1, y1 = min(x0, x), min(y0, y), max(x1, x), max(y1, y)
    return x0, y0, x1, y1


@fast_kernel
def _linearise(
    nodes: np.ndarray, cell: int, left: int, top: int, shape: tuple[int, ...]
) -> np.ndarray:
    """The rays of the cells under a window, (rows, columns, 3, 8): each channel's value at the
    cell's first pixel, and its change per pixel in x and in y."""
    i0, j0 = left // cell, top // cell
    rows, columns = (top + shape[0] - 1) // cell + 1 - j0, (left + shape[1] - 1) // cell + 1 - i0
    cells = np.empty((rows, columns, 3, 8))
    for j in range(rows):
        for i in range(columns):
            for c in range(8):
                a, b = nodes[j0 + j, i0 + i, c], nodes[j0 + j, i0 + i + 1, c]
                d, e = nodes[j0 + j + 1, i0 + i, c], nodes[j0 + j + 1, i0 + i + 1, c]
                per_x, per_y = (b - a + e - d) / (2 * cell), (d - a + e - b) / (2 * cell)
                cells[j, i, 0, c] = (a + b + d + e) / 4 - (per_x + per_y) * (cell - 1) / 2
                cells[j, i, 1, c], cells[j, i, 2, c] = per_x, per_y
    return cells


@inner_kernel
def _side(cells: np.ndarray, j: np.uint64, i: np.uint64, a: Vector, b: Vector) -> Plane:
    """Plücker's side product of a cell's rays with the edge from a to b."""
    moment, edge = cross(a, b), minus(b, a)

    def product(k: int) -> np.float32:
        direction = cells[j, i, k, 0], cells[j, i, k, 1], cells[j, i, k, 2]
        turning = cells[j, i, k, MOMENT], cells[j, i, k, MOMENT + 1], cells[j, i, k, MOMENT + 2]
        return np.float32(dot(direction, moment) + dot(turning, edge))

    return product(0), product(1), product(2)


@inner_kernel
def _distance(cells: np.ndarray, j: np.uint64, i: np.uint64, point: Vector) -> Plane:
    """How far a cell's rays go in the water to draw level with a point."""

    def reach(k: int) -> np.float32:
        direction = cells[j, i, k, 0], cells[j, i, k, 1], cells[j, i, k, 2]
        return np.float32(dot(direction, point) - cells[j, i, k, START])

    return reach(0), reach(1), reach(2)


@inner_kernel
def _at(plane: Plane, x: np.float32, y: np.float32) -> np.float32:
    return plane[0] + plane[1] * x + plane[2] * y


@fast_kernel
def _trace_mesh(
    cells: np.ndarray,
    cell: int,
    vertices: np.ndarray,
    pixels: np.ndarray,
    faces: np.ndarray,
    sheet: np.ndarray,
    winding: float,
    slack: float,
    bow: float,
    hits: Hits,
) -> None:
    """Record where the window's rays meet each triangle that faces them."""
    left, top, depth, cover, face, weights = hits
    right, bottom = left + depth.shape[1] - 1.0, top + depth.shape[0] - 1.0
    shift, zero, half = int(math.log2(cell)), np.float32(0), np.float32(0.5)
    for f in range(len(faces)):
        ia, ib, ic = np.uint64(faces[f, 0]), np.uint64(faces[f, 1]), np.uint64(faces[f, 2])
        xs, ys = (
            (pixels[ia, 0], pixels[ib, 0], pixels[ic, 0]),
            (pixels[ia, 1], pixels[ib, 1], pixels[ic, 1]),
        )
        area = (xs[1] - xs[0]) * (ys[2] - ys[0]) - (ys[1] - ys[0]) * (xs[2] - xs[0])
        if not (area * winding > 0 or (sheet[f] and area * winding < 0)):
            continue
        pad = slack + min(bow * max(max(xs) - min(xs), max(ys) - min(ys)) ** 2, _MOST_BOW)
        x0, x1 = math.ceil(max(min(xs) - pad, left)), math.floor(min(max(xs) + pad, right))
        y0, y1 = math.ceil(max(min(ys) - pad, top)), math.floor(min(max(ys) + pad, bottom))
        if x0 > x1 or y0 > y1:
            continue
        layer = np.uint64(SHEET if sheet[f] else SOLID)
        swapped = np.uint64(area < 0)  # so that all three side products are positive inside
        ib, ic = (ic, ib) if swapped else (ib, ic)
        a, b, c = row(vertices, ia), row(vertices, ib), row(vertices, ic)  # type: ignore[arg-type]
        for band in range(y0 >> shift, (y1 >> shift) + 1):
            for column in range(x0 >> shift, (x1 >> shift) + 1):
                j, i = np.uint64(band - (top >> shift)), np.uint64(column - (left >> shift))
                if math.isnan(cells[j, i, 0, 0]):
                    continue
                us, vs, ws = (
                    _side(cells, j, i, b, c),
                    _side(cells, j, i, c, a),
                    _side(cells, j, i, a, b),
                )
                ur, vr = half * (abs(us[1]) + abs(us[2])), half * (abs(vs[1]) + abs(vs[2]))
                wr = half * (abs(ws[1]) + abs(ws[2]))
                margins = cells[j, i, 0, MARGIN], cells[j, i, 1, MARGIN], cells[j, i, 2, MARGIN]
                zs, ray = (
                    _distance(cells, j, i, a),
                    (cells[j, i, 0, 0], cells[j, i, 0, 1], cells[j, i, 0, 2]),
                )
                zb, zc = np.float32(dot(minus(b, a), ray)), np.float32(dot(minus(c, a), ray))
                for y in range(max(y0, band << shift), min(y1 + 1, (band + 1) << shift)):
                    dy, p = np.float32(y & (cell - 1)), np.uint64(y - top)
                    for x in range(max(x0, column << shift), min(x1 + 1, (column + 1) << shift)):
                        dx, q = np.float32(x & (cell - 1)), np.uint64(x - left)
                        u, v, w = _at(us, dx, dy), _at(vs, dx, dy), _at(ws, dx, dy)
                        if (
                            (u < -ur)
                            | (v < -vr)
                            | (w < -wr)
                            | (margins[0] + margins[1] * dx + margins[2] * dy < 0)
                        ):
                            continue
                        samples = 0
                        for k in range(8):
                            sx, sy = _SAMPLE_X[k], _SAMPLE_Y[k]
                            samples |= (
                                (us[1] * sx + us[2] * sy >= -u)
                                & (vs[1] * sx + vs[2] * sy >= -v)
                                & (ws[1] * sx + ws[2] * sy >= -w)
                            ) << k
                        centred = (u >= -_TIE * ur) & (v >= -_TIE * vr) & (w >= -_TIE * wr)
                        v, w = max(v, zero), max(w, zero)
                        share = np.float32(1) / (max(u, zero) + v + w + np.float32(1e-30))
                        z = _at(zs, dx, dy) + share * (v * zb + w * zc)
                        cover[p, q, layer] |= samples * (z > 0)
                        key = z + (zero if centred else np.float32(GRAZED))
                        if (key < depth[p, q, layer]) & (z > 0) & (centred | (samples != 0)):
                            depth[p, q, layer], face[p, q, layer] = key, f
                            weights[p, q, layer, swapped] = v * share
                            weights[p, q, layer, np.uint64(1) - swapped] = w * share
