"""The sizes at which the general detector looks at a picture, after cutting off black bars."""

import math

import cv2
import numpy as np

from tracking.detection.general.backbone_file import PATCH

LEVELS = (260, 800, 2200)
"""Tokens in each level of the image pyramid, whatever the picture's own size."""

_BLACK = 14  # the grey level that a bar stays under; an assumption
_MOST_TOKENS_ACROSS = 160

Window = tuple[slice, slice]


def without_bars(image: np.ndarray) -> Window:
    """The rows and columns of a picture inside its black bars."""
    lit = image[..., 1] > _BLACK
    rows, columns = (np.flatnonzero(lit.any(axis=axis)) for axis in (1, 0))
    if len(rows) < len(image) / 4 or len(columns) < image.shape[1] / 4:  # a dark field, no bars
        return slice(0, len(image)), slice(0, image.shape[1])
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def at_level(image: np.ndarray, tokens: float) -> np.ndarray:
    """The picture, scaled up or down to about so many whole tokens."""
    size = np.array(image.shape[1::-1])
    zoom = min(math.sqrt(tokens / size.prod()), _MOST_TOKENS_ACROSS / size.max())
    scaled = np.rint(size * zoom).astype(int).clip(2) * PATCH
    method = cv2.INTER_AREA if scaled[0] < size[0] else cv2.INTER_CUBIC
    return cv2.resize(image, scaled.tolist(), interpolation=method)
