"""Random patterns that stand for whatever else is in a real picture: stones, rims, cables, print.

Most are dead leaves (Lee, Mumford and Huang, 2001): shapes of all sizes dropped on each other.
"""

import string

import cv2
import numpy as np

_SIDE = 384  # px


def clutter_sheet(rng: np.random.Generator) -> np.ndarray:
    """One (384, 384) float32 pattern, from about -1 to 1."""
    sheet = np.full((_SIDE, _SIDE), 128, np.uint8)
    shapes = (_leaf, _stroke, _slab, _print)
    shares = rng.dirichlet((1.5, 0.6, 0.3, 0.2))
    smallest = rng.uniform(1, 5)
    for shape in rng.choice(len(shapes), int(np.exp(rng.uniform(3, 7.5))), p=shares):
        radius = min(smallest / np.sqrt(rng.random() + 1e-4), 70)  # density ∝ radius⁻³
        shapes[shape](sheet, rng.integers(_SIDE, size=2), radius, int(rng.integers(256)), rng)
    soft = cv2.GaussianBlur(sheet.astype(np.float32) / 128 - 1, (0, 0), rng.uniform(0.4, 1.3))
    for cells in (6, 20, 60, 150):
        soft += _clouds(rng, cells) * (0.25 * rng.random() ** 2)
    return soft


def debris_sheet(rng: np.random.Generator) -> np.ndarray:
    """A (384, 384) float32 pattern of a few ragged flecks and clouds, from 0 to 1."""
    cells = int(4 * 18 ** rng.random())
    field = _clouds(rng, cells) + 0.6 * _clouds(rng, 2 * cells) + 0.35 * _clouds(rng, 5 * cells)
    covered = min(0.25, rng.uniform(0.15, 1.2) / cells)
    return np.clip((field - float(np.quantile(field, 1 - covered))) * rng.uniform(1, 6), 0, 1)


def _clouds(rng: np.random.Generator, cells: int) -> np.ndarray:
    coarse = rng.standard_normal((cells, cells), np.float32)
    return cv2.resize(coarse, (_SIDE, _SIDE), interpolation=cv2.INTER_CUBIC)


def _leaf(
    sheet: np.ndarray, at: np.ndarray, radius: float, level: int, rng: np.random.Generator
) -> None:
    axes = (2 * radius, 2 * radius * rng.uniform(0.2, 1))
    cv2.ellipse(sheet, (at.tolist(), axes, rng.uniform(0, 180)), level, -1, cv2.LINE_AA)


def _stroke(
    sheet: np.ndarray, at: np.ndarray, radius: float, level: int, rng: np.random.Generator
) -> None:
    heading = rng.uniform(0, 2 * np.pi) + np.arange(8) * rng.normal(0, 0.25) * rng.integers(2)
    steps = np.column_stack((np.cos(heading), np.sin(heading))) * radius * rng.uniform(0.3, 2)
    points = (at + steps.cumsum(axis=0)).astype(np.int32)
    cv2.polylines(sheet, [points], False, level, int(rng.integers(1, 5)), cv2.LINE_AA)


def _slab(
    sheet: np.ndarray, at: np.ndarray, radius: float, level: int, rng: np.random.Generator
) -> None:
    corners = at + rng.normal(0, 2.5 * radius, (4, 2))
    cv2.fillConvexPoly(sheet, cv2.convexHull(corners.astype(np.int32)), level, cv2.LINE_AA)


def _print(
    sheet: np.ndarray, at: np.ndarray, radius: float, level: int, rng: np.random.Generator
) -> None:
    text = "".join(rng.choice(list(string.digits + string.ascii_letters + ":-/="), 4))
    cv2.putText(sheet, text, at.tolist(), cv2.FONT_HERSHEY_SIMPLEX, 0.2 + radius / 15, level, 1)
