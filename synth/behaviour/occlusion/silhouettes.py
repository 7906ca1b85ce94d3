"""Tests which silhouettes overlap in a camera's image, px, by boxes and then by rasterisation.

Only the spine is projected through the interfaces, with a point beside and a point above each
node. The meshes are swept along that projected spine, and compared at pixel centres only where
two bodies come close.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from synth.behaviour.kinematics import vector
from synth.bodies.body import SPINE_NODES, Body, spine_frames, sweep
from tracking.geometry.camera import Camera
from tracking.kernels import fast_kernel, kernel

SLICES = SPINE_NODES - 1
"""A body is cut across at its nodes, and only slices that come close are compared."""
PROBE = 0.05
"""Distance from the spine of the points beside and above it, body lengths."""
FIELD = 0.8
"""Nodes more than this many image widths off centre are left out: projection is wild there."""
WINDOW = 96
"""Most samples along a side of the area where two bodies meet; larger ones skip pixels."""


class MeshSet(NamedTuple):
    """The animals' meshes in flat arrays, each shape once."""

    vertices: np.ndarray  # (V, 3, 3) as in `Shape`
    faces: np.ndarray  # (F, 3) counted from the shape's first vertex, in order of slice
    vertex_range: np.ndarray  # (N, 2) of each animal's shape
    slice_start: np.ndarray  # (N, SLICES + 1) first face of each slice
    slice_reach: np.ndarray  # (N, SLICES, 3) from its middle: segments along, lengths right and up
    sizes: np.ndarray  # (N, 5) length, head, rigid share, girth factors of width and height


def pack_meshes(bodies: Sequence[Body]) -> MeshSet:
    """Pack the animals' meshes for `occlusions`."""
    vertices: list[np.ndarray] = []
    faces: list[np.ndarray] = []
    packed = {}
    for body in bodies:
        if body.shape not in packed:
            ordered, starts, reach = _slice(body)
            first = sum(map(len, vertices))
            span = (first, first + len(body.shape.vertices))
            packed[body.shape] = span, starts + sum(map(len, faces)), reach
            vertices.append(body.shape.vertices)
            faces.append(ordered)
    spans, starts, reach = map(np.array, zip(*(packed[body.shape] for body in bodies), strict=True))
    sizes = np.array([(body.length, body.head, body.species.rigid, *body.girth) for body in bodies])
    return MeshSet(np.concatenate(vertices), np.concatenate(faces), spans, starts, reach, sizes)


def _slice(body: Body) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    corners = body.shape.vertices[body.skin.faces]
    rest, swing = corners[:, :, 0], np.linalg.norm(corners[:, :, 1:], axis=2)
    slices = np.clip(rest[..., 0].mean(axis=1) * SLICES, 0, SLICES - 1).astype(int)
    rest[..., 0] -= (slices[:, None] + 0.5) / SLICES
    reach = np.zeros((SLICES, 3))
    np.maximum.at(reach, slices, (np.abs(rest) + swing).max(axis=1) * (SLICES, 1, 1))
    order = np.argsort(slices, kind="stable")
    starts = np.searchsorted(slices[order], np.arange(SLICES + 1))
    return body.skin.faces[order].astype(np.int64), starts, reach


@kernel
def probes(meshes: MeshSet, spines: np.ndarray, ups: np.ndarray) -> np.ndarray:
    """(T, N, S, 3, 3) each node of spines (T, N, S, 3), a point beside it and one above it, cm."""
    points = np.empty((len(spines), len(meshes.sizes), SPINE_NODES, 3, 3))
    for frame in range(len(spines)):
        for row in range(len(meshes.sizes)):
            length, head, rigid = vector(meshes.sizes[row])
            frames = spine_frames(spines[frame, row], ups[frame, row], head, rigid)
            for node in range(SPINE_NODES):
                for axis in range(3):
                    centre = points[frame, row, node, 0, axis] = frames[node, 0, axis]
                    for side in (1, 2):
                        step = PROBE * length * frames[node, side, axis]
                        points[frame, row, node, side, axis] = centre + step
    return points


