"""A camera's view without its fish, the noise on it, and the parts of it that hide fish."""

from collections.abc import Mapping

import cv2
import numpy as np
import pandas as pd

from tracking.detection.background_model import pixel_median, static_background
from tracking.detection.general.boxes import window
from tracking.formats.images import resized
from tracking.tables import BOX_COLUMNS

Pictures = Mapping[int, np.ndarray]
"""RGB frames by number."""

# Assumptions.
_MARGIN = 0.12  # lengths around a box, which may still hold fins and blur
_SMALL = 640  # px of width at which holes are filled and motion is judged
_NOISE_SIDE = 512  # px of the middle of a frame, in which noise is measured
_MOVED, _FAINTEST = 4.0, 8.0  # times a place's usual change, and grey levels that never count
_SPECK = np.ones((3, 3), np.uint8)


def corners(rows: pd.DataFrame, margin: float = 0.0) -> np.ndarray:
    """(N, 4) left, top, right and bottom from the picture's corner, `margin` lengths wider."""
    boxes = rows[BOX_COLUMNS].to_numpy(float)
    spare = margin * boxes[:, 2:].max(axis=1, keepdims=True) + 2 * bool(margin)
    return np.hstack((boxes[:, :2] - spare, boxes[:, :2] + boxes[:, 2:] + spare)) + 0.5


def box_mask(rows: pd.DataFrame, shape: tuple[int, ...], zoom: float = 1.0) -> np.ndarray:
    """The boolean pixels in or near the boxes, in a picture that is `zoom` times the frame."""
    mask = np.zeros(shape[:2], bool)
    for box in corners(rows, _MARGIN) * zoom:
        mask[window(box, shape)] = True
    return mask


def is_still(pictures: Pictures) -> bool:
    """Whether the camera stands still. Of a few pictures that cannot be told."""
    grey = [cv2.cvtColor(small(each), cv2.COLOR_RGB2GRAY) for each in pictures.values()]
    return static_background(grey) is not None


def empty_view(pictures: Pictures, rows: pd.DataFrame) -> np.ndarray:
    """Each pixel's median over the frames in which no fish is on it; inpainted if there are none.

    A covered pixel counts as black and as white in turn, which leaves the median alone.
    """
    shape = next(iter(pictures.values())).shape
    covered, masked = np.zeros(shape[:2], np.uint8), []
    for number, picture in pictures.items():
        mask = box_mask(rows[rows["frame"] == number], shape)
        filler = cv2.cvtColor((covered & 1) * np.uint8(255), cv2.COLOR_GRAY2RGB)
        masked.append(cv2.copyTo(filler, mask.view(np.uint8), picture.copy()))
        covered += mask
    return inpainted(pixel_median(masked), covered >= max(len(pictures) - 1, 1))


def inpainted(picture: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """The picture with its `holes` filled from their rims (Telea, 2004)."""
    if not holes.any():
        return picture
    lost = (small(holes.astype(np.uint8) * 255) > 0).astype(np.uint8)
    filled = cv2.inpaint(small(picture), cv2.dilate(lost, _SPECK), 3, cv2.INPAINT_TELEA)
    filled = cv2.resize(cv2.blur(filled, (3, 3)), picture.shape[1::-1])
    return np.where(holes[..., None], filled, picture)


def noise_level(pictures: Pictures, empty: np.ndarray) -> float:
    """The standard deviation of the frames' fine grain about the empty view, grey levels."""
    top, left = (max((side - _NOISE_SIDE) // 2, 0) for side in empty.shape[:2])
    part = np.s_[top : top + _NOISE_SIDE, left : left + _NOISE_SIDE, 1]
    levels = []
    for picture in list(pictures.values())[::3]:
        change = picture[part].astype(np.float32) - empty[part]
        grain = np.abs(change - cv2.blur(change, (5, 5)))
        levels.append(np.quantile(grain, 0.68))
    return float(np.median(levels))


def untracked_motion(
    pictures: Pictures, empty: np.ndarray, rows: pd.DataFrame
) -> tuple[dict[int, np.ndarray], float]:
    """By frame, a `small` mask of what has changed outside all boxes; and its share of all change.

    That is fish without a track, but also mirror images, shadows, weed and debris.
    """
    ground = cv2.blur(small(empty), (3, 3)).astype(np.float32)
    changes = []
    for picture in pictures.values():
        change = cv2.blur(small(picture), (3, 3)) - ground
        change -= np.median(change[::8, ::8], axis=(0, 1))
        changes.append(cv2.convertScaleAbs(cv2.transform(np.abs(change), np.full((1, 3), 1 / 3))))
    threshold = np.maximum(_MOVED * cv2.blur(pixel_median(changes), (15, 15)), _FAINTEST)
    masks, total = {}, 1
    for number, change in zip(pictures, changes, strict=True):
        moved = cv2.morphologyEx((change > threshold).view(np.uint8), cv2.MORPH_OPEN, _SPECK) > 0
        boxes = box_mask(rows[rows["frame"] == number], moved.shape, len(moved) / len(empty))
        masks[number], total = moved & ~boxes, total + int(moved.sum())
    return masks, sum(int(each.sum()) for each in masks.values()) / total


def small(picture: np.ndarray) -> np.ndarray:
    height, width = picture.shape[:2]
    scale = min(1.0, _SMALL / max(width, height))
    return resized(picture, (max(round(width * scale), 1), max(round(height * scale), 1)))
