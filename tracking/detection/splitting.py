"""Sharing a blob among the fish that are thought to be in it, and finding any others."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from tracking.detection.blobs import Blob
from tracking.detection.bodies import Body
from tracking.detection.overlap import explained, paint, settle
from tracking.detection.spine import ANGLE, LANES, LENGTH, STATIONS, X, Y, point_on

# Assumptions, each checked on real and rendered footage.
_ROUNDS = ((0.08, 0.03), (0.03, 0.008))  # largest and smallest step of each, in body lengths
_UNEXPLAINED = 0.3  # of a fish's mass: this much left over starts a wide search
_WIDE_DIRECTIONS = 8
_WIDE_FREEDOM = 3.0
_NEWCOMER_SHARE = 0.45  # of its mass that a fish not seen before must alone explain
_END_PLACE = 0.4  # where along a body an end is looked at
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


class Crowd:
    """A blob and the fish in it. Their poses, on arrival the expected ones, are moved to fit."""

    def __init__(self, blob: Blob, bodies: list[Body]) -> None:
        self._patch = blob.patch.astype(np.float32)
        self._corner = np.array([blob.left, blob.top, 0, 0, 0, 0], float)
        self._bodies = list(bodies)
        self._expected = [body.pose - self._corner for body in bodies]
        self._poses = [pose.copy() for pose in self._expected]
        self._layers = [self._layer(*each) for each in zip(bodies, self._poses, strict=True)]

    def fit(self, freedom: float) -> None:
        """Move each fish in turn to where it best explains what the others do not."""
        self._refine(freedom, *_ROUNDS[0])
        for index in np.argsort([self._alone(index) for index in range(len(self._bodies))])[:3]:
            if self._left_over().sum() > _UNEXPLAINED * _mass(self._bodies[index]):
                self._search_widely(int(index), freedom)
        self._refine(freedom, *_ROUNDS[1])

    def admit(self, body: Body) -> bool:
        """Add a fish that looks like `body`, if the blob has that much left to explain."""
        if self._left_over().sum() < _NEWCOMER_SHARE * _mass(body):
            return False
        index = len(self._bodies)
        self._bodies.append(body)
        self._expected.append(body.pose - self._corner)
        self._poses.append(body.pose - self._corner)
        self._layers.append(np.zeros_like(self._patch))
        self._search_widely(index, math.inf)
        self._expected[index] = self._poses[index].copy()
        self._expected[index][LENGTH] = body.length
        if self._alone(index) < _NEWCOMER_SHARE:
            for column in (self._bodies, self._expected, self._poses, self._layers):
                column.pop()
            return False
        self._refine(_WIDE_FREEDOM, _ROUNDS[0][0], _ROUNDS[1][1])
        return True

    def shares(self) -> list[Share]:
        """Give each fish its fitted pose, and say how well it shows."""
        shares = []
        for index, (body, pose) in enumerate(zip(self._bodies, self._poses, strict=True)):
            body.pose = pose + self._corner
            others, layer = self._others(index), self._layers[index]
            first, last = (self._plain(pose, at, layer, others) for at in (_END_PLACE, -_END_PLACE))
            x, y, width, height = cv2.boundingRect((layer > _SOLID * body.strength).view(np.uint8))
            box = (x + int(self._corner[X]), y + int(self._corner[Y]), width, height)
            shares.append(Share(self._alone(index) if width else 0.0, (first, last), box))
        return shares

    def _refine(self, freedom: float, largest: float, smallest: float) -> None:
        for index, (body, pose) in enumerate(zip(self._bodies, self._poses, strict=True)):
            others, expected = self._others(index), self._expected[index]
            shape = (body.pattern, body.reach)
            settle(self._patch, others, pose, expected, *shape, freedom, largest, smallest)
            self._layers[index] = self._layer(body, pose)

    def _search_widely(self, index: int, freedom: float) -> None:
        """Try the fish in every direction on the heaviest part that the others leave."""
        body, others, expected = self._bodies[index], self._others(index), self._expected[index]
        side = 2 * round(body.width) + 1
        _, _, _, peak = cv2.minMaxLoc(cv2.blur(np.maximum(self._patch - others, 0), (side, side)))
        starts = [] if math.isinf(freedom) else [self._poses[index]]
        for step in range(_WIDE_DIRECTIONS):
            angle = expected[ANGLE] + math.tau * (step / _WIDE_DIRECTIONS - 0.5)
            starts.append(np.array([*peak, angle, 0.0, 0.0, expected[LENGTH]]))
        rest = (expected, body.pattern, body.reach, _WIDE_FREEDOM * freedom)
        scores = [settle(self._patch, others, start, *rest, 0.16, 0.07) for start in starts]
        leaders = [starts[rank] for rank in np.argsort(scores)[-2:]]
        scores = [settle(self._patch, others, start, *rest, 0.05, 0.02) for start in leaders]
        self._poses[index] = leaders[int(np.argmax(scores))]
        self._layers[index] = self._layer(body, self._poses[index])

    def _layer(self, body: Body, pose: np.ndarray) -> np.ndarray:
        layer = np.zeros_like(self._patch)
        paint(layer, pose, body.pattern, body.reach)
        return layer

    def _others(self, index: int) -> np.ndarray:
        others = np.zeros_like(self._patch)
        for other, layer in enumerate(self._layers):
            if other != index:
                np.maximum(others, layer, out=others)
        return others

    def _left_over(self) -> np.ndarray:
        return np.where(self._others(-1) > 0, 0, self._patch)

    def _alone(self, index: int) -> float:
        body, pose = self._bodies[index], self._poses[index]
        gain = explained(self._patch, self._others(index), pose, body.pattern, body.reach)
        return gain / _mass(body)

    def _plain(self, pose: np.ndarray, at: float, layer: np.ndarray, others: np.ndarray) -> float:
        x, y, _ = point_on(pose, at)
        near = np.s_[max(round(y) - 1, 0) : max(round(y) + 2, 0)]
        near = near, np.s_[max(round(x) - 1, 0) : max(round(x) + 2, 0)]
        own = float(layer[near].sum()) + 1e-6
        there = min(float(self._patch[near].sum()) / own, 1.0)
        return there * (1 - 0.5 * min(float(others[near].sum()) / own, 1.0))


def _mass(body: Body) -> float:
    cell = body.length / STATIONS * 2 * body.reach / LANES
    return float(body.pattern.sum()) * cell + 1e-6
