"""The general detector on single frames of one recording, at the sizes that its fish need.

A row is a box's left, top, right and bottom and a head's x and y, in pixels from the frame's
corner, and then two confidences: in the frame as it is, and with the background removed.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import cv2
import numpy as np

from tracking.detection.general.backbone_file import PATCH
from tracking.detection.general.boxes import bounds, intersections, lengths, overlaps, sides, window
from tracking.detection.general.foreground import Foreground, cut_out
from tracking.detection.general.pyramid import LEVELS
from tracking.detection.options import DetectorOptions
from tracking.detection.preprocessing import Preprocessor, has_colour
from tracking.detection.region import inside
from tracking.formats.images import Planes
from tracking.settings import HIGH_CONFIDENCE, LOW_CONFIDENCE, rescaled

if TYPE_CHECKING:
    from tracking.detection.general.model import GeneralModel

PLACE, PLAIN, CUT_OUT = slice(0, 6), 6, 7

# Assumptions, each checked on real and rendered footage.
_WEAK, _SURE = 0.15, 0.5  # the network's confidences that become the trackers' low and high one
_PICTURE_PIXELS = 0.6e6  # in which motion is measured
_PROBES = (3, 6)  # frames with fish after which the survey stops, and the most that it takes
_SHOWN_WELL = 36.0  # px of a level at which a fish needs no finer one
_SMALL_FISH = 0.3  # the quantile of their lengths that counts
_USUAL_LEVELS = 2  # where the survey finds no fish, and the fewest with fish of several sizes
_IN_BACKGROUND = 0.05  # share of foreground in a box, below which it holds part of the scene
# Among stones, few things that never move are fish; alone on a plain ground, most are.
_CONSPICUOUS, _STATIC = (7.0, 12.0), (-0.07, 0.12)  # conspicuity, and the change of confidence
_CUT_OUTS, _CUT_OUT_TOKENS = 3, 144  # in a frame, and in each
# On a plain ground debris too looks like a fish, but it is mostly round.
_ELONGATION, _SILHOUETTE = (1.5, 1.8), (0.78, 0.9)  # length over width; the factor on confidence
_EXPLAINED = 0.4  # share of a blob's box, or of a fish's, that lies in the other
_SAME = 0.45  # IoU of boxes that are one fish


class KeyFrameDetector:
    """Sets itself up from `sample_frames`, and then finds the fish of any frame.

    Attributes:
        preprocessor: Makes the small pictures in which motion is measured.
        foreground: None unless the camera is still.
        surveyed: By index, the rows of the samples that were looked at, the busiest first.
        levels: The levels of the image pyramid that are used.
    """

    def __init__(
        self, model: "GeneralModel", samples: Sequence[Planes], options: DetectorOptions
    ) -> None:
        self._model, self._options = model, options
        shape = samples[0][0].shape
        halvings = math.ceil(math.log(math.prod(shape) / _PICTURE_PIXELS, 4))
        self.preprocessor = Preprocessor(2 ** max(halvings, 0), any(map(has_colour, samples)))
        corners = np.array([[0, 0], shape[::-1]]) if options.region is None else options.region
        self._window = window(bounds(corners) + np.array([0, 0, 1, 1]), shape)
        pictures = [self.preprocessor.picture(planes) for planes in samples]
        self.foreground = Foreground.of(pictures)
        self.levels: Sequence[float] = LEVELS
        self.surveyed: dict[int, np.ndarray] = {}
        fish: list[np.ndarray] = []
        for index in self._busiest_first(pictures)[:: math.ceil(len(samples) / _PROBES[1])]:
            rows = self.surveyed[index] = self.find(samples[index], pictures[index])
            fish.append(lengths(rows[rows[:, PLAIN] >= HIGH_CONFIDENCE]))
            if sum(len(each) > 0 for each in fish) == _PROBES[0]:
                break
        self.levels = levels_for(np.concatenate(fish), samples[0][0][self._window].size)

    def find(
        self, planes: Planes, picture: np.ndarray, earlier: np.ndarray | None = None
    ) -> np.ndarray:
        """The rows of a frame. `picture` and `earlier`, a moment before, are `preprocessor`'s."""
        whole = (slice(0, len(planes[0])), slice(0, planes[0].shape[1]))
        image = Preprocessor(colour=True).close_up(planes, whole, 1)
        corner = np.array([self._window[1].start, self._window[0].start])
        rows = self._rows(image[self._window], corner, self.levels, refine=True)
        if self.foreground is None:
            return rows
        self.foreground.see(picture)
        for row in rows:
            box = row[:4] / self.preprocessor.shrink
            if self.foreground.mask[window(box, picture.shape[1:])].mean() < _IN_BACKGROUND:
                change = np.interp(_conspicuity(picture[0], box), _CONSPICUOUS, _STATIC)
                row[PLAIN] = min(row[PLAIN] + change, 1)
        spare = _CUT_OUTS
        for outline in (each * self.preprocessor.shrink for each in self.foreground.blobs(earlier)):
            if self._is_unknown(outline, rows):
                found = self._rows(*cut_out(image, outline), [_CUT_OUT_TOKENS], refine=False)
                for row in found[overlaps(found, bounds(outline)) > _SAME][:1]:
                    rows = _with_cut_out(rows, row, outline)
                if not (spare := spare - 1):
                    break
        return rows

    def _rows(
        self, image: np.ndarray, corner: np.ndarray, levels: Sequence[float], *, refine: bool
    ) -> np.ndarray:
        found, settings = (
            self._model.find(image, 0.0, levels, refine=refine),
            self._options.settings,
        )
        first, head = (found[at].to_numpy() + corner + 0.5 for at in (["left", "top"], ["x", "y"]))
        extent = found[["width", "height"]].to_numpy()
        scales = (0, _WEAK, _SURE, 1), (0, LOW_CONFIDENCE, HIGH_CONFIDENCE, 1)
        confidence = rescaled(settings, np.interp(found["confidence"], *scales))
        rows = np.column_stack((first, first + extent, head, confidence, np.zeros(len(found))))
        kept = (confidence >= LOW_CONFIDENCE) & (extent.prod(axis=1) >= (settings.min_area or 0))
        if self._options.region is not None:
            kept &= inside(head - 0.5, self._options.region)
        return rows[kept]

    def _is_unknown(self, outline: np.ndarray, rows: np.ndarray) -> bool:
        """Whether a blob is in the region of interest, and no sure row explains it."""
        region = self._options.region
        if region is not None and not inside(outline, region).any():
            return False
        box, fish = bounds(outline), rows[rows[:, [PLAIN, CUT_OUT]].max(axis=1) >= HIGH_CONFIDENCE]
        smaller = np.minimum(sides(box).prod(), sides(fish).prod(axis=1))
        return not (intersections(fish, box) > _EXPLAINED * smaller).any()

    def _busiest_first(self, pictures: list[np.ndarray]) -> list[int]:
        """The samples by how much foreground they have."""
        amounts = np.zeros(len(pictures))
        if (foreground := self.foreground) is not None:
            for index, picture in enumerate(pictures):
                foreground.see(picture)
                amounts[index] = sum(cv2.contourArea(np.float32(b)) for b in foreground.blobs())
        return np.argsort(-amounts, kind="stable").tolist()


