"""Fish cut out of frames by their difference from the empty view, and what they look like."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
import pandas as pd

from synth.twin.background import corners
from synth.twin.motion import at_border, overlapping
from tracking.detection.general.boxes import overlaps, window
from tracking.formats.images import resized

# Assumptions.
_SURROUND, _SPARE = 0.25, 0.06  # lengths around a box that are looked at, and that may be fish
_WORKING_SIDE = 160  # px to which a larger window is shrunk for its mask
_ABOVE_NOISE, _FAINTEST = 1.3, 2.5  # times the 80th centile of change around a fish; grey levels
_OF_PEAK = 0.35  # share of the strongest change nearby, at which a blurred edge is cut
_LEAST_PEAK = 0.7  # of the strong change in the whole box; glow and shadows stay below the cut
_PIECE = 0.2  # of the largest region, from which another is the same fish, beyond what hides it
_RIM = 0.2  # share of a silhouette's half width, and one pixel
_SMALLEST = 10  # px of a silhouette
_CLOSING = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
_MEAN = np.full((1, 3), 1 / 3)
_SQUARE = np.ones((3, 3), np.uint8)


@dataclass(frozen=True, eq=False)
class CutOut:
    """One fish in one frame.

    Attributes:
        row: Its label in the table of tracks.
        corner: The column and row in the frame at which the arrays start.
        picture, behind: RGB with and without the fish, in the same light.
        mask: Its boolean silhouette.
        fit: The IoU of the silhouette's box and the track's.
        whole: Whether it is clear of other fish and of the picture's sides.
    """

    row: int
    corner: tuple[int, int]
    picture: np.ndarray
    behind: np.ndarray
    mask: np.ndarray
    fit: float
    whole: bool

    @cached_property
    def core(self) -> np.ndarray:
        """The uint8 mask without its rim, which blur mixes with the water."""
        depth = cv2.distanceTransform(self.mask.view(np.uint8), cv2.DIST_L2, 3)
        return (depth >= min(1 + _RIM * depth.max(), depth.max())).view(np.uint8)

    @cached_property
    def colour(self) -> np.ndarray:
        return self._mean(self.picture)

    @cached_property
    def difference(self) -> np.ndarray:
        """The mean colour less that of what it covers, grey levels."""
        return self.colour - self._mean(self.behind)

    @cached_property
    def contrast(self) -> float:
        """As in the truth: the root mean square difference, as a share of the range of levels."""
        norm = cv2.norm(self.picture, self.behind, cv2.NORM_L2, self.core)
        return norm / np.sqrt(3 * np.count_nonzero(self.core)) / 255

    @cached_property
    def blur(self) -> float:
        """The standard deviation of the Gaussian that gives a step its edges' slope, px."""
        change = cv2.transform(np.float32(cv2.absdiff(self.picture, self.behind)), _MEAN)
        slope = cv2.magnitude(*(cv2.Sobel(change, cv2.CV_32F, *d) / 8 for d in ((1, 0), (0, 1))))
        rim = cv2.morphologyEx(self.mask.view(np.uint8), cv2.MORPH_GRADIENT, _SQUARE) > 0
        steepest = np.median(cv2.dilate(slope, _SQUARE)[rim]) if rim.any() else np.inf
        return float(np.median(change[self.mask]) / (np.sqrt(2 * np.pi) * max(steepest, 0.1)))

    def _mean(self, picture: np.ndarray) -> np.ndarray:
        return np.array(cv2.mean(picture, self.core)[:3])


def cut_outs(picture: np.ndarray, empty: np.ndarray, rows: pd.DataFrame, most: int) -> list[CutOut]:
    """Of at most `most` of a frame's fish, those that differ from the empty view."""
    whole = ~overlapping(rows) & ~at_border(rows, (picture.shape[1], picture.shape[0]))
    boxes, allowed, around = (corners(rows, margin) for margin in (0.0, _SPARE, _SURROUND))
    found = []
    for n in range(0, len(rows), -(-len(rows) // most) or 1):
        place = window(around[n], picture.shape)
        corner = place[1].start, place[0].start
        inside = np.zeros(picture[place].shape[:2], np.uint8)
        inside[window(allowed[n] - corner * 2, inside.shape)] = 1
        mask, behind = _silhouette(picture[place], empty[place], inside)
        if mask.sum() >= _SMALLEST:
            box = np.reshape(cv2.boundingRect(mask.view(np.uint8)), (2, 2)).cumsum(axis=0) + corner
            fit, own = float(overlaps(box.ravel(), boxes[n])), picture[place].copy()
            found.append(CutOut(rows.index[n], corner, own, behind, mask, fit, bool(whole[n])))
    return found


def _silhouette(
    picture: np.ndarray, empty: np.ndarray, inside: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The large changed regions within `inside`, and the empty view in the picture's light."""
    height, width = inside.shape
    scale = min(1.0, _WORKING_SIDE / max(height, width))
    size = max(round(width * scale), 1), max(round(height * scale), 1)
    change = resized(picture, size).astype(np.float32) - resized(empty, size)
    within = resized(inside, size) > 0
    ring = ~within if (~within).any() else within
    offset = np.median(change[ring][::5], axis=0)
    strength = cv2.GaussianBlur(np.sqrt(cv2.transform((change - offset) ** 2, _MEAN)), (0, 0), 0.7)
    noise = max(_ABOVE_NOISE * float(np.quantile(strength[ring], 0.8)), _FAINTEST)
    usual = np.quantile(strength[within], 0.9)
    peaks = cv2.dilate(strength, _CLOSING, iterations=2).clip(_LEAST_PEAK * usual, usual)
    changed = ((strength > np.maximum(noise, _OF_PEAK * peaks)) & within).view(np.uint8)
    changed = cv2.morphologyEx(changed, cv2.MORPH_CLOSE, _CLOSING)
    outlines = cv2.findContours(changed, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    cv2.drawContours(changed, outlines, -1, 1, cv2.FILLED)
    if max(size) > _WORKING_SIDE / 2:
        changed = cv2.morphologyEx(changed, cv2.MORPH_OPEN, _CLOSING)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(changed)
    areas = stats[1:, cv2.CC_STAT_AREA]
    large = np.r_[False, areas >= _PIECE * areas.max(initial=0)]
    mask = cv2.resize(large[labels].astype(np.float32), (width, height)) > 0.5
    return mask, cv2.add(empty, (*offset.tolist(), 0.0))
