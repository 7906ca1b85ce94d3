"""Whether far fewer fish were tracked than the user said there are, or than move in the picture.

What moves is counted by plain background subtraction on a few frames, whichever detector ran.
"""

import cv2
import numpy as np
import pandas as pd

from tracking.checks.monitor import FrameMonitor
from tracking.detection.background_model import BackgroundModel, pixel_median
from tracking.detection.classical.blobs import Blob, find_blobs
from tracking.detection.region import inside
from tracking.errors import warn

# Assumptions, each checked on real and rendered footage.
_WELL_COVERED, _FAR_FEWER = 0.9, 0.75  # shares of the stated fish: a warning, and a problem
_FEWEST_PICTURES = 5
_NOISE_FACTOR = 5.0  # times a pixel's median contrast
_FAINTEST = 10  # contrast, of 250
_SMALLEST = 6.0  # px² of the sampled picture
_PLAIN = 40  # contrast from which a blob counts where no tracked fish sets the scale
_ELONGATED = 1.8  # its length over its width, likewise
_LASTING = 0.8  # share of the frames that must then have such blobs, as drifting debris does not
_LIKE_STRENGTH, _LIKE_AREA = 0.6, 0.35  # of a tracked fish's blob, from which another is a fish
_MIRROR_IMAGES = 1.5  # that a tracked fish may have, on average


def warn_of_stated_count(fish: int, rows: int, frames: int) -> bool:
    """Compare the rows of a result with `fish` in each of `frames`. True if it raised a problem."""
    share = rows / (fish * max(frames, 1))
    if share < _WELL_COVERED:
        warn(
            f"The tracks cover {share:.0%} of the frames of {fish} fish. Check the overlay; if "
            "fish come and go, leave --fish out.",
            "few-fish" if share < _FAR_FEWER else None,
        )
    return share < _FAR_FEWER


def warn_of_untracked_fish(
    name: str,
    monitor: FrameMonitor,
    view: pd.DataFrame,
    region: np.ndarray | None,
    frames: np.ndarray,
) -> None:
    """Raise the problem `few-fish` if most of what moves like a fish has no track in `frames`."""
    moving, tracked = count_moving(monitor, view, region, frames)
    if moving >= (1 + _MIRROR_IMAGES) * tracked + 1 + (tracked > 0):
        warn(
            f"About {moving:.0f} things move like fish in a frame of '{name}', and {tracked:.0f} "
            "are tracked. Check the overlay. If they are fish, check --fish, or try another "
            "--detector or --set min_area and min_contrast; if not, leave them out with --roi.",
            "few-fish",
            camera=name,
        )


def count_moving(
    monitor: FrameMonitor, view: pd.DataFrame, region: np.ndarray | None, frames: np.ndarray
) -> tuple[float, float]:
    """The usual number of fish-like blobs in a sampled frame, and of tracked fish."""
    pictures = {frame: each for frame, each in monitor.pictures.items() if frame in frames}
    if len(pictures) < _FEWEST_PICTURES:
        return 0.0, 0.0
    heads = [
        monitor.preprocessor.to_picture(
            view.loc[view["frame"] == frame, ["x", "y"]].to_numpy(float)
        )
        for frame in pictures
    ]
    corners = None if region is None else monitor.preprocessor.to_picture(region)
    moving = _moving_blobs(list(pictures.values()), corners)
    fish = [b for blobs, at in zip(moving, heads, strict=True) for b in blobs if _holds(b, at)]
    if len(fish) >= _FEWEST_PICTURES:
        strength, area = np.median([(blob.strength, blob.area) for blob in fish], axis=0)
        least = _LIKE_STRENGTH * strength, _LIKE_AREA * area
        counts = [sum(b.strength >= least[0] and b.area >= least[1] for b in bs) for bs in moving]
        count = np.median(counts)
    else:
        counts = [sum(b.strength >= _PLAIN and _is_elongated(b) for b in bs) for bs in moving]
        count = np.quantile(counts, 1 - _LASTING, method="lower")
    return float(count), float(np.median([len(each) for each in heads]))


def _moving_blobs(pictures: list[np.ndarray], corners: np.ndarray | None) -> list[list[Blob]]:
    background = BackgroundModel.median_of(pictures, two_sided=True)
    contrasts = [background.contrast(picture) for picture in pictures]
    noise = cv2.convertScaleAbs(pixel_median(contrasts), alpha=_NOISE_FACTOR)
    floor = cv2.blur(noise, (9, 9)).clip(_FAINTEST)
    found = [find_blobs(contrast, floor, _SMALLEST) for contrast in contrasts]
    if corners is None:
        return found
    return [[b for b in blobs if inside(_centre(b)[None], corners)[0]] for blobs in found]


def _centre(blob: Blob) -> np.ndarray:
    return np.add(blob.box[:2], np.divide(blob.box[2:], 2))


def _holds(blob: Blob, heads: np.ndarray) -> bool:
    reach = np.divide(blob.box[2:], 2) + 1
    return bool((np.abs(heads - _centre(blob)) <= reach).all(axis=1).any())


def _is_elongated(blob: Blob) -> bool:
    moments = cv2.moments(blob.patch)
    spread = [[moments["mu20"], moments["mu11"]], [moments["mu11"], moments["mu02"]]]
    across, along = np.linalg.eigvalsh(spread)
    return bool(along >= _ELONGATED**2 * across)
