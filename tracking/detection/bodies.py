"""The measurements of one fish in one picture, and of the typical fish of a recording."""

import math
from dataclasses import dataclass

import numpy as np

from tracking.detection.blobs import Blob
from tracking.detection.spine import LENGTH, X, Y, fit_line, read_pattern, reversed_pose

_WIDTH_PER_SPREAD = 4.0  # an ellipse is four standard deviations wide
_REACH_PER_SPREAD = 2.9  # a pattern takes in the widest part of a body, and its soft edge
_LEAST_AREA = 0.06  # of a typical fish: one that is far away and seen from the front
_FADING = (0.1, 0.22)  # where all fish are about as strong, and where the water fades them
_FAINTEST = (0.18, 0.06)  # of a typical fish's strength, in those two cases


@dataclass(eq=False, slots=True)
class Body:
    """One fish as it looked when last seen alone, and where it is now. Units are picture pixels.

    Attributes:
        pose, pattern, reach: See `tracking.detection.spine`.
        width: Its breadth.
        area: The area of its blob.
        strength: The contrast of its darkest parts.
        skew: Positive when the first end is the heavy one.
        fill: Its area over that of an ellipse as long and wide: low for fish that cross.
    """

    pose: np.ndarray
    pattern: np.ndarray
    reach: float
    width: float
    area: float
    strength: float
    skew: float
    fill: float

    @classmethod
    def of(cls, blob: Blob) -> "Body":
        """Measure a blob as if it were one fish."""
        patch, pose = blob.patch.astype(np.float32), np.empty(6)
        spread, skew = fit_line(patch, pose)
        reach, width = _REACH_PER_SPREAD * spread, _WIDTH_PER_SPREAD * spread
        pattern = read_pattern(patch, pose, reach)
        pose[X] += blob.left
        pose[Y] += blob.top
        fill = blob.area / (math.pi / 4 * width * pose[LENGTH])
        return cls(pose, pattern, reach, width, blob.area, blob.strength, skew, fill)

    @property
    def length(self) -> float:
        """From end to end, along the midline."""
        return float(self.pose[LENGTH])

    def reverse(self) -> None:
        """Exchange the first end and the last."""
        self.pose = reversed_pose(self.pose)
        self.pattern = np.ascontiguousarray(self.pattern[::-1, ::-1])
        self.skew = -self.skew


@dataclass(frozen=True, eq=False)
class Typical:
    """The typical fish of a recording, in picture pixels.

    Attributes:
        length, width, area, strength, fill: Medians of those of `Body`.
        variety: The standard deviation of log area: small from above, large from the side.
        fading: That of log strength: small in a tank, large in turbid water.
        example: One that is close to all the medians.
    """

    length: float
    width: float
    area: float
    strength: float
    fill: float
    variety: float
    fading: float
    example: Body

    @classmethod
    def of(cls, bodies: list[Body]) -> "Typical":
        """Medians in which long, strong blobs count for more, so that specks do not."""
        table = np.array([[b.length, b.width, b.area, b.strength, b.fill] for b in bodies])
        weights = table[:, 0] * table[:, 3] ** 1.5
        medians = [_weighted_median(column, weights) for column in table.T]
        offsets = np.abs(np.log(table / medians))
        variety, fading = (1.48 * _weighted_median(offsets[:, k], weights) for k in (2, 3))
        length, width, area, strength, fill = medians
        example = bodies[int(offsets.sum(axis=1).argmin())]
        return cls(length, width, area, strength, fill, variety, fading, example)

    @property
    def fades(self) -> bool:
        """Whether some fish are much fainter than others."""
        return self.fading > sum(_FADING) / 2

    @property
    def faintest(self) -> float:
        """The contrast below which a pixel is no part of a fish."""
        return self.strength * float(np.interp(self.fading, _FADING, _FAINTEST))

    @property
    def least_area(self) -> float:
        """The area below which a blob is no fish."""
        return _LEAST_AREA * self.area

    def how_many(self, blob: Blob) -> int:
        """How many typical fish a blob's area and strength amount to."""
        return round(blob.area / self.area) if blob.strength > self.strength / 2 else 0


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(cumulative, cumulative[-1] / 2)]])
