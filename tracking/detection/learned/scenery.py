"""The empty scene behind the animals, where the camera stands still enough to have one."""

from collections.abc import Sequence

import cv2
import numpy as np

from tracking.detection.background import Background

# Assumptions.
_FEWEST = 5  # pictures
_SMOOTHING = (5, 5)  # px, which removes most of the noise and none of the scene
_NOISE = 1.5  # grey levels of mean change that remain
_SURROUND = (25, 25)  # px
_STEADY = 0.6  # of the detail in a picture, by which it may differ from the empty scene


def empty_scene(pictures: Sequence[np.ndarray]) -> Background | None:
    """The median of grey pictures; None if they are too few or do not show one view."""
    if len(pictures) < _FEWEST:
        return None
    background = Background.median_of([picture[None] for picture in pictures], two_sided=True)
    still = cv2.blur(background.picture[0], _SMOOTHING)
    excess = []
    for picture in pictures[:: len(pictures) // _FEWEST]:
        smooth = cv2.blur(background.relit(picture[None])[0], _SMOOTHING)
        detail = cv2.absdiff(smooth, cv2.blur(smooth, _SURROUND)).mean()
        excess.append(cv2.absdiff(smooth, still).mean() - _STEADY * detail)
    return background if np.median(excess) < _NOISE else None
