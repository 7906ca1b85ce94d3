"""Tracks blobs by Hungarian assignment, so that the fish in a merged blob are known."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking.detection.classical.blob_splitting import HIDDEN, MOST_FISH, FitQuality, MergedBlob
from tracking.detection.classical.blobs import Blob
from tracking.detection.classical.fish_template import FishState, FishTemplate
from tracking.detection.classical.midline import ANGLE, LENGTH, X, Y, misfit, point_on
from tracking.kernels import fast_kernel

# Assumptions, each checked on real and rendered footage.
_INSIDE = 0.22  # body lengths from a blob within which a fish may have joined it
_GATE = 1.5  # body lengths that a fish may dart between pictures
_SIZE_COST = 0.3  # body lengths that a change of area by a factor e is worth
_TOO_SMALL = 0.5  # of a fish's area: such a blob does not draw it out of a merged blob
_MOMENTUM = 0.7  # share of its last step that a fish is expected to take again
_CONFIRMED = 3  # pictures alone before a blob counts as a fish of its own
_GROWTH = 1.3  # of its usual area: a blob this large may hide a second fish
_HIDDEN_SECONDS = 0.7
_UNSPLIT_SECONDS = 0.7  # a blob that looks like one fish for this long is one
_WORST_ERROR = 0.55  # of a blob that is taken for several fish on its shape alone


@dataclass(eq=False, slots=True)
class BlobTrack:
    """One fish, for as long as the detector can follow it.

    Attributes:
        number: Unique in the recording.
        body: Its template when last alone, at its latest pose.
        usual_area: A slow mean of its area.
        blob: The blob that it is in now.
        quality: How it shows there; None if it has the blob to itself.
        alone, hidden, unsplit: Pictures in which it was alone; and in a row hidden, or part of
            a blob shaped like one fish.
    """

    number: int
    body: FishState
    usual_area: float
    blob: Blob
    quality: FitQuality | None = None
    step: np.ndarray = field(default_factory=lambda: np.zeros(2))
    alone: int = 0
    hidden: int = 0
    unsplit: int = 0


class BlobTracker:
    """Turns each picture's blobs into single fish."""

    def __init__(self, fish: FishTemplate, fps: float, gate_scale: float = 1.0) -> None:
        self._fish, self._fps, self._gate = fish, fps, gate_scale * _GATE
        self._tracks: list[BlobTrack] = []
        self._numbers = itertools.count(1)

    def advance(self, blobs: list[Blob]) -> list[BlobTrack]:
        """The fish that show in the next picture. They are valid until the next call."""
        bodies = [FishState.of(blob) for blob in blobs]
        before = {track: track.body.pose[:2].copy() for track in self._tracks}
        for track in self._tracks:
            track.body.pose[:2] += _MOMENTUM * track.step
        assigned = self._associate(blobs, bodies)
        self._tracks = []
        for blob, body, tracks in zip(blobs, bodies, assigned, strict=True):
            self._tracks += self._resolve(blob, body, tracks)
        for track in self._tracks:
            if track in before:
                track.step = track.body.pose[:2] - before[track]
        return [track for track in self._tracks if not track.hidden]

    def _associate(self, blobs: list[Blob], bodies: list[FishState]) -> list[list[BlobTrack]]:
        """For each blob, the fish that may be in it, the likeliest first."""
        assigned: list[list[BlobTrack]] = [[] for _ in blobs]
        if not (blobs and self._tracks):
            return assigned
        poses = np.array([track.body.pose for track in self._tracks])
        lengths = np.maximum(poses[:, LENGTH], self._fish.length / 2)
        gaps = np.empty((len(blobs), len(poses)))
        for row, each in zip(gaps, blobs, strict=True):
            _gaps(each.patch, each.left, each.top, poses, row)
        gaps /= lengths
        usual = np.array([track.usual_area for track in self._tracks])
        growth = np.log([[body.area] for body in bodies] / usual)
        # A fish may be in a blob that is too large for it, but hardly in one that is too small.
        costs = gaps + _SIZE_COST * np.maximum(-growth, 0.1 * growth)
        free = set(range(len(poses)))
        for blob, track in zip(*linear_sum_assignment(np.minimum(costs, self._gate)), strict=True):
            joins_another = costs[:, track].min() < min(_INSIDE, costs[blob, track] - _INSIDE)
            too_small = growth[blob, track] < math.log(_TOO_SMALL)
            if costs[blob, track] < self._gate and not (joins_another and too_small):
                assigned[blob].append(self._tracks[track])
                free.remove(track)
        for track in sorted(free):
            blob = int(costs[:, track].argmin())
            if gaps[blob, track] < 2 * _INSIDE:
                assigned[blob].append(self._tracks[track])
        return assigned

    def _resolve(self, blob: Blob, body: FishState, tracks: list[BlobTrack]) -> list[BlobTrack]:
        """The fish in one blob, which measured as a single fish is `body`."""
        fish = self._fish
        tracks.sort(key=lambda track: (bool(track.hidden), -track.usual_area))
        members = [track for track in tracks if self._is_confirmed(track)][:MOST_FISH]
        atypical = fish.is_atypical(body)
        if len(members) > 1:
            usual = max(fish.area, *(track.usual_area for track in members))
            as_one = not atypical and body.area < _GROWTH * usual
            for track in members:
                track.unsplit = track.unsplit + 1 if as_one else 0
            if min(track.unsplit for track in members) <= _UNSPLIT_SECONDS * self._fps:
                return self._split(blob, body, members, atypical)
        elif atypical and self._could_be_two(body):
            return self._split(blob, body, members, atypical)
        return [self._alone(blob, body, tracks)]

    def _is_confirmed(self, track: BlobTrack) -> bool:
        return track.alone >= _CONFIRMED or track.usual_area > self._fish.area / 2

    def _could_be_two(self, body: FishState) -> bool:
        fish = self._fish
        least = _GROWTH * math.exp(-fish.area_sd / 2)
        return body.strength > 3 * fish.faintest and least < body.area / fish.area < 2 * MOST_FISH

    def _alone(self, blob: Blob, body: FishState, tracks: list[BlobTrack]) -> BlobTrack:
        if not tracks:
            return BlobTrack(next(self._numbers), body, body.area, blob, alone=1)
        track = tracks[0]
        if math.cos(body.pose[ANGLE] - track.body.pose[ANGLE]) < 0:
            body.reverse()
        track.alone += 1
        track.usual_area += (body.area - track.usual_area) / min(track.alone, 5)
        track.body, track.blob, track.quality = body, blob, None
        track.hidden = track.unsplit = 0
        return track

    def _split(
        self, blob: Blob, whole: FishState, known: list[BlobTrack], atypical: bool
    ) -> list[BlobTrack]:
        """Split a blob into the `known` fish and, if it is `atypical`, perhaps new ones."""
        fish = self._fish
        members = [track for track in known if not self._was_several(track)]
        bodies, visible = [each.body for each in members], sum(not each.hidden for each in members)
        merged = MergedBlob(blob, bodies, visible, fish, max(1.0, 60 / self._fps))
        merged.fit()
        certain = len(members) > 1
        while atypical and (new_fish := merged.add_fish()):
            members.append(BlobTrack(next(self._numbers), new_fish, new_fish.area, blob))
        as_one = min(misfit(whole.pattern, fish.pattern), _WORST_ERROR)
        if not certain and (len(members) < 2 or merged.error() > as_one):
            return [self._alone(blob, whole, known)]
        for track, quality in zip(members, merged.qualities(), strict=True):
            track.blob, track.quality = blob, quality
            track.hidden = track.hidden + 1 if quality.alone < HIDDEN else 0
        shown = [track for track in members if not track.hidden]
        kept = [track for track in members if track.hidden <= _HIDDEN_SECONDS * self._fps]
        if not shown or len(kept) == 1:
            return [self._alone(blob, whole, [each for each in shown if each in known] or known)]
        if len(shown) == 1 and not atypical:  # it hides the others, and its template can be updated
            self._alone(blob, whole, shown)
        return kept

    def _was_several(self, track: BlobTrack) -> bool:
        """Whether a track's pattern is that of a blob which could not be split."""
        body = track.body
        return track.quality is None and self._could_be_two(body) and self._fish.is_atypical(body)


@fast_kernel
def _gaps(patch: np.ndarray, left: int, top: int, poses: np.ndarray, gaps: np.ndarray) -> None:
    """Fill `gaps` with the mean distance (px) from three points of each pose to a blob."""
    height, width = patch.shape
    stride = max(1, int(math.sqrt(patch.size) / 24))
    for index in range(len(poses)):
        pose = poses[index]
        apart = math.hypot(pose[X] - left - width / 2, pose[Y] - top - height / 2)
        if apart > (_GATE + 1) * pose[LENGTH] + width + height:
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
