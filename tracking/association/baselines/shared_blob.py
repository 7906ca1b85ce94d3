"""Hansen et al. (2002): greedy matching in which fish may share a blob, then stereo by ray gap."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from tracking.association.baselines.common import (
    NONE,
    Measurement,
    StereoPair,
    TrackBuilder,
    ViewDetections,
    turns,
)
from tracking.association.observations import Observations
from tracking.detections import optional_column
from tracking.geometry.arrays import Array, unit
from tracking.linking.assignment import assign
from tracking.tables import BOX_COLUMNS, Tracks

_COASTING_FRAMES = 3  # from the paper: so long a merged fish keeps to its predicted path
# The paper leaves these to be tuned. Costs are in centimetres.
_TURN_WEIGHT, _SIZE_WEIGHT, _LEAST_COST = 1.0, 0.5, 0.05
_MOST_PENALTY = 40.0
_WIDEST_GAP = 0.8  # cm between two rays that are taken to meet


def track_shared_blob(observations: Observations) -> Tracks:
    """Follow a fixed number of fish in each view. In 3D, they carry the leading view's ids."""
    builder = TrackBuilder(observations)
    stereo, views = builder.stereo, builder.views
    followed = [
        _follow(view, observations.fish or view.usual_count(), observations.frames)
        for view in views
    ]
    for frame, found in enumerate(zip(*followed, strict=True), start=1):
        pairs = _stereo_pairs(stereo, *found) if stereo else {}
        for view, measurements in zip(views[:1] if stereo else views, found, strict=False):
            for fish, measurement in enumerate(measurements):
                seen, point = {view: measurement}, None
                if fish in pairs:
                    partner, point = pairs[fish]
                    seen[views[1]] = found[1][partner]
                builder.add(frame, (view.name, fish), seen, point)
    return builder.tracks()


def _follow(view: ViewDetections, count: int, frames: int) -> Iterator[list[Measurement]]:
    """Each frame's head of each fish; none until a frame shows anything.

    Blobs are followed by their centres. A fish that shares one keeps its own offset to the head.
    """
    areas, angles = optional_column(view.table, "area", 1.0), optional_column(view.table, "angle")
    boxes = np.column_stack([optional_column(view.table, name) for name in BOX_COLUMNS])
    centres = np.where(np.isnan(boxes[:, 2:]), view.pixels, boxes[:, :2] + boxes[:, 2:] / 2)
    place = velocity = np.empty((0, 2))
    for frame in range(1, frames + 1):
        rows = view.at(frame)
        if not len(rows) or not count:
            yield []
            continue
        if not len(place):
            first = np.resize(rows[np.argsort(-areas[rows], kind="stable")], count)
            place, velocity, heading = centres[first], np.zeros((count, 2)), angles[first]
            size, merged_for = np.full(count, np.median(areas)), np.zeros(count, int)
            to_head = view.pixels[first] - place
        blobs = centres[rows]
        cost = (cdist(place, blobs) + cdist(place + velocity, blobs)) / (2 * view.scale)
        cost += _TURN_WEIGHT * turns(heading, angles[rows]) + _LEAST_COST
        cost += _SIZE_WEIGHT * np.minimum(np.abs(areas[rows] / size[:, None] - 1), 1)
        chosen = rows[share_blobs(cost, size, areas[rows])]
        alone = (chosen[:, None] == chosen).sum(axis=1) == 1
        merged_for = np.where(alone, 0, merged_for + 1)
        coasting = ~alone & (merged_for <= _COASTING_FRAMES)
        moved = np.where(coasting[:, None], place + velocity, centres[chosen])
        velocity = np.where(alone[:, None], moved - place, velocity * coasting[:, None])
        size = np.where(alone, areas[chosen], size)
        heading = np.where(alone, angles[chosen], heading)
        to_head = np.where(alone[:, None], view.pixels[chosen] - moved, to_head)
        place = moved
        yield list(map(Measurement, place + to_head, np.where(coasting, NONE, chosen).tolist()))


def share_blobs(cost: Array, sizes: Array, areas: Array) -> np.ndarray:
    """A blob for each fish, by Rangarajan and Shah's priorities.

    A taken blob stays open to others, at a price that grows as its area is used up.
    """
    chosen, room = np.full(len(cost), NONE), areas.astype(float)
    taken = np.zeros(len(areas), bool)
    for _ in range(len(cost)):
        waiting = np.flatnonzero(chosen == NONE)
        crowding = sizes[waiting, None] / np.maximum(room, 1e-9)
        priced = cost[waiting] * np.where(taken, np.clip(crowding, 1, _MOST_PENALTY), 1)
        best = priced.argmin(axis=1)
        priority = priced.sum(axis=1) + priced.sum(axis=0)[best] - 2 * priced.min(axis=1)
        fish, blob = waiting[priority.argmax()], best[priority.argmax()]
        chosen[fish], taken[blob] = blob, True
        room[blob] -= sizes[fish]
    return chosen


def _stereo_pairs(
    stereo: StereoPair, lead: list[Measurement], other: list[Measurement]
) -> dict[int, tuple[int, Array]]:
    """For fish of the leading view, the partner and point that give the least squared ray gap."""
    if not (lead and other):
        return {}
    pixels = [np.array([measurement.pixel for measurement in view]) for view in (lead, other)]
    points, errors = stereo.all_pairs(*pixels)
    (a, along_a), (b, along_b) = (
        stereo.camera(view).back_project(each)
        for view, each in zip((stereo.lead, stereo.other), pixels, strict=True)
    )
    gaps = np.einsum("abi,abi->ab", a[:, None] - b, unit(np.cross(along_a[:, None], along_b)))
    cost = np.where(np.isfinite(errors), gaps**2, np.inf)
    return {i: (j, points[i, j]) for i, j in assign(cost, _WIDEST_GAP**2)}
