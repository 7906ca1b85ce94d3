"""A mask as a single polygon."""

import cv2
import numpy as np
from scipy.spatial import KDTree

_ZOOM = 4  # contours join the centres of pixels; enlarged, they lie within 1/8 px of the edges
_TOLERANCE = 0.6  # px; just enough to turn a staircase into a line


def outline(mask: np.ndarray) -> np.ndarray:
    """(N, 2) vertices around a mask that is not empty, from the corner of its first pixel.

    Parts and holes are joined by bridges without width, between their nearest vertices.
    """
    zoom = _ZOOM if mask.size < 2**18 else 1
    large = cv2.resize(mask.view(np.uint8), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_NEAREST)
    contours = cv2.findContours(large, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
    polygon, *others = sorted((_simplified(c, zoom) for c in contours), key=len, reverse=True)
    for part in others:
        distances, nearest = KDTree(polygon).query(part)
        start = int(distances.argmin())
        at = nearest[start]
        loop = np.roll(part, -start, axis=0)
        polygon = np.concatenate((polygon[: at + 1], loop, loop[:1], polygon[at:]))
    return (polygon + 0.5) / zoom


def _simplified(contour: np.ndarray, zoom: int) -> np.ndarray:
    fewer = cv2.approxPolyDP(contour, _TOLERANCE * zoom, closed=True)
    return (fewer if len(fewer) > 3 else contour)[:, 0]