def occlusions(
    meshes: MeshSet, camera: Camera, points: np.ndarray, phases: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(T, N) whether each animal is in view, and whether its silhouette overlaps another's."""
    frames = np.zeros(points.shape)
    frames[..., :2] = camera.project(points.reshape(-1, 3)).reshape(*points.shape[:-1], 2)
    size = np.array([camera.lens.width, camera.lens.height])
    frames[(np.abs(frames[..., 0, :2] - size / 2) > FIELD * size.max()).any(axis=-1)] = np.nan
    frames[..., 1:, :] = (frames[..., 1:, :] - frames[..., :1, :]) / PROBE
    image = (0.0, 0.0, camera.lens.width - 1.0, camera.lens.height - 1.0)
    seen, occluded = _compare_all(meshes, frames, np.ascontiguousarray(phases), image)
    return seen | occluded, occluded


Box = tuple[float, float, float, float]
"""Left, top, right and bottom, px. It is empty if they are out of order."""
_EMPTY = (math.inf, math.inf, -math.inf, -math.inf)


@kernel
def _box(row: np.ndarray) -> Box:
    return row[0], row[1], row[2], row[3]


@kernel
def _intersection(a: Box, b: Box) -> Box:
    return max(a[0], b[0]), max(a[1], b[1]), min(a[2], b[2]), min(a[3], b[3])


@kernel
def _union(a: Box, b: Box) -> Box:
    return min(a[0], b[0]), min(a[1], b[1]), max(a[2], b[2]), max(a[3], b[3])


@kernel
def _nonempty(box: Box) -> bool:
    return box[0] <= box[2] and box[1] <= box[3]


@kernel
def _bound(meshes: MeshSet, row: int, frames: np.ndarray, image: Box, boxes: np.ndarray) -> None:
    """Write a box within the image around each slice and, last, one around the whole body."""
    whole = _EMPTY
    wide, high = meshes.sizes[row, 3], meshes.sizes[row, 4]
    for i in range(SLICES):
        along, right, up = vector(meshes.slice_reach[row, i])
        for axis in range(2):
            middle = (frames[i, 0, axis] + frames[i + 1, 0, axis]) / 2
            half = along * abs(frames[i, 0, axis] - frames[i + 1, 0, axis]) + 1
            half += right * wide * max(abs(frames[i, 1, axis]), abs(frames[i + 1, 1, axis]))
            half += up * high * max(abs(frames[i, 2, axis]), abs(frames[i + 1, 2, axis]))
            boxes[i, axis], boxes[i, axis + 2] = middle - half, middle + half
        box = _box(boxes[i])
        box = _intersection(box, image) if _nonempty(box) else _EMPTY  # or NaN
        boxes[i, 0], boxes[i, 1], boxes[i, 2], boxes[i, 3] = box
        if _nonempty(box):
            whole = _union(whole, box)
    boxes[SLICES, 0], boxes[SLICES, 1], boxes[SLICES, 2], boxes[SLICES, 3] = whole


@fast_kernel
def _rasterise(
    meshes: MeshSet,
    row: int,
    pixels: np.ndarray,
    boxes: np.ndarray,
    window: Box,
    raster: np.ndarray,
    stop_at: int,
) -> bool:
    """Mark the pixel centres of a window that a body covers with 1; stop at one worth `stop_at`."""
    left, top = math.ceil(window[0]), math.ceil(window[1])
    scale = 1 / math.ceil((max(window[2] - left, window[3] - top) + 1) / WINDOW)
    last_x, last_y = (window[2] - left) * scale, (window[3] - top) * scale
    for i in range(SLICES):
        if not _nonempty(_intersection(_box(boxes[i]), window)):
            continue
        for face in range(meshes.slice_start[row, i], meshes.slice_start[row, i + 1]):
            a, b, c = meshes.faces[face, 0], meshes.faces[face, 1], meshes.faces[face, 2]
            ax, ay = (pixels[a, 0] - left) * scale, (pixels[a, 1] - top) * scale
            bx, by = (pixels[b, 0] - left) * scale, (pixels[b, 1] - top) * scale
            cx, cy = (pixels[c, 0] - left) * scale, (pixels[c, 1] - top) * scale
            area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
            if not abs(area) > 0:  # or NaN
                continue
            x_from, x_to = max(min(ax, bx, cx), 0.0), min(max(ax, bx, cx), last_x)
            y_from, y_to = max(min(ay, by, cy), 0.0), min(max(ay, by, cy), last_y)
            for y in range(math.ceil(y_from), math.floor(y_to) + 1):
                for x in range(math.ceil(x_from), math.floor(x_to) + 1):
                    u = ((bx - x) * (cy - y) - (by - y) * (cx - x)) / area
                    v = ((cx - x) * (ay - y) - (cy - y) * (ax - x)) / area
                    if u >= 0 and v >= 0 and u + v <= 1:
                        if raster[y, x] == stop_at:
                            return True
                        if stop_at < 0:
                            raster[y, x] = 1
    return False


@kernel
def _pixels(meshes: MeshSet, row: int, frames: np.ndarray, phase: float) -> np.ndarray:
    vertices = meshes.vertices[meshes.vertex_range[row, 0] : meshes.vertex_range[row, 1]]
    return sweep(vertices, frames, meshes.sizes[row, 3], meshes.sizes[row, 4], phase)


@kernel
def _overlap_box(one: np.ndarray, other: np.ndarray) -> Box:
    """A box around all that the slices of two bodies have in common."""
    window = _EMPTY
    if _nonempty(_intersection(_box(one[SLICES]), _box(other[SLICES]))):
        for i in range(SLICES):
            for j in range(SLICES):
                shared = _intersection(_box(one[i]), _box(other[j]))
                if _nonempty(shared):
                    window = _union(window, shared)
    return window


@kernel
def _compare_all(meshes: MeshSet, frames: np.ndarray, phases: np.ndarray, image: Box) -> np.ndarray:
    count, flags = phases.shape[1], np.zeros((2, *phases.shape), np.bool_)
    seen, occluded = flags[0], flags[1]
    boxes, raster = np.empty((count, SLICES + 1, 4)), np.empty((WINDOW, WINDOW), np.uint8)
    for t in range(len(phases)):
        for a in range(count):
            _bound(meshes, a, frames[t, a], image, boxes[a])
            whole = _box(boxes[a, SLICES])
            seen[t, a] = _nonempty(whole)
            if seen[t, a] and (min(whole[:2]) <= 0 or whole[2] >= image[2] or whole[3] >= image[3]):
                raster.fill(1)  # at the edge, a box may be in the image and its body not
                pixels = _pixels(meshes, a, frames[t, a], phases[t, a])
                seen[t, a] = _rasterise(meshes, a, pixels, boxes[a], whole, raster, 1)
            for b in range(a):
                if occluded[t, a] and occluded[t, b]:
                    continue
                window = _overlap_box(boxes[a], boxes[b])
                if _nonempty(window):
                    raster.fill(0)
                    for row, stop_at in ((a, -1), (b, 1)):
                        pixels = _pixels(meshes, row, frames[t, row], phases[t, row])
                        if _rasterise(meshes, row, pixels, boxes[row], window, raster, stop_at):
                            occluded[t, a] = occluded[t, b] = True
    return flags
