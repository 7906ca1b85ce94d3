"""One fish's shape, and the recording's typical fish by weighted medians, in picture pixels."""

import math
from dataclasses import dataclass

import numpy as np

from tracking.detection.background_model import weighted_median
from tracking.detection.classical.blobs import Blob
from tracking.detection.classical.midline import (
    LENGTH,
    POSE_SIZE,
    RADIUS,
    X,
    Y,
    fit_midline,
    misfit,
    read_pattern,
    reversed_pose,
)

# Assumptions, each checked on real and rendered footage.
_WIDTH_PER_RADIUS = 1.38  # the width of an ellipse with the same second moments
_LEAST_AREA = 0.06  # of a typical fish: one that is far away and seen from the front
_FADING = (0.1, 0.22)  # where all fish are about as strong, and where the water fades them
_FAINTEST = (0.18, 0.06)  # of a typical fish's strength, in those two cases
_ATYPICAL = (1.4, 1.7)  # times the typical misfit, for a blob of suspicious size and for any other
_MIN_ATYPICAL = (0.22, 0.4)
_MIN_SIZE_SD = 0.08


@dataclass(eq=False, slots=True)
class FishState:
    """One fish: its template from when it was last alone, and its pose. Units are picture pixels.

    Attributes:
        pose, pattern: See `tracking.detection.classical.midline`.
        area: The area of its blob.
        strength: The contrast of its darkest parts.
        skew: Positive when the first end is the heavy one.
        own_size: The length and radius that the pattern was taken at.
    """

    pose: np.ndarray
    pattern: np.ndarray
    area: float
    strength: float
    skew: float
    own_size: tuple[float, float]

    @classmethod
    def of(cls, blob: Blob) -> "FishState":
        """Measure a blob as if it were one fish."""
        patch, pose = blob.patch.astype(np.float32), np.empty(POSE_SIZE)
        skew = fit_midline(patch, pose)
        pattern = read_pattern(patch, pose)
        pose[X] += blob.left
        pose[Y] += blob.top
        return cls(pose, pattern, blob.area, blob.strength, skew, (pose[LENGTH], pose[RADIUS]))

    @property
    def length(self) -> float:
        """From end to end, along the midline."""
        return float(self.pose[LENGTH])

    @property
    def width(self) -> float:
        """Its breadth."""
        return _WIDTH_PER_RADIUS * float(self.pose[RADIUS])

    def reverse(self) -> None:
        """Exchange the first end and the last."""
        self.pose = reversed_pose(self.pose)
        self.pattern = np.ascontiguousarray(self.pattern[::-1, ::-1])
        self.skew = -self.skew


@dataclass(frozen=True, eq=False)
class FishTemplate:
    """The typical single fish of a recording, in picture pixels.

    Attributes:
        length, width, area, strength, skew: Medians of those of `FishState`, heavy end first.
        size_sd: The standard deviations of log length and log width.
        aspect_sd: That of log length over width, which changes as a fish turns toward the camera.
        area_sd: That of log area: small from above, large from the side.
        strength_sd: That of log strength: small in a tank, large in turbid water.
        pattern: The median pattern, which sums to 1.
        misfit: The median distance of a fish's pattern from it.
        max_threshold: An upper limit on `faintest`.
    """

    length: float
    width: float
    area: float
    strength: float
    skew: float
    size_sd: tuple[float, float]
    aspect_sd: float
    area_sd: float
    strength_sd: float
    pattern: np.ndarray
    misfit: float
    max_threshold: float = math.inf

    @classmethod
    def of(cls, bodies: list[FishState]) -> "FishTemplate":
        """From blobs of which some are debris, and perhaps most are several fish."""
        fill = np.array([body.area / body.length / body.width for body in bodies])
        solid = [b for b, f in zip(bodies, fill, strict=True) if f >= 0.9 * np.quantile(fill, 0.75)]
        rough = cls._medians(solid)
        return cls._medians([body for body in bodies if not rough.is_atypical(body)] or solid)

    @classmethod
    def _medians(cls, bodies: list[FishState]) -> "FishTemplate":
        """Long, strong blobs count for more, so that debris do not."""
        table = np.array([[b.length, b.width, b.area, b.strength, abs(b.skew)] for b in bodies])
        weights = table[:, 0] * table[:, 3] ** 1.5
        medians = np.apply_along_axis(weighted_median, 0, table, weights).tolist()
        length, width, area, strength, skew = medians
        offsets = np.abs(np.log(table[:, :4] / medians[:4]))
        *size_sd, area_sd, strength_sd = (1.48 * weighted_median(c, weights) for c in offsets.T)
        shares = np.array([b.pattern[:: 1 if b.skew > 0 else -1] for b in bodies]) + 1e-6
        shares /= shares.sum(axis=(1, 2), keepdims=True)
        pattern = np.apply_along_axis(weighted_median, 0, shares, weights)
        pattern = ((pattern + pattern[:, ::-1]) / (2 * pattern.sum())).astype(np.float32)
        usual = weighted_median(np.array([misfit(b.pattern, pattern) for b in bodies]), weights)
        spreads = (max(size_sd[0], _MIN_SIZE_SD), max(size_sd[1], _MIN_SIZE_SD))
        slender = np.abs(np.log(table[:, 0] / table[:, 1] * width / length))
        aspect_sd = max(1.48 * weighted_median(slender, weights), _MIN_SIZE_SD)

        sds = (aspect_sd, area_sd, strength_sd)
        return cls(length, width, area, strength, skew, spreads, *sds, pattern, usual)

    @property
    def radius(self) -> float:
        """That of its pose."""
        return self.width / _WIDTH_PER_RADIUS

    @property
    def fades(self) -> bool:
        """Whether some fish are much fainter than others."""
        return self.strength_sd > sum(_FADING) / 2

    @property
    def faintest(self) -> float:
        """The contrast below which a pixel is no part of a fish."""
        share = float(np.interp(self.strength_sd, _FADING, _FAINTEST))
        return min(share * self.strength, self.max_threshold)

    @property
    def least_area(self) -> float:
        """The area below which a blob is no fish."""
        return _LEAST_AREA * self.area

    def is_atypical(self, body: FishState) -> bool:
        """Whether a blob is not shaped like one fish. A very large one gets less allowance."""
        large = body.area > self.area * max(1.4, math.exp(3 * self.area_sd))
        case = 0 if large or body.width > self.width * math.exp(3.5 * self.size_sd[1]) else 1
        limit = max(_ATYPICAL[case] * self.misfit, _MIN_ATYPICAL[case])
        return misfit(body.pattern, self.pattern) > limit

    def example(self, strength: float) -> FishState:
        """A straight fish of the typical shape, as strong as given where fish fade."""
        strength = strength if self.fades else min(strength, self.strength)
        pose = np.zeros(POSE_SIZE)
        pose[LENGTH], pose[RADIUS] = self.length, self.radius
        pattern = self.pattern * np.float32(strength / self.pattern.max())
        return FishState(pose, pattern, self.area, strength, self.skew, (self.length, self.radius))

    def how_many(self, blob: Blob) -> int:
        """How many typical fish a blob's area and strength amount to."""
        return round(blob.area / self.area) if blob.strength > self.strength / 2 else 0


def dominant_strength(blobs: list[Blob]) -> float:
    """The strength of the blobs that stand out most, however many debris there are; 0 if none."""
    strengths = np.array([blob.strength for blob in blobs], float)
    weights = strengths**3 * [blob.area for blob in blobs]
    return weighted_median(strengths, weights) if blobs else 0.0
