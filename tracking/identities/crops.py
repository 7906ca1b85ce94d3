"""Crops of fish: head first, straightened along the midline, and relative to the background.

Lengths are in steps of the crop, of which a usual fish is `STEPS` long.
"""

import cv2
import numpy as np

from tracking.formats.images import Planes

STEPS = 64
ALONG, ACROSS = 48, 16
"""The size of a crop. It starts a little ahead of the snout, and leaves out the beating tail."""
_COLOUR_CELLS = (6, 2)
FEATURES = ALONG * ACROSS // 2 + 2 * _COLOUR_CELLS[0] * _COLOUR_CELLS[1] + 1
"""The length of a crop's description. The last value is the brightness of the background."""

# Assumptions.
_BEFORE_SNOUT = 4
_DARK = 8.0  # grey levels added before the logarithm, so that noise in the dark stays small
_CHROMA = 0.02  # of log luma that a level of chroma counts for
_OUTLINE = 0.2  # share of a fish's strongest contrast below which a pixel is not its own
_SNOUT = 0.35  # share of the head's thickest section at which the snout is taken to be
_STIFFNESS = np.diag([1e-6, 1e-4, 5e-4, 5e-4])  # ridge on the midline's coefficients

# The patch in which the body is looked for, from the head, and the corridors that close in on it.
_X, _Y = np.arange(-16, 56, 2, dtype=np.float32), np.arange(-22, 23, 2, dtype=np.float32)
_CORRIDORS = [7 + np.maximum(_X, 0) * widening for widening in (0.3, 0.12, 0.02)]
_FRONT = (_X >= 0) & (_X < STEPS // 3)
_POWERS = (np.maximum(_X, -_BEFORE_SNOUT)[:, None] / STEPS) ** np.arange(4)
_POWERS[_X < 0, 2:] = 0


def describe_crops(
    planes: Planes, background: Planes, head: np.ndarray, step: np.ndarray
) -> np.ndarray:
    """(N, FEATURES) for fish that touch no other.

    A crop is folded along the midline, into the mean of its two sides and how far they differ. It
    is then the same whichever way the fish bends, is lit or, in a side view, is heading.

    Args:
        head: (N,) x + iy in the luma plane, px.
        step: (N,) likewise, for a step from the head roughly toward the tail.
    """
    head, step = head[:, None, None], step[:, None, None]
    patch = head + step * (_X + 1j * _Y[:, None])
    contrast = _log_luma(planes, patch) - _log_luma(background, patch)
    flicker = np.median(contrast[:, ::2, ::3], axis=(1, 2), keepdims=True)
    places = head + step * _straightening(*_midlines(np.abs(contrast - flicker)))
    empty = _log_luma(background, places)
    crops = _log_luma(planes, places) - empty - flicker
    crops = (crops[..., ::2] + crops[..., 1::2]) / 2
    one, other = crops[:, : ACROSS // 2], crops[:, : ACROSS // 2 - 1 : -1]
    parts = [one + other, np.abs(one - other)]
    for index in (1, 2):
        colour = np.zeros(places.shape, np.float32)
        if len(planes) == len(background) > 1:
            at = (places - 0.5 - 0.5j) / 2
            colour = _sampled(planes[index], at) - _sampled(background[index], at)
        along, across = _COLOUR_CELLS
        folded = (colour + colour[:, ::-1])[:, : ACROSS // 2]
        cells = folded.reshape(len(head), across, -1, along, ALONG // along)
        parts.append(_CHROMA * cells.mean(axis=(2, 4)))
    parts.append(empty.mean(axis=(1, 2)))
    return np.hstack([part.reshape(len(head), -1) for part in parts])


def _sampled(plane: np.ndarray, places: np.ndarray) -> np.ndarray:
    """A plane's values at places (N, H, W), which are x + iy."""
    grid = places.astype(np.complex64).view(np.float32).reshape(len(places), -1, 2)
    values = cv2.remap(plane, grid, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return values.reshape(places.shape).astype(np.float32)


def _log_luma(planes: Planes, places: np.ndarray) -> np.ndarray:
    return np.log(_sampled(planes[0], places) + np.float32(_DARK))


def _midlines(strength: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cubics (N, X) through the centroids of the bodies' sections, and the sections' masses."""
    strongest = strength[:, np.abs(_Y) <= 4][..., _FRONT].max(axis=1).mean(axis=1)
    body = np.maximum(strength - _OUTLINE * strongest[:, None, None], 0)
    middle = np.zeros((len(body), len(_X)), np.float32)
    for corridor in _CORRIDORS:
        own = body * (np.abs(_Y[:, None] - middle[:, None]) < corridor)
        mass = own.sum(axis=1) + np.float32(1e-6)
        weight = np.sqrt(mass / mass.max(axis=1, keepdims=True)) * (_X > -_BEFORE_SNOUT)
        weighted, centroids = weight[:, None] * _POWERS.T, (_Y @ own / mass)[..., None]
        cubics = np.linalg.solve(weighted @ _POWERS + _STIFFNESS, weighted @ centroids)
        middle = (cubics[..., 0] @ _POWERS.T).astype(np.float32)
    return middle, mass


def _snouts(mass: np.ndarray) -> np.ndarray:
    """(N,) where each body begins, between the patch's columns."""
    rows, inside = np.arange(len(mass)), int(np.searchsorted(_X, STEPS // 8))
    level = _SNOUT * mass[:, _FRONT].max(axis=1)
    thin = mass[:, inside::-1] < level[:, None]
    last = np.where(thin.any(axis=1), inside - thin.argmax(axis=1), 0)
    before, after = mass[rows, last], mass[rows, last + 1]
    share = np.clip((level - before) / np.maximum(after - before, 1e-6), 0, 1)
    return np.asarray(_X[last] + share * (_X[1] - _X[0]))


def _straightening(middle: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """Places (N, ACROSS, ALONG) in the patches, by arc length and along the midlines' normals."""
    curves = _X + 1j * middle
    tangents = np.gradient(curves, axis=1)
    arcs, normals = np.cumsum(np.abs(tangents), axis=1), 1j * tangents / np.abs(tangents)
    along, across = np.arange(ALONG) - _BEFORE_SNOUT, np.arange(ACROSS)[:, None] - (ACROSS - 1) / 2
    places = np.empty((len(middle), ACROSS, ALONG), complex)
    for fish, (arc, snout) in enumerate(zip(arcs, _snouts(mass), strict=True)):
        at = np.interp(snout, _X, arc) + along
        places[fish] = np.interp(at, arc, curves[fish]) + across * np.interp(at, arc, normals[fish])
    return places
