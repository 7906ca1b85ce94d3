"""Tracklets in one camera, px: mutual nearest neighbours that pass a gate and a ratio test."""

import numpy as np
from scipy.spatial import KDTree

from tracking.geometry.arrays import Array

_FRAME_APART = 1e6  # pixels between frames, so that one tree serves them all
GATE = 2.5
"""The largest error of prediction in a link, in 90th percentiles of that error."""
RIVAL_RATIO = 3.0
"""How many times farther than the link's own error the next best detection must be."""
NEIGHBOUR_SECONDS = 0.15
"""A head that appears or vanishes within this much swimming may have changed places."""


def link_neighbours(frame: np.ndarray, pixels: Array, fps: float) -> tuple[np.ndarray, Array]:
    """Link detections (N,), (N, 2) of consecutive frames where no other hypothesis is plausible.

    Returns:
        Each detection's predecessor (N,), or -1, and its velocity (N, 2) in pixels a frame.
    """
    previous = np.full(len(frame), -1)
    places = np.column_stack([pixels, frame * _FRAME_APART])
    tree = KDTree(places)
    first, second, _, _ = _mutual(tree, places, np.zeros_like(pixels), np.zeros_like(pixels))
    if not len(first):
        return previous, np.zeros_like(pixels)
    arriving, leaving = np.zeros_like(pixels), np.zeros_like(pixels)
    arriving[second] = leaving[first] = pixels[second] - pixels[first]
    step = np.median(np.linalg.norm(leaving[first], axis=1))

    first, second, error, rival = _mutual(tree, places, arriving, leaving)
    if not len(first):
        return previous, np.zeros_like(pixels)
    gate = max(GATE * np.percentile(error, 90), step, 1.0)
    near = error < gate
    first, second, error, rival = first[near], second[near], error[near], rival[near]
    radius = max(2.5 * gate, NEIGHBOUR_SECONDS * fps * step)
    safe = rival > RIVAL_RATIO * error + gate
    safe &= ~_near_unlinked(places, first, radius) & ~_near_unlinked(places, second, radius)
    previous[second[safe]] = first[safe]
    return previous, _velocities(pixels, first, second)


def number_tracklets(previous: np.ndarray, longest: int) -> np.ndarray:
    """Label each tracklet by its first detection, cutting tracklets to `longest` frames."""
    index = np.arange(len(previous))
    head = np.where(previous < 0, index, previous)
    while (head[head] != head).any():
        head = head[head]
    order = np.argsort(head, kind="stable")
    position = index - np.searchsorted(head[order], head[order])
    length = np.bincount(head, minlength=1)[head[order]]
    part = np.ceil(length / np.ceil(length / longest)).astype(int)
    head[order] = order[index - position % part]
    return head


def _mutual(
    tree: KDTree, places: Array, arriving: Array, leaving: Array
) -> tuple[np.ndarray, np.ndarray, Array, Array]:
    """Pairs that predict each other best: both ends, the error, and the next best's error."""
    tick = np.full((len(places), 1), _FRAME_APART)
    limit = _FRAME_APART / 2
    ahead, to = tree.query(places + np.hstack([arriving, tick]), 2, distance_upper_bound=limit)
    behind, back = tree.query(places - np.hstack([leaving, tick]), 2, distance_upper_bound=limit)
    first = np.flatnonzero(np.isfinite(ahead[:, 0]))
    first = first[back[to[first, 0], 0] == first]
    second = to[first, 0]
    error = np.minimum(ahead[first, 0], behind[second, 0])
    return first, second, error, np.minimum(ahead[first, 1], behind[second, 1])


def _near_unlinked(places: Array, linked: np.ndarray, radius: float) -> np.ndarray:
    """Which of the linked detections have an unlinked one of their frame within `radius`."""
    loose = KDTree(np.delete(places, linked, axis=0))
    return np.isfinite(loose.query(places[linked], distance_upper_bound=radius)[0])


def _velocities(pixels: Array, first: np.ndarray, second: np.ndarray) -> Array:
    """Central differences over up to two links either way."""
    before, after = np.arange(len(pixels)), np.arange(len(pixels))
    before[second], after[first] = first, second
    has_before, has_after = np.zeros(len(pixels)), np.zeros(len(pixels))
    has_before[second] = has_after[first] = 1
    links = has_before + has_before[before] + has_after + has_after[after]
    return (pixels[after[after]] - pixels[before[before]]) / np.maximum(links, 1)[:, None]
