"""Vertex clustering and midpoint subdivision to a budget of triangles, in body lengths.

Triangles are (F, 3, 5) arrays: three corners, each a position and a place in the texture.
"""

import cv2
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from synth.bodies.orientation import area_vectors

RENDERED_TRIANGLES = 6000
"""A mesh with more triangles is simplified to about this many."""

_LONGEST = 0.1  # a triangle that spans more of the length would cut the corner of a bend
_WELD = 1e-6
_LEAST_ALPHA = 20  # of 255; a surface that stops less light is a hole
_MOST_OPEN = 1.0  # (length of open edges)² over area, above which a surface encloses nothing


def indexed(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Vertices (V, ·) and int32 faces (F, 3) in which equal corners are one vertex."""
    flat = corners.reshape(-1, corners.shape[2])
    first, labels = _groups(np.rint(flat / _WELD))
    return flat[first], labels.reshape(-1, 3).astype(np.int32)


def sort_solids(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The triangles with every solid facing out, and (F,) whether each is part of a sheet."""
    faces = indexed(corners[..., :3])[1]
    edges = np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1).reshape(-1, 2)
    edge = _groups(np.sort(edges, axis=1))[1]
    uses = np.bincount(edge)[edge]
    balance = np.bincount(edge, np.sign(edges[:, 0] - edges[:, 1]))[edge]
    face = np.arange(len(edges)) // 3
    shell = _components(face[uses == 2], len(faces) + edge[uses == 2], len(faces))
    lengths = np.linalg.norm(corners[..., :3] - np.roll(corners[..., :3], -1, axis=1), axis=2)
    is_open = (uses == 1) | ((uses == 2) & (balance != 0))
    rim = np.bincount(shell[face], lengths.ravel() * is_open)
    areas = area_vectors(corners)
    is_sheet = rim**2 > _MOST_OPEN * np.bincount(shell, np.linalg.norm(areas, axis=1))
    middles = corners[..., :3].mean(axis=1)
    centres = np.stack([_means(shell, column) for column in middles.T], axis=1)
    inside_out = np.bincount(shell, np.sum((middles - centres[shell]) * areas, axis=1)) < 0
    return np.where(inside_out[shell, None, None], corners[:, ::-1], corners), is_sheet[shell]


def fit_budget(corners: np.ndarray, sheet: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Simplify a fine mesh or subdivide a coarse one; `sheet` follows the triangles."""
    if len(corners) > RENDERED_TRIANGLES:
        return _simplified(corners, sheet)
    while np.ptp(corners[..., 0], axis=1).max() > _LONGEST and 4 * len(sheet) <= RENDERED_TRIANGLES:
        corners, sheet = _quartered(corners), np.repeat(sheet, 4)
    return corners, sheet


def cut_out(corners: np.ndarray, alpha: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The triangles without what an (H, W) uint8 `alpha` makes invisible, and the source of each.

    Those on the edge of a hole are subdivided, so that masks and boxes follow what is seen.
    """
    is_seen = alpha >= _LEAST_ALPHA
    sums = cv2.integral(is_seen.astype(np.uint8))
    source = np.arange(len(corners))
    kept: list[tuple[np.ndarray, np.ndarray]] = []
    budget = len(corners) + RENDERED_TRIANGLES // 2
    while True:
        texels = texel_at(corners[..., 3:], alpha)
        (x0, y0), (x1, y1) = texels.min(axis=1).T, texels.max(axis=1).T + 1
        seen, area = (
            sums[y1, x1] - sums[y0, x1] - sums[y1, x0] + sums[y0, x0],
            (x1 - x0) * (y1 - y0),
        )
        is_edge = (seen > 0) & (seen < area)
        budget -= int(np.count_nonzero(seen == area))
        is_split = is_edge & (area > 4) & (4 * is_edge.sum() <= budget)
        x, y = texel_at(corners[..., 3:].mean(axis=1), alpha).T
        is_kept = is_seen[y, x] & ~is_split
        kept.append((corners[is_kept], source[is_kept]))
        if not is_split.any():
            return np.concatenate([c for c, _ in kept]), np.concatenate([s for _, s in kept])
        corners, source = _quartered(corners[is_split]), np.repeat(source[is_split], 4)


def texel_at(uv: np.ndarray, image: np.ndarray) -> np.ndarray:
    """The column and row of an image at (..., 2) places from 0 to 1."""
    size = np.array(image.shape[1::-1])
    return np.clip(uv * size, 0, size - 1).astype(int)


def _quartered(corners: np.ndarray) -> np.ndarray:
    points = np.concatenate([corners, (corners + np.roll(corners, -1, axis=1)) / 2], axis=1)
    return points[:, [0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5]].reshape(-1, 3, corners.shape[2])


def _simplified(corners: np.ndarray, sheet: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Vertex clustering on a grid, which keeps the texture's islands apart."""
    vertices, faces = indexed(corners)
    island = _components(faces.ravel(), np.roll(faces, 1, axis=1).ravel(), len(vertices))
    cell = np.sqrt(np.linalg.norm(area_vectors(corners), axis=1).sum() / RENDERED_TRIANGLES)
    while True:
        cluster = _groups(np.floor(vertices[:, :3] / cell))[1]
        kept = (cluster[faces] != np.roll(cluster[faces], 1, axis=1)).all(axis=1)
        if kept.sum() <= RENDERED_TRIANGLES:
            break
        cell *= 1.02 * np.sqrt(kept.sum() / RENDERED_TRIANGLES)
    # An island that wraps around the body meets itself: its two rims must not be averaged.
    patch = _groups(np.column_stack([cluster, island, np.floor(vertices[:, 3:] * 2)]))[1]
    groups = (cluster, cluster, cluster, patch, patch)
    merged = [_means(g, column)[g] for g, column in zip(groups, vertices.T, strict=True)]
    return np.stack(merged, axis=1)[faces[kept]], sheet[kept]


def _groups(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index of one row of each distinct kind, and the kind of every row."""
    order = np.lexsort(rows.T)
    is_new = np.r_[True, np.diff(rows[order], axis=0).any(axis=1)]
    labels = np.empty(len(rows), np.int64)
    labels[order] = np.cumsum(is_new) - 1
    return order[is_new], labels


def _components(a: np.ndarray, b: np.ndarray, count: int) -> np.ndarray:
    """Labels from 0 of the first `count` nodes of the graph with edges from `a` to `b`."""
    size = max(count, int(b.max(initial=0)) + 1)
    graph = coo_array((np.ones(len(a), bool), (a, b)), shape=(size, size))
    return np.unique(connected_components(graph, directed=False)[1][:count], return_inverse=True)[1]


def _means(labels: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(labels, values) / np.bincount(labels)
