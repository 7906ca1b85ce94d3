"""Cutting a square out of an example, at a random place, scale and turn."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial.distance import cdist

from synth.training.examples import IGNORED, Example
from tracking.detection.learned.heatmaps import LENGTHS, USUAL_LENGTH

SIDE = 128
"""Of a crop, px."""

# Assumptions.
_ANYWHERE = 0.15  # share of the crops that do not look for an animal
_CROWDED = 0.5  # lengths between the middles of two animals that may overlap
_CROWDED_ODDS = 4.0  # how many times as often as others these are chosen
_SPREAD = 0.4  # standard deviation of the logarithm of the chosen animal's length
_MOST_ZOOM = 1.6
_STRETCH = 0.08  # standard deviation of the logarithm of the stretch
_TURNED = 0.4  # share of the crops in which up may be any side
_BENT = 0.15  # and that are sheared along a wave
_WAVELENGTHS, _SLOPES = (60.0, 130.0), (0.4, 1.1)  # px, and the wave's steepest

_PIXELS = np.dstack(np.meshgrid(*[np.arange(SIDE, dtype=np.float32)] * 2))


@dataclass(frozen=True, eq=False)
class Crop:
    """Grey (SIDE, SIDE) pictures, and labels as in `Example`, some of which lie outside."""

    picture: np.ndarray
    background: np.ndarray | None
    previous: np.ndarray | None
    kinds: np.ndarray
    outlines: np.ndarray
    heads: np.ndarray
    motions: np.ndarray


def cut_crops(example: Example, count: int, rng: np.random.Generator) -> list[Crop]:
    """Several crops, which share the cost of decoding."""
    planes, odds = example.decoded(), interest(example)
    return [_cut(example, planes, odds, rng) for _ in range(count)]


def interest(example: Example) -> np.ndarray:
    """(N,) the odds that a crop is cut around each animal. Overlaps have the most to teach."""
    middles = example.outlines.mean(axis=1)
    near = cdist(middles, middles) < _CROWDED * np.minimum.outer(example.lengths, example.lengths)
    return np.where(near.sum(axis=1) > 1, _CROWDED_ODDS, 1.0) * (example.kinds != IGNORED)


def _cut(
    example: Example,
    planes: tuple[np.ndarray, np.ndarray | None, np.ndarray | None],
    odds: np.ndarray,
    rng: np.random.Generator,
) -> Crop:
    corner, span = _window(example, odds, np.array(planes[0].shape[::-1]), rng)
    zoom = SIDE / span
    turned = rng.random() < _TURNED
    signs = np.where(rng.random(2) < (0.5, 0.5 * turned), -1, 1)
    axes = slice(None, None, -1 if turned and rng.random() < 0.5 else 1)

    def place(points: np.ndarray) -> np.ndarray:
        from_middle = (points + 0.5 - corner) * zoom - SIDE / 2
        return (from_middle * signs)[..., axes] + SIDE / 2 - 0.5

    def cut(plane: np.ndarray) -> np.ndarray:
        square = _square(plane, corner, span)[:: signs[1], :: signs[0]]
        return np.ascontiguousarray(square.T if axes.step < 0 else square)

    background, previous = (None if plane is None else cut(plane) for plane in planes[1:])
    motions = (example.motions * zoom * signs)[:, axes]
    labels = example.kinds, place(example.outlines), place(example.heads), motions
    crop = Crop(cut(planes[0]), background, previous, *labels)
    shaped = np.isfinite(example.heads).any()  # a bare box says too little to be bent
    return _bent(crop, rng) if shaped and rng.random() < _BENT else crop


def _bent(crop: Crop, rng: np.random.Generator) -> Crop:
    """Shear a crop along a wave, which gives shapes that no rendered species has."""
    turn, phase = rng.uniform(0, 2 * np.pi, 2)
    wavenumber = 2 * np.pi / rng.uniform(*_WAVELENGTHS)
    along = np.array([np.cos(turn), np.sin(turn)], np.float32) * np.float32(wavenumber)
    across = np.array([-np.sin(turn), np.cos(turn)]) * rng.uniform(*_SLOPES) / wavenumber

    def shift(points: np.ndarray) -> np.ndarray:
        return np.sin(points @ along + np.float32(phase))[..., None] * across.astype(np.float32)

    def bend(plane: np.ndarray) -> np.ndarray:
        return cv2.remap(plane, origins, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

    origins = _PIXELS - shift(_PIXELS)  # exact, as the shear does not move points along the wave
    background, previous = (
        None if p is None else bend(p) for p in (crop.background, crop.previous)
    )
    middles = crop.outlines.mean(axis=1)
    motions = crop.motions + shift(middles + crop.motions) - shift(middles)
    outlines, heads = (points + shift(points) for points in (crop.outlines, crop.heads))
    return Crop(bend(crop.picture), background, previous, crop.kinds, outlines, heads, motions)


def _window(
    example: Example, odds: np.ndarray, size: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The first column and row of a window of the picture, and its width and height."""
    zoom, middle = rng.uniform(0.5, 1.2), rng.random(2) * size
    if odds.any() and rng.random() > _ANYWHERE:
        chosen = rng.choice(len(odds), p=odds / odds.sum())
        wanted = np.clip(USUAL_LENGTH * np.exp(rng.normal(0, _SPREAD)), *LENGTHS)
        zoom = min(wanted / max(example.lengths[chosen], 1.0), _MOST_ZOOM)
        middle = example.outlines[chosen].mean(axis=0) + rng.uniform(-0.3, 0.3, 2) * SIDE / zoom
    span = np.rint(SIDE / zoom * np.exp(rng.normal(0, _STRETCH, 2))).astype(int)
    return np.clip(middle - span / 2, 0, np.maximum(size - span, 0)).astype(int), span


def _square(plane: np.ndarray, corner: np.ndarray, span: np.ndarray) -> np.ndarray:
    """A window as (SIDE, SIDE) pixels. Past the picture's edge, that edge is repeated."""
    window = plane[corner[1] : corner[1] + span[1], corner[0] : corner[0] + span[0]]
    width, height = np.maximum(1, np.rint(np.array(window.shape[::-1]) * SIDE / span)).astype(int)
    how = cv2.INTER_AREA if span.min() > 1.5 * SIDE else cv2.INTER_LINEAR
    small = cv2.resize(window, (width, height), interpolation=how)
    return cv2.copyMakeBorder(small, 0, SIDE - height, 0, SIDE - width, cv2.BORDER_REPLICATE)
