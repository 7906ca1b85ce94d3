"""One fish's midline from its silhouette, in px: the centroids of geodesic levels from the snout.

The line ends where the contrast falls to half, so it takes in as much of a clear fin as shows.
"""

import cv2
import numpy as np

from tracking.detection.background_model import PEDESTAL
from tracking.kernels import kernel
from tracking.posture.curves import arc_length, resampled

# Assumptions, each checked on real and rendered footage. Sizes are shares of the fish's length.
_WORKING_SIZE = 130.0  # px to which a larger fish is shrunk
_REACH = 0.35  # around the detector's box
_FIN, _BODY = 0.1, 0.35  # shares of the fish's contrast: the faintest part, and a solid one
_NOISE_FACTOR = 3.0  # times the median contrast around the fish
_SHORTEST = 10.0  # px
_SLENDER = 2.0  # least length over mean width
_HEAD = 0.25  # from the snout, within which the tracked head lies
_LEVELS = 32
_DEGREES = ((3, 8), (2, 6))  # of the smooth line, by slenderness: a flank's fins are no bends
_END = 0.08  # at either end, where levels are too short or too forked to place the line
_MISFIT = (0.025, 0.2)  # between centroids and line; or this share of the mean width


def trace_midline(
    image: np.ndarray,
    background: np.ndarray,
    box: np.ndarray,
    size: float,
    head: np.ndarray,
    others: np.ndarray,
) -> np.ndarray | None:
    """The midline (NODES, 2) of the fish in a box of an RGB image, from snout to tail tip.

    `size` is its rough length. None if it is in doubt: the fish touches an edge or one of the
    `others`' heads (K, 2), is seen end on, or has no smooth line.
    """
    reach = (1 + _REACH) * size - np.hypot(*box[2:]) + 2
    low = np.maximum(box[:2] - reach, 0).astype(int)
    high = np.minimum(box[:2] + box[2:] + reach + 1, image.shape[1::-1]).astype(int)
    if size < _SHORTEST or (high - low < _SHORTEST).any():
        return None
    window = slice(low[1], high[1]), slice(low[0], high[0])
    contrast = _contrast(image[window], background[window], min(1.0, _WORKING_SIZE / size))
    scale = np.divide(contrast.shape[::-1], high - low)
    heads = (np.vstack([head, others]) - low + 0.5) * scale - 0.5
    weight = _silhouette(contrast, heads, size * scale[0])
    line = None if weight is None else _midline(contrast, weight, heads[0])
    return None if line is None else (line + 0.5) / scale - 0.5 + low


def _contrast(patch: np.ndarray, background: np.ndarray, scale: float) -> np.ndarray:
    """Weber contrast in colour, after matching the background's light to the patch's."""
    if scale < 1:
        shape = [max(round(side * scale), 3) for side in patch.shape[1::-1]]
        patch, background = (
            cv2.resize(p, shape, interpolation=cv2.INTER_AREA) for p in (patch, background)
        )
    seen, known = (each.astype(np.float32) + np.float32(PEDESTAL) for each in (patch, background))
    gain = np.median((seen[::5, ::5] / known[::5, ::5]).reshape(-1, 3), axis=0)
    known = cv2.transform(known, np.diag(gain))
    change = cv2.GaussianBlur(seen - known, (3, 3), 0)
    mean = np.full((1, 3), 1 / 3, np.float32)
    return np.sqrt(cv2.transform(change * change, mean)) / cv2.transform(cv2.max(seen, known), mean)


def _silhouette(contrast: np.ndarray, heads: np.ndarray, size: float) -> np.ndarray | None:
    """Weights from 0 to 1 on the fish whose head is the first; None unless it is alone."""
    near = cv2.getRectSubPix(contrast, (round(0.3 * size) + 1,) * 2, tuple(heads[0]))
    strength, noise = np.quantile(near, 0.95), _NOISE_FACTOR * np.median(contrast[::3, ::3])
    if strength < 2 * noise:
        return None
    mask = (contrast > max(_FIN * strength, noise)).view(np.uint8)
    mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
    outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    own = max(outlines, key=lambda outline: cv2.pointPolygonTest(outline, tuple(heads[0]), True))
    around = heads[((heads > 0) & (heads < mask.shape[::-1])).all(axis=1)]
    held = sum(cv2.pointPolygonTest(own, tuple(head), True) > -0.03 * size - 1 for head in around)
    left, top, width, height = cv2.boundingRect(own)
    if held != 1 or min(left, top, mask.shape[1] - left - width, len(mask) - top - height) < 1:
        return None
    filled = cv2.drawContours(np.zeros_like(mask), [own], -1, 1, cv2.FILLED)
    inner = cv2.distanceTransform(filled, cv2.DIST_L2, 3) / np.float32(0.08 * size)
    return filled * np.clip(np.maximum(contrast / np.float32(_BODY * strength), inner), 0.01, 1)


