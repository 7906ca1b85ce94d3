"""Local Maximal Occurrence (Liao et al. 2015), without Retinex as in Karpova and Haurum (2018)."""

import cv2
import numpy as np

STRIDE = 5
"""Patches are twice this wide and high, px."""
SCALES = 3
SILTP_RADII, SILTP_TOLERANCE = (3, 5), 0.3


def lomo(crop: np.ndarray) -> np.ndarray:
    """The colour part and then the texture part of an RGB crop, each of unit length."""
    colour, texture = [], []
    for _ in range(SCALES):
        hsv = cv2.cvtColor(crop, cv2.COLOR_RGB2HSV_FULL)
        colour.append(maximal_occurrence((hsv >> 5) @ np.array([1, 8, 64]), 8**3))
        texture += [maximal_occurrence(siltp(hsv[..., 2], radius), 3**4) for radius in SILTP_RADII]
        crop = cv2.resize(crop, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    parts = [np.log1p(np.concatenate(part, axis=None)) for part in (colour, texture)]
    return np.concatenate([part / np.linalg.norm(part) for part in parts]).astype(np.float32)


def siltp(value: np.ndarray, radius: int) -> np.ndarray:
    """Scale-invariant local ternary pattern of four neighbours: codes from 0 to 80."""
    padded, (height, width) = np.pad(value, radius, mode="edge"), value.shape
    codes = np.zeros(value.shape, np.int64)
    for row, column in ((1, 2), (2, 1), (1, 0), (0, 1)):
        other = padded[row * radius :, column * radius :][:height, :width]
        darker = other < (1 - SILTP_TOLERANCE) * value
        brighter = other > (1 + SILTP_TOLERANCE) * value
        codes = 3 * codes + darker + 2 * brighter
    return codes


def maximal_occurrence(codes: np.ndarray, count: int) -> np.ndarray:
    """(rows, count) the most often that each code occurs in any patch of each row of patches."""
    rows, columns = (side // STRIDE for side in codes.shape)
    cell = np.arange(rows * columns).reshape(rows, columns).repeat(STRIDE, 0).repeat(STRIDE, 1)
    places = cell * count + codes[: rows * STRIDE, : columns * STRIDE]
    cells = np.bincount(places.ravel(), minlength=rows * columns * count).reshape(rows, columns, -1)
    return (cells[:-1, :-1] + cells[1:, :-1] + cells[:-1, 1:] + cells[1:, 1:]).max(axis=1)
