"""Following fish from picture to picture, so that a merged blob's members are known."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking.detection.classical.blob_splitting import HIDDEN, MOST_FISH, MergedBlob, Share
from tracking.detection.classical.blobs import Blob
from tracking.detection.classical.fish_template import FishState, FishTemplate
from tracking.detection.classical.midline import ANGLE, LENGTH, X, Y, misfit, point_on
from tracking.kernels import fast_kernel

# Assumptions, each checked on real and rendered footage.
_INSIDE = 0.22  # body lengths from a blob within which a fish may have joined it
_REACH = 1.5  # body lengths that a fish may dart between pictures
_SIZE_COST = 0.3  # body lengths that a change of area by a factor e is worth
_TOO_SMALL = 0.5  # of a fish's area: such a blob does not draw it out of a crowd
_MOMENTUM = 0.7  # share of its last step that a fish is expected to take again
_SETTLED = 3  # pictures alone before a blob counts as a fish of its own
_GROWTH = 1.3  # of its usual area: a blob this large may hide a second fish
_HIDDEN_SECONDS = 0.7
_LINED_UP_SECONDS = 0.7  # a blob that looks like one fish for this long is one
_WORST_ERROR = 0.55  # of a blob that is taken for several fish on its shape alone


@dataclass(eq=False, slots=True)
class BlobTrack:
    """One fish, for as long as the detector can follow it.

    Attributes:
        number: Unique in the recording.
        body: Its look when last alone, at its latest pose.
        usual_area: A slow mean of its area.
        blob: The blob that it is in now.
        share: How it shows there; None if it has the blob to itself.
        alone, hidden, lined_up: Pictures in which it was alone; and in a row hidden, or part of
            a blob shaped like one fish.
    """

    number: int
    body: FishState
    usual_area: float
    blob: Blob
    share: Share | None = None
    step: np.ndarray = field(default_factory=lambda: np.zeros(2))
    alone: int = 0
    hidden: int = 0
    lined_up: int = 0


class BlobTracker:
    """Turns each picture's blobs into single fish."""

    def __init__(self, fish: FishTemplate, fps: float) -> None:
        self._fish = fish
        self._fps = fps
        self._trails: list[BlobTrack] = []
        self._numbers = itertools.count(1)

    def advance(self, blobs: list[Blob]) -> list[BlobTrack]:
        """The fish that show in the next picture. They are valid until the next call."""
        bodies = [FishState.of(blob) for blob in blobs]
        before = {trail: trail.body.pose[:2].copy() for trail in self._trails}
        for trail in self._trails:
            trail.body.pose[:2] += _MOMENTUM * trail.step
        claims = self._claims(blobs, bodies)
        self._trails = []
        for blob, body, trails in zip(blobs, bodies, claims, strict=True):
            self._trails += self._resolve(blob, body, trails)
        for trail in self._trails:
            if trail in before:
                trail.step = trail.body.pose[:2] - before[trail]
        return [trail for trail in self._trails if not trail.hidden]

    def _claims(self, blobs: list[Blob], bodies: list[FishState]) -> list[list[BlobTrack]]:
        """For each blob, the fish that may be in it, the likeliest first."""
        claims: list[list[BlobTrack]] = [[] for _ in blobs]
        if not (blobs and self._trails):
            return claims
        poses = np.array([trail.body.pose for trail in self._trails])
        lengths = np.maximum(poses[:, LENGTH], self._fish.length / 2)
        gaps = np.empty((len(blobs), len(poses)))
        for row, each in zip(gaps, blobs, strict=True):
            _gaps(each.patch, each.left, each.top, poses, row)
        gaps /= lengths
        usual = np.array([trail.usual_area for trail in self._trails])
        growth = np.log([[body.area] for body in bodies] / usual)
        # A fish may be in a blob that is too large for it, but hardly in one that is too small.
        costs = gaps + _SIZE_COST * np.maximum(-growth, 0.1 * growth)
        free = set(range(len(poses)))
        for blob, trail in zip(*linear_sum_assignment(np.minimum(costs, _REACH)), strict=True):
            joins_another = costs[:, trail].min() < min(_INSIDE, costs[blob, trail] - _INSIDE)
            too_small = growth[blob, trail] < math.log(_TOO_SMALL)
            if costs[blob, trail] < _REACH and not (joins_another and too_small):
                claims[blob].append(self._trails[trail])
                free.remove(trail)
        for trail in sorted(free):
            blob = int(costs[:, trail].argmin())
            if gaps[blob, trail] < 2 * _INSIDE:
                claims[blob].append(self._trails[trail])
        return claims

    def _resolve(self, blob: Blob, body: FishState, trails: list[BlobTrack]) -> list[BlobTrack]:
        """The fish in one blob, which measured as a single fish is `body`."""
        fish = self._fish
        trails.sort(key=lambda trail: (bool(trail.hidden), -trail.usual_area))
        members = [trail for trail in trails if self._is_settled(trail)][:MOST_FISH]
        odd = fish.is_odd(body)
        if len(members) > 1:
            usual = max(fish.area, *(trail.usual_area for trail in members))
            as_one = not odd and body.area < _GROWTH * usual
            for trail in members:
                trail.lined_up = trail.lined_up + 1 if as_one else 0
            if min(trail.lined_up for trail in members) <= _LINED_UP_SECONDS * self._fps:
                return self._split(blob, body, members, odd)
        elif odd and self._could_be_two(body):
            return self._split(blob, body, members, odd)
        return [self._alone(blob, body, trails)]

    def _is_settled(self, trail: BlobTrack) -> bool:
        return trail.alone >= _SETTLED or trail.usual_area > self._fish.area / 2

    def _could_be_two(self, body: FishState) -> bool:
        fish = self._fish
        least = _GROWTH * math.exp(-fish.variety / 2)
        return body.strength > 3 * fish.faintest and least < body.area / fish.area < 2 * MOST_FISH

    def _alone(self, blob: Blob, body: FishState, trails: list[BlobTrack]) -> BlobTrack:
        if not trails:
            return BlobTrack(next(self._numbers), body, body.area, blob, alone=1)
        trail = trails[0]
        if math.cos(body.pose[ANGLE] - trail.body.pose[ANGLE]) < 0:
            body.reverse()
        trail.alone += 1
        trail.usual_area += (body.area - trail.usual_area) / min(trail.alone, 5)
        trail.body, trail.blob, trail.share = body, blob, None
        trail.hidden = trail.lined_up = 0
        return trail

    def _split(
        self, blob: Blob, whole: FishState, known: list[BlobTrack], odd: bool
    ) -> list[BlobTrack]:
        """The fish of a blob that holds the `known` ones and, if it is `odd`, perhaps others."""
        fish = self._fish
        members = [trail for trail in known if not self._was_several(trail)]
        bodies, visible = [each.body for each in members], sum(not each.hidden for each in members)
        crowd = MergedBlob(blob, bodies, visible, fish, max(1.0, 60 / self._fps))
        crowd.fit()
        certain = len(members) > 1
        while odd and (newcomer := crowd.admit()):
            members.append(BlobTrack(next(self._numbers), newcomer, newcomer.area, blob))
        as_one = min(misfit(whole.pattern, fish.pattern), _WORST_ERROR)
        if not certain and (len(members) < 2 or crowd.error() > as_one):
            return [self._alone(blob, whole, known)]
        for trail, share in zip(members, crowd.shares(), strict=True):
            trail.blob, trail.share = blob, share
            trail.hidden = trail.hidden + 1 if share.alone < HIDDEN else 0
        shown = [trail for trail in members if not trail.hidden]
        kept = [trail for trail in members if trail.hidden <= _HIDDEN_SECONDS * self._fps]
        if not shown or len(kept) == 1:
            return [self._alone(blob, whole, [each for each in shown if each in known] or known)]
        if len(shown) == 1 and not odd:  # it hides the others, and its own look can be renewed
            self._alone(blob, whole, shown)
        return kept

    def _was_several(self, trail: BlobTrack) -> bool:
        """Whether a trail's pattern is that of a blob which could not be split."""
        return (
            trail.share is None and self._could_be_two(trail.body) and self._fish.is_odd(trail.body)
        )


@fast_kernel
def _gaps(patch: np.ndarray, left: int, top: int, poses: np.ndarray, gaps: np.ndarray) -> None:
    """Fill `gaps` with the mean distance (px) from three points of each pose to a blob."""
    height, width = patch.shape
    stride = max(1, int(math.sqrt(patch.size) / 24))
    for index in range(len(poses)):
        pose = poses[index]
        apart = math.hypot(pose[X] - left - width / 2, pose[Y] - top - height / 2)
        if apart > (_REACH + 1) * pose[LENGTH] + width + height:
            gaps[index] = apart
            continue
        gaps[index] = 0.0
        for along in (-0.3, 0.0, 0.3):
            x, y, _ = point_on(pose, along)
            nearest = (apart + width + height) ** 2
            for row in range(0, height, stride):
                for column in range(0, width, stride):
                    if patch[row, column]:
                        nearest = min(nearest, (column + left - x) ** 2 + (row + top - y) ** 2)
            gaps[index] += math.sqrt(nearest) / 3