def _midline(contrast: np.ndarray, weight: np.ndarray, head: np.ndarray) -> np.ndarray | None:
    y, x = np.nonzero(weight)
    places, mass = x + 1j * y, weight[y, x]

    def distances(start: int) -> np.ndarray:
        return _geodesic(weight, y[start], x[start])[y, x]

    at_head = int(np.abs(places - complex(*head)).argmin())
    from_tail = distances(int(distances(at_head).argmax()))
    along = distances(int(from_tail.argmax()))
    length = along.max()
    if length < _SHORTEST or length**2 < _SLENDER * len(places):
        return None
    width = len(places) / length
    degree = round(np.interp(length / width, *_DEGREES))
    if along[at_head] > _HEAD * length:  # as for a box's centre; the head is then the heavy end
        centre = np.average(along, weights=mass)
        if abs(along[at_head] - length / 2) > 0.12 * length or abs(centre / length - 0.5) < 0.05:
            return None
        along = along if centre < length / 2 else from_tail
    level = np.minimum(along / length * _LEVELS, _LEVELS - 1).astype(int)
    sums = np.array([np.bincount(level, mass * v, _LEVELS) for v in (1, along / length, x, y)])
    sums = sums[:, sums[0] > 0]
    share, centres = sums[1] / sums[0], (sums[2:] / sums[0]).T
    inner = (share > _END / 2) & (share < 1 - _END / 2)
    if inner.sum() <= degree + 1:
        return None
    trust = sums[0, inner] ** 0.35
    terms = np.polynomial.legendre.legvander(2 * share[inner] - 1, degree)
    fitted = np.linalg.lstsq(terms * trust[:, None], centres[inner] * trust[:, None])[0]
    misfit = np.average(((terms @ fitted - centres[inner]) ** 2).sum(axis=1), weights=trust**2)
    if np.sqrt(misfit) > max(_MISFIT[0] * length, _MISFIT[1] * width):
        return None
    line = (
        np.polynomial.legendre.legvander(np.linspace(2 * _END - 1, 1 - 2 * _END, 24), degree)
        @ fitted
    )
    own = contrast * (cv2.dilate(weight, np.ones((5, 5), np.uint8)) > 0)
    snout, tip = (_end(own, ends, length, width) for ends in (line[[2, 0]], line[[-4, -1]]))
    whole = np.vstack([snout, line, tip])[None]
    return np.asarray(resampled(whole, arc_length(whole))[0])


def _end(contrast: np.ndarray, last: np.ndarray, length: float, width: float) -> np.ndarray:
    """Where, straight on from the points `last`, the strongest contrast across falls to half."""
    ahead = (last[1] - last[0]) / max(float(np.hypot(*(last[1] - last[0]))), 1e-9)
    steps, across = round(4 * _END * length) + 8, round(max(0.13 * length, width)) + 1
    aside = np.array([-ahead[1], ahead[0]])
    matrix = np.column_stack([ahead / 2, aside, last[1] - across * aside])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    profile = cv2.warpAffine(contrast, matrix, (steps, 2 * across + 1), flags=flags).max(axis=0)
    half = np.median(profile[: max(round(1.2 * _END * length), 2)]) / 2
    final = int(np.flatnonzero(profile >= half)[-1])
    beyond = profile[final + 1] if final + 1 < steps else 0.0
    return np.asarray(
        last[1] + ahead / 2 * (final + (profile[final] - half) / max(profile[final] - beyond, 1e-9))
    )


@kernel
def _geodesic(weight: np.ndarray, row: int, column: int) -> np.ndarray:
    """Distances within the positive `weight`, which is clear of the edges, by chamfer sweeps."""
    distance = np.full(weight.shape, 1e9, np.float32)
    distance[row, column] = 0
    rows, columns = np.nonzero(weight)
    changed, way = True, 1
    while changed:
        changed = False
        for step in range(2 * len(rows)):
            way = 1 if step < len(rows) else -1
            index = step if way == 1 else 2 * len(rows) - 1 - step
            y, x = rows[index], columns[index]
            straight = min(distance[y - way, x], distance[y, x - way]) + np.float32(1)
            slanted = min(distance[y - way, x - 1], distance[y - way, x + 1]) + np.float32(2**0.5)
            if min(straight, slanted) < distance[y, x]:
                distance[y, x], changed = min(straight, slanted), True
    return distance
