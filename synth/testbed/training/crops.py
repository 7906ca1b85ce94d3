"""Cutting a square out of an example, at a random place, scale and turn."""

from dataclasses import dataclass

import cv2
import numpy as np

from synth.testbed.training.examples import IGNORED, Example
from tracking.detection.learned.maps import LENGTHS, USUAL_LENGTH

SIDE = 160
"""Of a crop, px."""

# Assumptions.
_ANYWHERE = 0.15  # share of the crops that do not look for an animal
_SPREAD = 0.42  # standard deviation of the logarithm of the chosen animal's length
_MOST_ZOOM = 1.6
_STRETCH = 0.08  # standard deviation of the logarithm of the stretch
_TURNED = 0.4  # share of the crops in which up may be any side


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
    planes, lengths = example.decoded(), example.lengths
    return [_cut(example, planes, lengths, rng) for _ in range(count)]


def _cut(
    example: Example,
    planes: tuple[np.ndarray, np.ndarray | None, np.ndarray | None],
    lengths: np.ndarray,
    rng: np.random.Generator,
) -> Crop:
    corner, span = _window(example, lengths, np.array(planes[0].shape[::-1]), rng)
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
    return Crop(cut(planes[0]), background, previous, *labels)


def _window(
    example: Example, lengths: np.ndarray, size: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The first column and row of a window of the picture, and its width and height."""
    asked = np.flatnonzero(example.kinds != IGNORED)
    zoom, middle = rng.uniform(0.5, 1.2), rng.random(2) * size
    if len(asked) and rng.random() > _ANYWHERE:
        chosen = asked[rng.integers(len(asked))]
        wanted = np.clip(USUAL_LENGTH * np.exp(rng.normal(-0.1, _SPREAD)), *LENGTHS)
        zoom = min(wanted / max(lengths[chosen], 1.0), _MOST_ZOOM)
        middle = example.outlines[chosen].mean(axis=0) + rng.uniform(-0.35, 0.35, 2) * SIDE / zoom
    span = np.rint(SIDE / zoom * np.exp(rng.normal(0, _STRETCH, 2))).astype(int)
    return np.clip(middle - span / 2, 0, np.maximum(size - span, 0)).astype(int), span


def _square(plane: np.ndarray, corner: np.ndarray, span: np.ndarray) -> np.ndarray:
    """A window as (SIDE, SIDE) pixels. Past the picture's edge, that edge is repeated."""
    window = plane[corner[1] : corner[1] + span[1], corner[0] : corner[0] + span[0]]
    width, height = np.maximum(1, np.rint(np.array(window.shape[::-1]) * SIDE / span)).astype(int)
    how = cv2.INTER_AREA if span.min() > 1.5 * SIDE else cv2.INTER_LINEAR
    small = cv2.resize(window, (width, height), interpolation=how)
    return cv2.copyMakeBorder(small, 0, SIDE - height, 0, SIDE - width, cv2.BORDER_REPLICATE)
