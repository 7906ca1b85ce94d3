"""A fish's appearance descriptor in one frame: size, outline, opponent colour and pattern.

The fish is resampled along its midline, head first, so that a number always describes the same part
of the body. Which numbers tell fish apart is left to `association.appearance` to learn.
"""

import math

import cv2
import numpy as np

from tracking.kernels import fast_kernel

ALONG, ACROSS = 64, 16
"""Samples of the straightened body from snout to tail, and from edge to edge."""
MIN_LENGTH = 8.0
"""Shorter blobs have no descriptor, px (assumption)."""
KEYPOINT_LENGTH = 80.0
"""From this length on, a fish's spots span several pixels and give keypoints, px (assumption)."""

_SEGMENTS, _BANDS = 4, 4
_DCT_ALONG, _DCT_ACROSS = 6, 3

BODY = slice(0, 26)
"""Size, outline, colour and texture: the same whichever flank is seen."""
SIDES = slice(26, 38)
"""How the halves on either side of the midline differ, which depends on the flank."""
KEYPOINTS = slice(38, 38 + _DCT_ALONG * _DCT_ACROSS)
"""Where the keypoints of this flank's pattern lie; NaN for a small fish."""

# Log intensity, red against green and blue against yellow: a change of light adds a constant.
_OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3], [1, -1, 0], [-0.5, -0.5, 1]], np.float32)
_DARK = 8.0  # grey levels added before the logarithm, so that noise in the dark stays small


def appearance_descriptor(
    frame: np.ndarray,
    mask: np.ndarray,
    corner: tuple[int, int],
    head: tuple[float, float],
    angle: float,
) -> np.ndarray:
    """The values of `APPEARANCE_COLUMNS` for one fish that nothing hides; NaN if it is too small.

    Args:
        frame: (H, W, 3) RGB or (H, W) grey uint8.
        mask: (h, w) non-zero on the fish.
        corner: Column and row in `frame` of the mask's top-left pixel.
        head: x and y in `frame`, px.
        angle: Direction from tail to head, degrees from +x toward +y.
    """
    descriptor = np.full(KEYPOINTS.stop, np.nan, np.float32)
    grid, widths, length = _body_grid(
        np.ascontiguousarray(mask != 0),
        float(head[0] - corner[0]),
        float(head[1] - corner[1]),
        math.radians(angle),
    )
    if not length >= MIN_LENGTH:
        return descriptor
    left, top = int(corner[0]), int(corner[1])
    patch = frame[top : top + mask.shape[0], left : left + mask.shape[1]]
    body = _sample(patch, grid, length)
    cells = cv2.resize(body, (_SEGMENTS, _BANDS), interpolation=cv2.INTER_AREA)
    inner, outer = cells[1] + cells[2], cells[0] + cells[3]
    shade = np.ascontiguousarray(body[..., 0])
    pattern = cv2.GaussianBlur(shade, (0, 0), 0.8) - cv2.GaussianBlur(shade, (0, 0), 2.0)
    descriptor[BODY] = np.concatenate(
        [
            [math.log(length)],
            np.log(widths.reshape(_SEGMENTS, -1).mean(axis=1) + 0.5),
            (inner + outer).ravel() / 4,
            (inner - outer)[:, 0] / 2,
            np.log(np.abs(pattern).reshape(ACROSS, _SEGMENTS, -1).mean(axis=(0, 2)) + 1e-3),
            [math.log(np.abs(shade[1:] - shade[:-1]).mean() + 1e-3)],
        ]
    )
    descriptor[SIDES] = np.concatenate(
        [(cells[0] - cells[3])[:, 0], (cells[1] - cells[2])[:, 0], (cells[0] - cells[3])[:, 2]]
    )
    if length >= KEYPOINT_LENGTH:
        descriptor[KEYPOINTS] = _keypoint_layout(pattern)
    return descriptor


def _sample(patch: np.ndarray, grid: np.ndarray, length: float) -> np.ndarray:
    """(ACROSS, ALONG, 3) opponent colours at the places `grid` of a patch."""
    if (step := int(length / ALONG)) > 1:
        patch = cv2.blur(patch, (step | 1, step | 1))
    body = cv2.remap(patch, grid, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    if body.ndim == 2:
        body = cv2.cvtColor(body, cv2.COLOR_GRAY2RGB)
    return cv2.transform(np.log(body + np.float32(_DARK)), _OPPONENT)


def _keypoint_layout(pattern: np.ndarray) -> np.ndarray:
    """Cosine transform of the pattern's light and dark extrema, each as strong as it stands out.

    The dot product of two layouts is large when keypoints of one sign lie at the same places, so
    keypoints are matched without keeping a list of them for each detection.
    """
    extrema = (pattern == cv2.dilate(pattern, None)) | (pattern == cv2.erode(pattern, None))
    return cv2.dct(pattern * extrema)[:_DCT_ACROSS, :_DCT_ALONG].ravel()


@fast_kernel
def _body_grid(
    mask: np.ndarray, head_x: float, head_y: float, angle: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Places (ACROSS, ALONG, 2) that straighten a blob, its widths (ALONG,) and its length, px.

    The blob is cut into slices across its heading. A slice's centroid is on the midline, and its
    standard deviation is its width over √12, as for any even distribution.
    """
    cos, sin = math.cos(angle), math.sin(angle)
    grid, widths = np.zeros((ACROSS, ALONG, 2), np.float32), np.zeros(ALONG)
    rows, columns = np.nonzero(mask)
    snout, tail = -1e9, 1e9
    for pixel in range(len(rows)):
        ahead = (columns[pixel] - head_x) * cos + (rows[pixel] - head_y) * sin
        snout, tail = max(snout, ahead), min(tail, ahead)
    if not snout > tail:
        return grid, widths, 0.0
    step = (snout - tail) / (ALONG - 1)
    sums = np.zeros((ALONG, 3))
    for pixel in range(len(rows)):
        x, y = columns[pixel] - head_x, rows[pixel] - head_y
        aside, index = y * cos - x * sin, int((snout - x * cos - y * sin) / step + 0.5)
        sums[index, 0] += 1.0
        sums[index, 1] += aside
        sums[index, 2] += aside * aside
    reach = max(2, int(1.5 / step))
    length = last = 0.0
    for index in range(ALONG):
        count, first, second = 1e-9, 0.0, 0.0
        for near in range(max(index - reach, 0), min(index + reach + 1, ALONG)):
            count += sums[near, 0]
            first += sums[near, 1]
            second += sums[near, 2]
        middle, ahead = first / count, snout - index * step
        widths[index] = math.sqrt(12.0 * max(second / count - middle * middle, 0.0))
        length += math.hypot(step, middle - last) if index else 1.0
        last = middle
        for row in range(ACROSS):
            aside = middle + 0.85 * widths[index] * ((row + 0.5) / ACROSS - 0.5)  # not the rim
            grid[row, index, 0] = head_x + ahead * cos - aside * sin
            grid[row, index, 1] = head_y + ahead * sin + aside * cos
    return grid, widths, length
