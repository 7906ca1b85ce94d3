"""Bengtson and Pedersen (2017): match views on reprojection error, then Kalman filters in 3D."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist

from tracking.association.baselines.common import NONE, PAPER_FPS, Measurement, TrackBuilder
from tracking.association.observations import Observations
from tracking.errors import ShoalError
from tracking.geometry.arrays import Array
from tracking.linking.assignment import assign
from tracking.tables import Tracks

_GATE = 2.0  # cm a frame, from the paper
# Assumptions.
_MAX_AGE = _SHORTEST = 10  # frames that a tracklet waits for a point, and that it must have
_NOISE, _ACCELERATION = 0.2, 100.0  # standard deviations: cm of a point, and cm/s²


@dataclass(eq=False)
class _Tracklet:
    """A constant-velocity Kalman filter, the same for each axis, and the points that it took.

    Attributes:
        state: (2, 3) position and velocity per frame.
        entries: Frame, filtered point, and the rows of the two detections, for every frame.
        taken: The frames in which it took a point.
    """

    state: Array
    covariance: Array
    entries: list[tuple[int, Array, int, int]] = field(default_factory=list)
    taken: list[int] = field(default_factory=list)

    def predict(self, fps: float) -> None:
        step = np.array([[1.0, 1.0], [0.0, 1.0]])
        push = np.array([0.5, 1.0]) * _ACCELERATION / fps**2
        self.state = step @ self.state
        self.covariance = step @ self.covariance @ step.T + np.outer(push, push)

    def update(self, frame: int, point: Array, rows: tuple[int, int]) -> None:
        gain = self.covariance[0] / (self.covariance[0, 0] + _NOISE**2)
        self.state = self.state + np.outer(gain, point - self.state[0])
        self.covariance = self.covariance - np.outer(gain, self.covariance[0])
        self.entries.append((frame, self.state[0], *rows))
        self.taken.append(frame)


def track_stereo_kalman(observations: Observations) -> Tracks:
    """Tracklets, which the paper leaves unlinked: a fish that is lost comes back with a new id.

    Across a gap that a tracklet survives, it has the filter's predictions.
    """
    builder = TrackBuilder(observations)
    if (stereo := builder.stereo) is None:
        raise ShoalError(
            "The tracker 'stereo-kalman' works in 3D only. Give two cameras and --rig, or choose "
            "another tracker."
        )
    lead, other, pace = stereo.lead, stereo.other, PAPER_FPS / observations.fps
    started: list[_Tracklet] = []
    alive: list[_Tracklet] = []
    for frame in range(1, observations.frames + 1):
        a, b = lead.at(frame), other.at(frame)
        pairs = stereo.matched(lead.pixels[a], other.pixels[b], stereo.tolerance)
        points = np.reshape(list(pairs.values()), (-1, 3))
        alive = [each for each in alive if frame - each.taken[-1] <= _MAX_AGE]
        for tracklet in alive:
            tracklet.predict(observations.fps)
        predicted = np.reshape([tracklet.state[0] for tracklet in alive], (-1, 3))
        owners = {k: alive[t] for t, k in assign(cdist(predicted, points), _GATE * pace)}
        for k, (i, j) in enumerate(pairs):
            if k not in owners:
                owners[k] = _Tracklet(np.array([points[k], np.zeros(3)]), np.eye(2) * pace**2)
                alive.append(owners[k])
                started.append(owners[k])
            owners[k].update(frame, points[k], (a[i], b[j]))
        for tracklet in alive:
            if tracklet.taken[-1] < frame:
                tracklet.entries.append((frame, tracklet.state[0], NONE, NONE))

    for tracklet in (each for each in started if len(each.taken) >= _SHORTEST):
        for frame, point, *rows in tracklet.entries[: tracklet.taken[-1] - tracklet.taken[0] + 1]:
            seen = {
                view: Measurement(
                    stereo.camera(view).project(point)[0] if row == NONE else view.pixels[row], row
                )
                for view, row in zip((lead, other), rows, strict=True)
            }
            builder.add(frame, tracklet, seen, point)
    return builder.tracks()
