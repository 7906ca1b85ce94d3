"""Random crops of colour examples, zoomed, turned, recoloured and degraded as real pictures are."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from synth.training.examples import IGNORED, Example
from tracking.detection.general.backbone import PATCH

TOKENS = (20, 28)
"""Rows and columns of a crop's tokens."""
SIZE = np.array(TOKENS[::-1]) * PATCH
"""Width and height of a crop, px."""

# Assumptions.
_USUAL_SIDE = 500.0  # px, the geometric mean of a picture's sides at zoom 1
_ZOOMS = (0.6, 2.2)
_LENGTHS = (17.0, 380.0)  # px, between which the fish that a crop is about is kept if it can be
_ON_ANIMAL = 0.8  # share of the crops that are placed on an animal
_TURNS = (0.7, 0.2, 0.1)  # shares of the crops that are upright, tilted and on their side
_COARSEST = 3.0  # crop pixels for each pixel of a camera of low resolution


@dataclass(frozen=True, eq=False)
class ColourCrop:
    """An RGB picture of `SIZE`, with an example's outlines and heads. Its corner is at (0, 0)."""

    image: np.ndarray
    outlines: np.ndarray
    heads: np.ndarray


def random_crop(example: Example, rng: np.random.Generator) -> ColourCrop:
    """A crop that mostly shows an animal, whether a fish or not."""
    image = cv2.imdecode(np.frombuffer(example.picture, np.uint8), cv2.IMREAD_COLOR)[..., ::-1]
    size = np.array(image.shape[1::-1])
    low, high = np.multiply(_ZOOMS, _USUAL_SIDE / math.sqrt(size.prod()))
    centre = rng.random(2) * size
    zoom = _log_uniform(rng, low, high)
    chances = (example.kinds != IGNORED) * example.lengths  # else schools would outvote large fish
    if chances.any() and rng.random() < _ON_ANIMAL:
        outline = example.outlines[rng.choice(len(chances), p=chances / chances.sum())]
        fitting = np.divide(_LENGTHS, max(1.0, np.ptp(outline, axis=0).max()))
        zoom = _log_uniform(rng, *np.clip(fitting, low, high))
        centre = outline.mean(axis=0) + rng.uniform(-0.4, 0.4, 2) * SIZE / zoom
    turn = _orientation(rng)
    reach = np.minimum(np.abs(turn.T) @ SIZE / zoom, size) / 2
    centre = np.clip(centre, reach, size - reach)
    linear = zoom * np.diag(np.exp(np.array([1, -1]) * rng.normal(0, 0.07))) @ turn
    shift = SIZE / 2 - linear @ centre
    crop = _degraded(_recoloured(_warped(image, linear, shift, zoom), rng), zoom, rng)
    outlines, heads = ((at + 0.5) @ linear.T + shift for at in (example.outlines, example.heads))
    return ColourCrop(crop, outlines, heads)


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def _orientation(rng: np.random.Generator) -> np.ndarray:
    """A flip, and at times a tilt or a quarter turn, as of a camera that was mounted so."""
    degrees = rng.choice([0.0, rng.normal(0, 15), 90.0 * int(rng.integers(1, 4))], p=_TURNS)
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return np.array([[cos, -sin], [sin, cos]]) * (rng.choice([-1, 1]), 1)


def _warped(image: np.ndarray, linear: np.ndarray, shift: np.ndarray, zoom: float) -> np.ndarray:
    if zoom < 0.8:
        image = cv2.GaussianBlur(image, (0, 0), 0.35 / zoom)
    matrix = np.column_stack((linear, shift + linear @ (0.5, 0.5) - 0.5))
    return cv2.warpAffine(image, matrix, SIZE.tolist(), flags=cv2.INTER_CUBIC)


def _recoloured(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    colours = image.astype(np.float32) / 255
    grey = cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY)[..., None]
    colours = grey + (colours - grey) * (0.0 if rng.random() < 0.06 else rng.uniform(0.6, 1.5))
    if rng.random() < 0.15:  # contrast stretched, channel by channel
        low, high = np.percentile(colours[::4, ::4], (1, 99), axis=(0, 1)).astype(np.float32)
        colours = (colours - low) / np.maximum(high - low, 0.25)
    else:
        colours += (colours - colours.mean(axis=(0, 1))) * rng.uniform(-0.3, 0.3)
    gains = (rng.lognormal(0, 0.08, 3) * rng.lognormal(0, 0.12)).astype(np.float32)
    colours = cv2.pow(colours.clip(0, 1), rng.lognormal(0, 0.15)) * gains
    return (colours.clip(0, 1) * 255 + 0.5).astype(np.uint8)


def _degraded(image: np.ndarray, zoom: float, rng: np.random.Generator) -> np.ndarray:
    """As a small, compressed picture looks once the detector has enlarged it."""
    coarseness = _log_uniform(rng, 1.0, _COARSEST)
    if rng.random() < 0.45 or coarseness < zoom:
        return image
    small = cv2.resize(
        image, (SIZE / coarseness).astype(int).tolist(), interpolation=cv2.INTER_AREA
    )
    file = cv2.imencode(".jpg", small, (cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(55, 96))))[1]
    return cv2.resize(cv2.imdecode(file, 1), SIZE.tolist(), interpolation=cv2.INTER_CUBIC)
