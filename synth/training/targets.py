"""The maps that the network should answer a crop with, and how much each cell counts.

Peaks are Gaussians that lie along the body, and every cell under a peak learns the box, as in
TTFNet (Liu et al., 2020), which needs far fewer steps than one cell for each animal.
"""

from typing import NamedTuple

import numpy as np

from synth.training.crops import SIDE, Crop
from synth.training.examples import IGNORED
from tracking.detection.learned.heatmaps import CENTRE, HEAD, LENGTHS, STRIDE, UNIT, cell_centres

_GRID = cell_centres(np.arange(SIDE // STRIDE, dtype=np.float32))

# Assumptions.
_LEAST_INSIDE = 0.25  # share of an outline that the crop must hold
_SIZES = (0.7 * LENGTHS[0], 1.5 * LENGTHS[1])  # px; outside these an animal is not asked for
_NO_ANIMAL = 2 * LENGTHS[1]  # px from which the parts of one are taught as none
_LEAST_SIGMA, _SIGMA_SHARE = 2.1, 0.3  # px, and share of the outline's standard deviation
_HEAD_SHARE = 0.025  # of the length, added to the least sigma
_REACH = 0.08  # height of a peak down to which its cells learn the offsets
_BODY = 4.0  # squared Mahalanobis distance within which an ignored animal hides the maps
_SLACK = 8.0  # px added to a size before an error is measured against it
_SIDE_WEIGHT = 0.5  # of the cells at the head, against those at the middle


class Targets(NamedTuple):
    """Maps of (rows, columns) cells.

    Attributes:
        peaks, peak_weights: (2, ...) for the middle and the head.
        offsets, offset_weights: (8, ...) as in `maps.OFFSETS`.
        kinds, kind_weights: The class, from 0. An animal's weights sum to about 1.
    """

    peaks: np.ndarray
    peak_weights: np.ndarray
    offsets: np.ndarray
    offset_weights: np.ndarray
    kinds: np.ndarray
    kind_weights: np.ndarray


def crop_targets(crop: Crop) -> Targets:
    """The targets of a crop, whose edges cut animals as those of a picture do."""
    inside = _in_crop(crop.outlines)
    seen = inside.any(axis=1) & (np.ptp(crop.outlines, axis=1).max(axis=1) < _NO_ANIMAL)
    outlines, inside, heads = crop.outlines[seen], inside[seen], crop.heads[seen]
    lengths = np.hypot(*np.ptp(outlines, axis=1).T)
    asked = (crop.kinds[seen] != IGNORED) & (inside.mean(axis=1) >= _LEAST_INSIDE)
    asked &= (lengths >= _SIZES[0]) & (lengths <= _SIZES[1])
    middles, spreads = _moments(outlines, inside)

    bodies = _distances(middles, spreads + STRIDE**2 * np.eye(2)) < _BODY
    headless = np.isnan(heads).any(axis=1)
    hidden = np.stack((bodies[~asked].any(axis=0), bodies[~asked | headless].any(axis=0)))
    if not asked.any():
        cells = np.zeros((8, *hidden.shape[1:]), np.float32)
        return Targets(cells[:2], ~hidden, cells, cells, cells[0].astype(np.int64), cells[0])

    sigmas = (_LEAST_SIGMA + _HEAD_SHARE * lengths[asked])[:, None, None]
    bumps = np.empty((2, asked.sum(), *hidden.shape[1:]), np.float32)
    bumps[CENTRE] = _bumps(
        middles[asked], _SIGMA_SHARE**2 * spreads[asked] + _LEAST_SIGMA**2 * np.eye(2)
    )
    bumps[HEAD] = _bumps(heads[asked], sigmas**2 * np.eye(2))
    peaks = bumps.max(axis=1)
    owner, weights = _owners(bumps)
    corners = _corners(outlines[asked], inside[asked])
    values = np.hstack((corners, heads[asked].clip(-SIDE, 2 * SIDE), crop.motions[seen][asked]))
    offsets, scales = _offsets(values, owner)
    kinds = crop.kinds[seen][asked][owner] - 1
    return Targets(peaks, ~hidden | (peaks > _REACH), offsets, scales * weights, kinds, weights)


def _in_crop(points: np.ndarray) -> np.ndarray:
    return np.asarray(((points > -1) & (points < SIDE)).all(axis=-1))


def _moments(outlines: np.ndarray, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The means (N, 2) and covariances (N, 2, 2) of the points inside."""
    shares = (inside / inside.sum(axis=1, keepdims=True))[..., None]
    middles = (outlines * shares).sum(axis=1)
    around = outlines - middles[:, None]
    return middles, (around * shares).transpose(0, 2, 1) @ around


def _distances(centres: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """(N, rows, columns) squared Mahalanobis distances of the cells."""
    inverse = np.linalg.inv(covariances).astype(np.float32)[..., None, None]
    x, y = (_GRID - centres.astype(np.float32)[..., None]).transpose(1, 0, 2)
    x, y = x[:, None, :], y[:, :, None]
    return inverse[:, 0, 0] * x * x + 2 * inverse[:, 0, 1] * x * y + inverse[:, 1, 1] * y * y


def _bumps(centres: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Gaussians whose highest cell is 1, or nothing for a centre that is not in the crop."""
    present = _in_crop(centres)
    distances = _distances(np.where(present[:, None], centres, 0), covariances)
    distances -= distances.min(axis=(1, 2), keepdims=True)
    return np.exp(-0.5 * np.minimum(distances, 40)) * present[:, None, None]


def _owners(bumps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which animal each cell describes, and with what weight."""
    owner = bumps.max(axis=0).argmax(axis=0)
    shares = np.array([[1], [_SIDE_WEIGHT]], np.float32) / np.maximum(bumps.sum(axis=(2, 3)), 1)
    own = np.take_along_axis(bumps, owner[None, None], axis=1)[:, 0]
    return owner, (own * (own > _REACH) * shares[:, owner]).sum(axis=0)


def _corners(outlines: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """(N, 4) the boxes of what the crop holds, out to its edge where an outline crosses that."""
    near = (inside | np.roll(inside, 1, axis=1) | np.roll(inside, -1, axis=1))[..., None]
    low = np.where(near, outlines, np.inf).min(axis=1)
    high = np.where(near, outlines, -np.inf).max(axis=1)
    return np.hstack((low, high)).clip(-0.5, SIDE - 0.5)


def _offsets(values: np.ndarray, owner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The offset maps of (N, 8) corners, heads and motions, and what makes errors relative."""
    sizes = values[:, 2:4] - values[:, :2]
    halves = np.hypot(*sizes.T)[:, None] / 2
    against = np.hstack((sizes, sizes, halves, halves, halves, halves)) + _SLACK
    scales = (np.isfinite(values) * UNIT / against).astype(np.float32)
    offsets = np.nan_to_num(values).astype(np.float32).T[:, owner]
    offsets[0:6:2] -= _GRID
    offsets[1:6:2] -= _GRID[:, None]
    return offsets / np.float32(UNIT), scales.T[:, owner]
