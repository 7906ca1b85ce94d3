"""Sharing a blob among the fish that are thought to be in it, and finding any others."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from tracking.detection.blobs import Blob
from tracking.detection.bodies import Body, Typical
from tracking.detection.overlap import combine, end_showing, explained, mass_of, paint, settle
from tracking.detection.spine import ANGLE, FIRST_TURN, LENGTH, POSE_SIZE, REACH, STATIONS, X, Y

MOST_FISH = 24
"""In one blob."""

# Assumptions, each checked on real and rendered footage. Steps are in body lengths.
_COARSE, _FINE = (0.06, 0.025), (0.024, 0.01)  # largest and smallest step
_WIDE, _WIDE_FINE = (0.14, 0.1), (0.06, 0.025)
_UNEXPLAINED = 0.25  # of a fish's mass: this much left over starts a wide search
_WIDE_DIRECTIONS = 8
_WIDE_FREEDOM = 3.0
_STRETCH = (0.1, 0.03)  # standard deviations of log length and log reach from picture to picture
_NEWCOMER_SHARE = 0.45  # of its mass that a fish not seen before must alone explain
_SOLID = 0.25  # of a fish's strength: paint that counts toward its box


@dataclass(frozen=True, slots=True)
class Share:
    """How one fish shows in a blob that it shares.

    Attributes:
        alone: The part of its mass that no other fish accounts for.
        ends: For its first and last end, 1 if it is in plain view, down to 0 if not there.
        box: Left, top, width and height in the picture.
    """

    alone: float
    ends: tuple[float, float]
    box: tuple[int, int, int, int]


@dataclass(eq=False, slots=True)
class _Member:
    """A fish of a crowd. Poses are in the blob's patch; for `slack` see `overlap.settle`."""

    body: Body
    pose: np.ndarray
    expected: np.ndarray
    slack: np.ndarray


class Crowd:
    """A blob and the fish in it. Their poses, on arrival the expected ones, are moved to fit.

    `freedom` is 1 at 60 pictures a second, and more where fish move further between pictures.
    """

    def __init__(self, blob: Blob, bodies: list[Body], fish: Typical, freedom: float) -> None:
        self._blob, self._fish, self._patch = blob, fish, blob.patch.astype(np.float32)
        self._corner = np.zeros(POSE_SIZE)
        self._corner[:2] = blob.left, blob.top
        self._places = np.empty((STATIONS, 4))
        slack = np.array([freedom, *_STRETCH])
        poses = [body.pose - self._corner for body in bodies]
        self._members = [_Member(b, p.copy(), p, slack) for b, p in zip(bodies, poses, strict=True)]
        self._layers = np.empty((len(bodies), *blob.patch.shape), np.float32)
        for layer, member in zip(self._layers, self._members, strict=True):
            paint(layer, member.pose, member.body.pattern)

    def fit(self) -> None:
        """Move each fish in turn to where it best explains what the others do not."""
        scores = self._refine(*_COARSE)
        for index in np.argsort(scores)[:2].tolist():
            member = self._members[index]
            if self._left_over() < _UNEXPLAINED * mass_of(member.pose, member.body.pattern):
                break
            self._search_widely(index, [member.pose])
        self._refine(*_FINE)

    def admit(self) -> Body | None:
        """Add a typical fish, if the blob has that much left to explain."""
        fish, index = self._fish, len(self._members)
        body = fish.example(self._blob.strength)
        least = _NEWCOMER_SHARE * mass_of(body.pose, body.pattern) * math.exp(-fish.variety)
        if index >= MOST_FISH or self._left_over() < least:
            return None
        member = _Member(body, body.pose, body.pose.copy(), np.array([1e9, *fish.stretch]))
        self._members.append(member)
        self._layers = np.concatenate([self._layers, np.zeros_like(self._patch)[None]])
        self._search_widely(index, [])
        gain = self._explained(index, combine(self._layers, index))
        if gain < max(least, _NEWCOMER_SHARE * mass_of(member.pose, body.pattern)):
            self._members.pop()
            self._layers = self._layers[:index]
            return None
        body.area *= member.pose[LENGTH] * member.pose[REACH] / body.length / body.pose[REACH]
        self._refine(*_COARSE)
        return body

    def error(self) -> float:
        """The L1 distance between the blob and its fish, as a share of the blob."""
        return cv2.norm(self._patch, combine(self._layers, -1), cv2.NORM_L1) / self._patch.sum()

    def shares(self) -> list[Share]:
        """Give each fish its fitted pose, and say how well it shows."""
        shares = []
        for index, member in enumerate(self._members):
            body, others = member.body, combine(self._layers, index)
            body.pose = member.pose + self._corner
            alone = self._explained(index, others) / mass_of(member.pose, body.pattern)
            view = (self._patch, others, body.pattern, self._places)
            ends = end_showing(*view, STATIONS - 2), end_showing(*view, 1)
            solid = self._layers[index] > _SOLID * body.strength
            x, y, width, height = cv2.boundingRect(solid.view(np.uint8))
            box = (x + self._blob.left, y + self._blob.top, width, height)
            shares.append(Share(alone if width else 0.0, ends, box))
        return shares

    def _refine(self, largest: float, smallest: float) -> list[float]:
        scores = []
        for index, member in enumerate(self._members):
            given = (member.pose, member.expected, member.body.pattern, member.slack)
            scores.append(
                settle(self._patch, combine(self._layers, index), *given, largest, smallest)
            )
            paint(self._layers[index], member.pose, member.body.pattern)
        return scores

    def _search_widely(self, index: int, starts: list[np.ndarray]) -> None:
        """Try the fish in every direction on the heaviest part that the others leave."""
        member, others = self._members[index], combine(self._layers, index)
        side = 2 * round(member.body.width) + 1
        peak = cv2.minMaxLoc(cv2.blur(np.maximum(self._patch - others, 0), (side, side)))[3]
        for step in range(_WIDE_DIRECTIONS):
            start = member.expected.copy()
            start[X], start[Y], start[FIRST_TURN:LENGTH] = *peak, 0
            start[ANGLE] += math.tau * (step / _WIDE_DIRECTIONS - 0.5)
            starts.append(start)
        rest = (member.expected, member.body.pattern, member.slack * [_WIDE_FREEDOM, 1, 1])
        scores = [settle(self._patch, others, start, *rest, *_WIDE) for start in starts]
        leaders = [starts[rank] for rank in np.argsort(scores)[-3:]]
        scores = [settle(self._patch, others, start, *rest, *_WIDE_FINE) for start in leaders]
        member.pose = leaders[int(np.argmax(scores))]
        paint(self._layers[index], member.pose, member.body.pattern)

    def _left_over(self) -> float:
        """The mass of the blob that no fish covers."""
        bare = combine(self._layers, -1) < _SOLID * self._patch
        return cv2.norm(self._patch, cv2.NORM_L1, bare.view(np.uint8))

    def _explained(self, index: int, others: np.ndarray) -> float:
        member = self._members[index]
        return explained(self._patch, others, member.pose, member.body.pattern, self._places)
