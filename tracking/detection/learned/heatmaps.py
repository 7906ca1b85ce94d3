"""The layout of CenterNet's input planes and output maps.

Training and detection both take these conventions from here. A model file records their version.
"""

import cv2
import numpy as np

VERSION = 1
VERSION_KEY, CLASSES_KEY = "shoal_format_version", "shoal_classes"
"""Entries of a model file's metadata. The second is a JSON list of names, for classes 1, 2, ..."""

INPUTS = 4
STRIDE = 4
"""Pixels along the side of one cell of the maps."""
MULTIPLE = 16
"""Of which the sides of a picture must be one."""
UNIT = 16.0
"""Pixels to one unit of the offset maps."""
LENGTHS = (14.0, 110.0)
"""The diagonals of the boxes that the network is trained on, px."""
USUAL_LENGTH = 50.0
"""Their median, px."""

CENTRE, HEAD = 0, 1
"""Maps of the logit that an animal's middle, or its head, lies in a cell."""
OFFSETS = slice(2, 10)
"""Maps of four x, y pairs: from the cell to the box's two corners and to the head, and from the
box's centre to where that was in the previous frame."""
CLASSES = slice(10, None)
"""Maps of the logit of each class."""

SURROUND = 49
"""The side of the square whose mean a pixel is compared with, px."""
_KNEE = 5.0  # grey levels above which differences are compressed
LEVELS = (np.arcsinh((np.arange(256) - 128) / _KNEE) / 2).astype(np.float32)
"""The input for each difference from −128 to 127."""


def network_input(
    picture: np.ndarray, background: np.ndarray | None, previous: np.ndarray | None
) -> np.ndarray:
    """(INPUTS, H, W) float32 from grey (H, W) uint8 pictures.

    The planes are the picture's differences from its surroundings, from the background and from
    the previous frame, and whether the background is known. A nearly logarithmic scale serves
    both a silhouette and a fish three levels darker than the water.
    """
    planes = np.zeros((INPUTS, *picture.shape), np.float32)
    surroundings = surroundings_of(picture)
    for plane, other in zip(planes, (surroundings, background, previous), strict=False):
        if other is not None:
            cv2.LUT(cv2.addWeighted(picture, 1, other, -1, 128), LEVELS, dst=plane)
    planes[3] = background is None
    return planes


def surroundings_of(picture: np.ndarray) -> np.ndarray:
    """The mean around each pixel."""
    return cv2.blur(picture, (SURROUND, SURROUND))


def cell_centres(cells: np.ndarray) -> np.ndarray:
    """Columns or rows of the maps as pixel coordinates."""
    return (cells + 0.5) * STRIDE - 0.5
