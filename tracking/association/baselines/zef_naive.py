"""Pedersen et al. (2020), the 3D-ZeF baseline: 2D tracklets, a graph across views, then linking."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.spatial.distance import cdist

from tracking.association.baselines.common import (
    PAPER_FPS,
    Measurement,
    StereoPair,
    TrackBuilder,
    ViewDetections,
)
from tracking.association.baselines.zef_linking import Tracklet3D, link
from tracking.association.observations import Observations
from tracking.detections import optional_column
from tracking.geometry.arrays import Array
from tracking.linking.assignment import assign
from tracking.tables import Tracks

# The settings published with the data set. Pixels are converted at that rig's scale.
_GATE = 0.42  # δ, cm: 15 px in the top view
_MAX_AGE = _SHORTEST = 10  # τ_k and α, frames
_MEAN_ERROR = 0.2  # 1 / λ_err, cm: 8.03 px
_WORST_ERROR = 4 * _MEAN_ERROR  # not in the paper, whose tracklets rarely change fish
_SPEED = 2.13 + 2.32  # 1 / λ_s, cm/s
_TEMPORAL_PENALTY = 25 / PAPER_FPS  # τ_p, s


@dataclass(frozen=True, eq=False)
class _Node:
    """A tracklet of each view, and the frames in which they give a point in the water."""

    tracklets: tuple[int, int]
    weight: float
    frames: np.ndarray
    points: Array
    lead: np.ndarray
    other: np.ndarray
    other_heads: Array


def track_zef_naive(observations: Observations) -> Tracks:
    """Tracks with gaps wherever a view lost the fish. One camera gives unlinked 2D tracklets."""
    builder = TrackBuilder(observations)
    if (stereo := builder.stereo) is None:
        for view in builder.views:
            for number, rows in enumerate(_tracklets(view, observations)):
                for row in rows:
                    seen = {view: Measurement(view.pixels[row], row)}
                    builder.add(view.frames[row], (view, number), seen)
        return builder.tracks()

    lead, other = stereo.lead, stereo.other
    tracklets = _tracklets(lead, observations), _tracklets(other, observations)
    nodes = _nodes(stereo, *tracklets)
    spans = [
        [view.frames[rows[[0, -1]]] for rows in each]
        for view, each in zip((lead, other), tracklets, strict=True)
    ]
    tracklets_3d: list[Tracklet3D] = [
        {
            int(frame): (node.points[k], (node.lead[k], node.other[k], node.other_heads[k]))
            for node in path
            for k, frame in enumerate(node.frames)
        }
        for path in _longest_paths(nodes, _edges(nodes, spans, observations.fps))
    ]
    for fish, track in enumerate(link(tracklets_3d, observations.fish or lead.usual_count())):
        for frame, (point, (i, j, head)) in track.items():
            seen = {lead: Measurement(lead.pixels[i], i), other: Measurement(head, j)}
            builder.add(frame, fish, seen, point)
    return builder.tracks()


def _tracklets(view: ViewDetections, observations: Observations) -> list[np.ndarray]:
    """Rows that follow one another closely, by the Hungarian method."""
    gate = _GATE * view.scale * PAPER_FPS / observations.fps
    started: list[list[int]] = []
    alive: list[list[int]] = []
    for frame in range(1, observations.frames + 1):
        rows = view.at(frame)
        alive = [each for each in alive if frame - view.frames[each[-1]] <= _MAX_AGE]
        last = view.pixels[[each[-1] for each in alive]]
        owners = {j: alive[i] for i, j in assign(cdist(last, view.pixels[rows]), gate)}
        for j, row in enumerate(rows.tolist()):
            if j in owners:
                owners[j].append(row)
            else:
                alive.append([row])
                started.append(alive[-1])
    return [np.array(rows) for rows in started if len(rows) >= _SHORTEST]


def _nodes(stereo: StereoPair, leading: list[np.ndarray], others: list[np.ndarray]) -> list[_Node]:
    """Equations B.3 to B.5, in order of first frame.

    A blob without a known head offers its centre and both ends, and the best fit counts.
    """
    lead, other = stereo.lead, stereo.other
    half_axes = np.column_stack([optional_column(other.table, f"half_axis_{a}", 0) for a in "xy"])
    ends = np.array([0.0, 1.0, -1.0] if half_axes.any() else [0.0])
    spans = np.reshape([other.frames[rows[[0, -1]]] for rows in others], (-1, 2))
    nodes = []
    for a, rows in enumerate(leading):
        frames = lead.frames[rows]
        for b in np.flatnonzero((spans[:, 0] <= frames[-1]) & (spans[:, 1] >= frames[0])).tolist():
            shared, in_a, in_b = np.intersect1d(frames, other.frames[others[b]], True, True)
            i, j = rows[in_a], others[b][in_b]
            heads = other.pixels[j, None] + ends[:, None] * half_axes[j, None]
            points, errors = stereo.points(
                lead.pixels[i].repeat(len(ends), axis=0), heads.reshape(-1, 2)
            )
            best = errors.reshape(-1, len(ends)).argmin(axis=1) + len(ends) * np.arange(len(i))
            valid = errors[best] < _WORST_ERROR * other.scale
            if valid.any():
                best = best[valid]
                fit = np.median(np.exp(-errors[best] / (_MEAN_ERROR * other.scale)))
                weight = fit * len(best) / (len(rows) + len(others[b]) - len(shared))
                found = shared[valid], points[best], i[valid], j[valid], heads.reshape(-1, 2)[best]
                nodes.append(_Node((a, b), weight, *found))
    return sorted(nodes, key=lambda node: node.frames[0])


def _edges(
    nodes: list[_Node], spans: list[list[np.ndarray]], fps: float
) -> dict[int, dict[int, float]]:
    """Equations B.6 and B.7: for each node, the earlier nodes that lead to it, with weights."""
    sharing = defaultdict(list)
    for number, node in enumerate(nodes):
        for view in (0, 1):
            sharing[view, node.tracklets[view]].append(number)
    edges: dict[int, dict[int, float]] = defaultdict(dict)
    for (view, _), numbers in sharing.items():
        for i, j in permutations(numbers, 2):
            before, after = nodes[i], nodes[j]
            ended, begun = (spans[1 - view][node.tracklets[1 - view]] for node in (before, after))
            if ended[1] < begun[0]:
                gap = (after.frames[0] - before.frames[-1]) / fps
                speed = math.dist(before.points[-1], after.points[0]) / gap
                likelihood = math.exp(-speed / _SPEED - gap / _TEMPORAL_PENALTY)
                edges[j][i] = likelihood * (before.weight + after.weight)
    return edges


def _longest_paths(nodes: list[_Node], edges: dict[int, dict[int, float]]) -> list[list[_Node]]:
    """Again and again, take out the heaviest path and all nodes that share a tracklet with it."""
    left, paths = list(range(len(nodes))), []
    while left:
        best: dict[int, tuple[float, int | None]] = {}
        for j in left:
            arrivals = [(best[i][0] + weight, i) for i, weight in edges[j].items() if i in best]
            total, previous = max(arrivals) if arrivals else (0.0, None)
            best[j] = total + nodes[j].weight, previous
        path: list[_Node] = []
        last: int | None = max(best, key=lambda j: best[j][0])
        while last is not None:
            path.insert(0, nodes[last])
            last = best[last][1]
        paths.append(path)
        used = [{node.tracklets[view] for node in path} for view in (0, 1)]
        left = [j for j in left if not any(nodes[j].tracklets[v] in used[v] for v in (0, 1))]
    return paths