def levels_for(fish: np.ndarray, pixels: int) -> Sequence[float]:
    """The coarsest levels that show fish of these lengths, in a picture of so many pixels."""
    if not len(fish):
        return LEVELS[:_USUAL_LEVELS]
    shown = np.quantile(fish, _SMALL_FISH) * PATCH * np.sqrt(np.divide(LEVELS, pixels))
    needed = 1 + int(np.sum(shown < _SHOWN_WELL))
    return LEVELS[: max(needed, _USUAL_LEVELS)]


def _conspicuity(grey: np.ndarray, box: np.ndarray) -> float:
    """The strongest contrast in a box, over the usual contrast within half its length of it."""
    around = grey[window(box + lengths(box) * np.array([-0.5, -0.5, 0.5, 0.5]), grey.shape)]
    level = np.median(around)
    strongest = np.quantile(np.abs(grey[window(box, grey.shape)] - level), 0.98)
    return float(strongest / (np.quantile(np.abs(around - level), 0.7) + 1))


def _with_cut_out(rows: np.ndarray, row: np.ndarray, outline: np.ndarray) -> np.ndarray:
    """The rows with a fish that was cut out, in place of doubtful ones that are the same fish."""
    same = overlaps(rows, row) > _SAME
    best = max([row, *rows[same]], key=lambda each: each[PLAIN])
    across, along = sorted(cv2.minAreaRect(outline.astype(np.float32))[1])
    trust = np.interp(along / across, _ELONGATION, _SILHOUETTE)
    joined = np.r_[best[PLACE], rows[same, PLAIN].max(initial=0), trust * row[PLAIN]]
    return np.vstack((rows[~same], joined))
