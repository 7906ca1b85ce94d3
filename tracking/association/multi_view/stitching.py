"""From trails to fish: how many there are, and which trail continues which."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking.association.multi_view.kalman_filter import FREEDOM
from tracking.association.multi_view.smoothing import RecordingModel, smooth, wander
from tracking.association.multi_view.tracks import SURE, SwapCandidate, Track, concatenate
from tracking.geometry.arrays import Array

PROOF_SECONDS = 0.25
"""When the count is unknown, a fish must be seen by two cameras at once for this long."""
STEADY_SHARE, LASTING_SECONDS, LASTING_SHARE = 0.5, 2.5, 0.1
"""A count is constant if it holds for half of the time, and stretches of 2.5 s or more with another
count make up less than a tenth of it (assumptions)."""
OVERHANG_SECONDS = 0.1
"""A fish that is known to be there is followed for this long before it is first seen, and after."""
RETURN_SECONDS = 2.0
"""When fish come and go, one that was unseen for longer gets a new number."""
BATCH = 300
"""Trails that are linked in one assignment."""
_END_FRAMES = 60
_FORBIDDEN = 1e9


def proven(trails: list[Track], fps: float, closed: bool) -> list[Track]:
    """The trails that cameras saw together. A mirror image or a speck stays in one view."""
    least = 1 if closed else max(PROOF_SECONDS * fps, 3)
    kept = []
    for trail in trails:
        both = trail.start + np.flatnonzero(trail.views >= 2)
        if len(both) >= least:
            slack = len(trail.rows) if closed else round(PROOF_SECONDS * fps)
            kept.append(trail.between(int(both[0]) - slack, int(both[-1]) + 1 + slack).trimmed())
    return kept


def steady_count(trails: list[Track], frames: range, fps: float) -> int | None:
    """The number of fish if it seems constant, as in a tank; None if they come and go."""
    present = np.zeros(len(frames), int)
    for trail in trails:
        present[trail.start - frames.start : trail.stop - frames.start] += 1
    count = int(np.bincount(present, minlength=1).argmax())
    if not count:
        return None
    lasting = run_lengths(present > count) + run_lengths(present < count) >= LASTING_SECONDS * fps
    steady = np.mean(present == count) >= STEADY_SHARE and lasting.mean() < LASTING_SHARE
    return count if steady else None


def overhung(trail: Track, frames: range, fps: float) -> Track:
    """A trail with a few unseen frames added at either end, within the recording."""
    extra = round(OVERHANG_SECONDS * fps)
    return trail.padded(
        max(trail.start - extra, frames.start), min(trail.stop + extra, frames.stop)
    )


def run_lengths(flags: np.ndarray) -> np.ndarray:
    """For each true flag (N,), the length of the run that it is in; 0 for the false."""
    run = np.cumsum(~flags)
    return np.bincount(run, flags)[run] * flags


def stitch_tracks(
    trails: list[Track], setting: RecordingModel, fish: int | None
) -> tuple[list[Track], list[SwapCandidate]]:
    """Join trails across the gaps in which a fish was lost, into at most `fish` where given."""
    trails = sorted(trails, key=lambda trail: trail.start)
    ends = np.array([_ends(trail, setting) for trail in trails])
    chains: list[list[int]] = []
    chain_of: dict[int, list[int]] = {}
    doubts = []
    for at in range(0, len(trails), BATCH):
        new = list(range(at, min(at + BATCH, len(trails))))
        horizon = -np.inf if fish else trails[at].start - RETURN_SECONDS * setting.fps
        old = [chain[-1] for chain in chains if trails[chain[-1]].stop >= horizon] + new
        gaps = np.subtract.outer([trails[i].start for i in new], [trails[i].stop for i in old]) + 1
        costs = _link_costs(ends[new, None, 0] - ends[old, 1], gaps, setting, fish is not None)
        vacancies = fish - len(chains) if fish else len(new)
        _, choice = linear_sum_assignment(np.hstack([costs, np.zeros((len(new), vacancies))]))
        for trail, column in zip(new, choice, strict=True):
            chain_of[trail] = chain_of[old[column]] if column < len(old) else []
            if not chain_of[trail]:
                chains.append(chain_of[trail])
            chain_of[trail].append(trail)
        doubts += _exchanges([trails[i] for i in new], costs, choice)
    return [concatenate([trails[i] for i in chain]) for chain in chains], doubts


def _ends(trail: Track, setting: RecordingModel) -> Array:
    """Where (2, 3) a trail starts and stops."""
    both = trail.start + np.flatnonzero(trail.views >= 2)
    head = smooth(trail.between(trail.start, both[0] + _END_FRAMES), setting)
    tail = smooth(trail.between(both[-1] - _END_FRAMES, trail.stop), setting)
    return np.array([head[0], tail[-1]])


def _link_costs(moves: Array, gaps: np.ndarray, setting: RecordingModel, closed: bool) -> Array:
    """Log odds against a fish moving by (A, B, 3) cm in (A, B) frames, and for a new one."""
    scales = setting.scales
    variance = wander(np.maximum(gaps, 1).ravel(), scales).reshape(moves.shape)
    variance = np.minimum(variance + scales.reach**2, scales.extent**2)
    surprise = (moves**2 / variance).sum(axis=2)
    costs = (FREEDOM + 3) / 2 * np.log1p(surprise / FREEDOM)
    costs += np.log(variance / scales.extent**2).sum(axis=2) / 2
    possible = (gaps > 0) & (closed | (gaps <= RETURN_SECONDS * setting.fps))
    return np.where(possible, costs, _FORBIDDEN)


def _exchanges(trails: list[Track], costs: Array, choice: np.ndarray) -> list[SwapCandidate]:
    """The pairs of trails that could each have continued the other's fish."""
    linked = np.flatnonzero(choice < costs.shape[1])
    chosen = costs[np.ix_(linked, choice[linked])]
    extra = chosen - np.diag(chosen)[:, None]
    margins = extra + extra.T
    doubts = []
    for i, j in np.argwhere(np.triu(margins < SURE, 1)):
        pair = trails[linked[i]], trails[linked[j]]
        anchors = np.array([(trail.rows[0].argmax(), trail.rows[0].max()) for trail in pair])
        cuts = np.full(pair[0].rows.shape[1], pair[0].start)
        doubts.append(SwapCandidate(anchors, cuts, float(margins[i, j])))
    return doubts
