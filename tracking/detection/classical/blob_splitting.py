"""Splits a blob of overlapping fish by fitting each one's template in turn (coordinate descent)."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from tracking.detection.classical.blobs import Blob
from tracking.detection.classical.fish_template import FishState, FishTemplate
from tracking.detection.classical.midline import (
    ANGLE,
    FIRST_TURN,
    LENGTH,
    POSE_SIZE,
    RADIUS,
    STATIONS,
    X,
    Y,
)
from tracking.detection.classical.template_fitting import (
    combine,
    end_visibility,
    explained,
    mass_of,
    pattern_search,
    render_layer,
)

MOST_FISH = 24
"""In one blob."""
HIDDEN = 0.15
"""A fish that alone explains less of its mass than this is hidden (assumption)."""

# Assumptions, each checked on real and rendered footage. Steps are in body lengths.
_COARSE, _FINE = (0.06, 0.025), (0.024, 0.01)  # largest and smallest step
_WIDE, _WIDE_FINE = (0.14, 0.1), (0.06, 0.025)
_UNEXPLAINED = 0.25  # of a fish's mass: this much left over starts a wide search
_WIDE_DIRECTIONS = 8
_WIDE_FREEDOM = 3.0
_RADIUS_SD = 0.06  # standard deviation of log radius about that of a fish's pattern
_TURNED = 0.03  # share of its mass that a fish must explain better to be turned end for end
_NEW_FISH_SHARE = 0.45  # of its mass that a fish not seen before must alone explain
_SOLID = 0.25  # of a fish's strength: rendered pixels above this are in its box


@dataclass(frozen=True, slots=True)
class FitQuality:
    """How one fish shows in a blob that it shares.

    Attributes:
        alone: The part of its mass that no other fish accounts for.
        error: The L1 distance of blob and fit where it lies, as a share of its mass.
        ends: For its first and last end, 1 if it is in plain view, down to 0 if not there.
        box: Left, top, width and height in the picture.
    """

    alone: float
    error: float
    ends: tuple[float, float]
    box: tuple[int, int, int, int]


@dataclass(eq=False, slots=True)
class _Member:
    """One fish of a merged blob. Poses are in the blob's patch; `slack` is `pattern_search`'s."""

    body: FishState
    pose: np.ndarray
    expected: np.ndarray
    slack: np.ndarray


class MergedBlob:
    """A blob and the fish in it. Their poses, on arrival the expected ones, are moved to fit.

    The first `shown` of `bodies` were not hidden in the last picture.
    `freedom` is 1 at 60 pictures a second, and more where fish move further between pictures.
    """

    def __init__(
        self, blob: Blob, bodies: list[FishState], shown: int, fish: FishTemplate, freedom: float
    ) -> None:
        self._blob, self._fish, self._patch = blob, fish, blob.patch.astype(np.float32)
        self._corner = np.zeros(POSE_SIZE)
        self._corner[:2] = blob.left, blob.top
        self._places = np.empty((STATIONS, 4))
        self._members = []
        for body in bodies:
            pose = body.pose - self._corner
            expected = pose.copy()
            broadside = fish.length * body.own_size[1] / fish.radius
            # A fish that turns gets shorter or longer, but it does not outgrow its kind.
            longest = max(body.own_size[0], broadside)
            expected[LENGTH:] = min(pose[LENGTH], longest), body.own_size[1]
            length_sd = fish.aspect_sd * max(1.0, broadside / pose[LENGTH])
            slack = np.array([freedom, length_sd, _RADIUS_SD])
            self._members.append(_Member(body, pose, expected, slack))
        self._layers = np.zeros((len(bodies), *blob.patch.shape), np.float32)
        for layer, member in zip(self._layers, self._members[:shown], strict=False):
            render_layer(layer, member.pose, member.body.pattern)

    def fit(self) -> None:
        """Move each fish in turn to where it best explains what the others do not."""
        scores = self._refine(*_COARSE)
        for index in np.argsort(scores)[:2].tolist():
            member = self._members[index]
            if self._left_over() < _UNEXPLAINED * mass_of(member.pose, member.body.pattern):
                break
            self._search_widely(index, [member.pose])
        self._refine(*_FINE, may_turn=True)

    def add_fish(self) -> FishState | None:
        """Add a typical fish, if the blob has that much left to explain."""
        fish, index = self._fish, len(self._members)
        body = fish.example(self._blob.strength)
        least = _NEW_FISH_SHARE * mass_of(body.pose, body.pattern) * math.exp(-fish.area_sd)
        if index >= MOST_FISH or self._left_over() < least:
            return None
        member = _Member(body, body.pose, body.pose.copy(), np.array([1e9, *fish.size_sd]))
        self._members.append(member)
        self._layers = np.concatenate([self._layers, np.zeros_like(self._patch)[None]])
        self._search_widely(index, [])
        gain = self._explained(index, combine(self._layers, index))
        if gain < max(least, _NEW_FISH_SHARE * mass_of(member.pose, body.pattern)):
            self._members.pop()
            self._layers = self._layers[:index]
            return None
        body.area *= member.pose[LENGTH] * member.pose[RADIUS] / body.length / body.pose[RADIUS]
        self._refine(*_COARSE)
        body.own_size = tuple(member.pose[LENGTH:])
        return body

    def error(self) -> float:
        """The L1 distance between the blob and its fish, as a share of the blob."""
        return cv2.norm(self._patch, combine(self._layers, -1), cv2.NORM_L1) / self._patch.sum()

    def qualities(self) -> list[FitQuality]:
        """Give each fish its fitted pose, and say how well it shows."""
        qualities, fitted = [], combine(self._layers, -1)
        for index, member in enumerate(self._members):
            body, others = member.body, combine(self._layers, index)
            body.pose = member.pose + self._corner
            mass = mass_of(member.pose, body.pattern)
            alone = self._explained(index, others) / mass
            view = (self._patch, others, body.pattern, self._places)
            ends = end_visibility(*view, STATIONS - 2), end_visibility(*view, 1)
            solid = (self._layers[index] > _SOLID * body.strength).view(np.uint8)
            error = cv2.norm(self._patch, fitted, cv2.NORM_L1, solid) / mass
            x, y, width, height = cv2.boundingRect(solid)
            box = (x + self._blob.left, y + self._blob.top, width, height)
            qualities.append(FitQuality(alone if width else 0.0, error, ends, box))
        return qualities

    def _refine(self, largest: float, smallest: float, *, may_turn: bool = False) -> list[float]:
        """Settle each fish. A hidden one leaves no image, or two in one place would both hide."""
        scores = []
        for index, member in enumerate(self._members):
            body, others = member.body, combine(self._layers, index)
            rest = (member.slack, largest, smallest)
            score = pattern_search(
                self._patch, others, member.pose, member.expected, body.pattern, *rest
            )
            if may_turn:
                self._try_turning(member, others, score)
            scores.append(score)
            if self._explained(index, others) < HIDDEN * mass_of(member.pose, body.pattern):
                self._layers[index] = 0
            else:
                render_layer(self._layers[index], member.pose, body.pattern)
        return scores

    def _try_turning(self, member: _Member, others: np.ndarray, score: float) -> None:
        """Put a fish's head where its tail was, as when it has turned while seen end on."""
        pose, pattern = member.pose.copy(), np.ascontiguousarray(member.body.pattern[::-1])
        steps = (_COARSE[0], _COARSE[0])
        turned = pattern_search(
            self._patch, others, pose, member.expected, pattern, member.slack, *steps
        )
        if turned > score + _TURNED:
            member.pose, member.body.pattern = pose, pattern
            member.body.skew *= -1

    def _search_widely(self, index: int, starts: list[np.ndarray]) -> None:
        """Try the fish in every direction on the heaviest part that the others leave."""
        member, others = self._members[index], combine(self._layers, index)
        side = 2 * round(member.body.width) + 1
        peak = cv2.minMaxLoc(cv2.blur(np.maximum(self._patch - others, 0), (side, side)))[3]
        for step in range(_WIDE_DIRECTIONS):
            start = member.expected.copy()
            start[[X, Y]], start[FIRST_TURN:LENGTH] = peak, 0
            start[ANGLE] += math.tau * (step / _WIDE_DIRECTIONS - 0.5)
            starts.append(start)
        rest = (member.expected, member.body.pattern, member.slack * [_WIDE_FREEDOM, 1, 1])
        scores = [pattern_search(self._patch, others, start, *rest, *_WIDE) for start in starts]
        leaders = [starts[rank] for rank in np.argsort(scores)[-3:]]
        scores = [
            pattern_search(self._patch, others, start, *rest, *_WIDE_FINE) for start in leaders
        ]
        member.pose = leaders[int(np.argmax(scores))]
        render_layer(self._layers[index], member.pose, member.body.pattern)

    def _left_over(self) -> float:
        """The mass of the blob that no fish covers."""
        bare = combine(self._layers, -1) < _SOLID * self._patch
        return cv2.norm(self._patch, cv2.NORM_L1, bare.view(np.uint8))

    def _explained(self, index: int, others: np.ndarray) -> float:
        member = self._members[index]
        return explained(self._patch, others, member.pose, member.body.pattern, self._places)
