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
from tracking.kernels import fast_kernel, kernel

SOLID, SHEET = 0, 1
GRAZED = 1e6
"""Added to the depth of a triangle that covers part of a pixel but not its centre."""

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
    pad = slack + min(bow * max(x1 - x0, y1 - y0) ** 2, 16.0)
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
    _trace_mesh(
        rays.nodes, rays.cell, vertices, pixels, skin.faces, skin.sheet, winding, slack, bow, *hits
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
def _across_cell(
    nodes: np.ndarray, j: int, i: int, cell: int, a: Vector, b: Vector, c: float, d: float
) -> tuple[np.float32, np.float32, np.float32]:
    """The linear form direction·a + moment·b + start·c + margin·d of a cell's rays, as its value
    at the cell's centre and its change per pixel in x and in y."""
    mean, per_x, per_y = 0.0, 0.0, 0.0
    for dj in range(2):
        for di in range(2):
            n = nodes[j + dj, i + di]
            value = n[0] * a[0] + n[1] * a[1] + n[2] * a[2] + n[START] * c + n[MARGIN] * d
            value += n[MOMENT] * b[0] + n[MOMENT + 1] * b[1] + n[MOMENT + 2] * b[2]
            mean += value
            per_x += value * (di - 0.5)
            per_y += value * (dj - 0.5)
    return np.float32(mean * 0.25), np.float32(per_x / cell), np.float32(per_y / cell)


@fast_kernel
def _trace_mesh(
    nodes: np.ndarray,
    cell: int,
    vertices: np.ndarray,
    pixels: np.ndarray,
    faces: np.ndarray,
    sheet: np.ndarray,
    winding: float,
    slack: float,
    bow: float,
    left: int,
    top: int,
    depth: np.ndarray,
    cover: np.ndarray,
    face: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Record in the last four arrays where the window's rays meet each triangle."""
    right, bottom = left + depth.shape[1] - 1.0, top + depth.shape[0] - 1.0
    none = (0.0, 0.0, 0.0)
    half = np.float32(0.5)
    for f in range(len(faces)):
        ia, ib, ic = faces[f, 0], faces[f, 1], faces[f, 2]
        ax, ay, bx, by = pixels[ia, 0], pixels[ia, 1], pixels[ib, 0], pixels[ib, 1]
        cx, cy = pixels[ic, 0], pixels[ic, 1]
        area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
        if not (area * winding > 0 or (sheet[f] and area * winding < 0)):
            continue
        low_x, high_x, low_y, high_y = (
            min(ax, bx, cx),
            max(ax, bx, cx),
            min(ay, by, cy),
            max(ay, by, cy),
        )
        pad = slack + min(bow * max(high_x - low_x, high_y - low_y) ** 2, 16.0)
        x0, x1 = math.ceil(max(low_x - pad, left)), math.floor(min(high_x + pad, right))
        y0, y1 = math.ceil(max(low_y - pad, top)), math.floor(min(high_y + pad, bottom))
        if x0 > x1 or y0 > y1:
            continue
        layer = SHEET if sheet[f] else SOLID
        if area < 0:  # order the corners so that all three side products are positive inside
            ib, ic = ic, ib
        a, b, c = row(vertices, ia), row(vertices, ib), row(vertices, ic)
        for j in range(y0 // cell, y1 // cell + 1):
            for i in range(x0 // cell, x1 // cell + 1):
                u0, ux, uy = _across_cell(nodes, j, i, cell, cross(b, c), minus(c, b), 0.0, 0.0)
                v0, vx, vy = _across_cell(nodes, j, i, cell, cross(c, a), minus(a, c), 0.0, 0.0)
                w0, wx, wy = _across_cell(nodes, j, i, cell, cross(a, b), minus(b, a), 0.0, 0.0)
                m0, mx, my = _across_cell(nodes, j, i, cell, none, none, 0.0, 1.0)
                if math.isnan(m0 + u0):
                    continue
                ur, vr = half * (abs(ux) + abs(uy)), half * (abs(vx) + abs(vy))
                wr = half * (abs(wx) + abs(wy))
                z0, zx, zy = _across_cell(nodes, j, i, cell, a, none, -1.0, 0.0)
                ray = (nodes[j, i, 0], nodes[j, i, 1], nodes[j, i, 2])
                zb, zc = dot(minus(b, a), ray), dot(minus(c, a), ray)
                for y in range(max(y0, j * cell), min(y1 + 1, (j + 1) * cell)):
                    dy = np.float32(y + 0.5 - (j + 0.5) * cell)
                    for x in range(max(x0, i * cell), min(x1 + 1, (i + 1) * cell)):
                        dx = np.float32(x + 0.5 - (i + 0.5) * cell)
                        u, v = u0 + ux * dx + uy * dy, v0 + vx * dx + vy * dy
                        w = w0 + wx * dx + wy * dy
                        if min(u + ur, v + vr, w + wr, m0 + mx * dx + my * dy) < 0:
                            continue
                        samples = 255
                        if min(u - ur, v - vr, w - wr) < 0:
                            samples = 0
                            for k in range(8):
                                sx, sy = _SAMPLE_X[k], _SAMPLE_Y[k]
                                inside = min(
                                    u + ux * sx + uy * sy,
                                    v + vx * sx + vy * sy,
                                    w + wx * sx + wy * sy,
                                )
                                samples |= (inside >= 0) << k
                        centred = min(u, v, w) >= 0
                        if samples == 0 and not centred:
                            continue
                        p, q = y - top, x - left
                        cover[p, q, layer] |= samples
                        v, w = max(v, np.float32(0)), max(w, np.float32(0))
                        share = np.float32(1) / (max(u, np.float32(0)) + v + w + np.float32(1e-30))
                        v, w = v * share, w * share
                        z = z0 + zx * dx + zy * dy + v * zb + w * zc
                        key = z if centred else z + GRAZED
                        if z > 0 and key < depth[p, q, layer]:
                            depth[p, q, layer] = key
                            face[p, q, layer] = f
                            weights[p, q, layer, 0] = w if area < 0 else v
                            weights[p, q, layer, 1] = v if area < 0 else w
