"""The empty scene behind the animals, where the camera stands still enough to have one."""

from collections.abc import Sequence

import cv2
import numpy as np

from tracking.detection.background_model import BackgroundModel

# Assumptions.
_FEWEST = 5  # pictures
_SMOOTHING = (5, 5)  # px, which removes most of the noise and none of the scene
_NOISE = 0.8  # grey levels of mean change that remain
_SURROUND = (25, 25)  # px
_STEADY = 0.6  # of the detail in a picture, by which it may differ from the empty scene


def empty_scene(pictures: Sequence[np.ndarray]) -> BackgroundModel | None:
    """The median of grey pictures; None if they are too few or do not show one view."""
    if len(pictures) < _FEWEST:
        return None
    background = BackgroundModel.median_of([picture[None] for picture in pictures], two_sided=True)
    still = _detail(background.picture[0])
    excess = []
    for picture in pictures[:: len(pictures) // _FEWEST]:
        detail = _detail(background.relit(picture[None])[0])
        excess.append(np.abs(detail - still).mean() - _STEADY * np.abs(detail).mean())
    return background if np.median(excess) < _NOISE else None


def _detail(picture: np.ndarray) -> np.ndarray:
    """What is left without noise and without the broad light, which may flicker."""
    smooth = cv2.boxFilter(picture, cv2.CV_32F, _SMOOTHING)
    return smooth - cv2.blur(smooth, _SURROUND)
