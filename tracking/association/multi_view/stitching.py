"""Confirms and counts 3D tracks, and stitches them across gaps by Hungarian assignment."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking.association.multi_view.kalman_filter import STUDENT_DOF
from tracking.association.multi_view.smoothing import RecordingModel, displacement_variance, smooth
from tracking.association.multi_view.tracks import MAX_MARGIN, SwapCandidate, Track, concatenate
from tracking.association.observations import Observations
from tracking.geometry.arrays import Array

CONFIRMATION_SECONDS = 0.25
"""When the count is unknown, a fish must be seen by two cameras at once for this long."""
STEADY_SHARE, LASTING_SECONDS, LASTING_SHARE = 0.5, 2.5, 0.1
"""A count is constant if it holds for half of the time, and stretches of 2.5 s or more with another
count make up less than a tenth of it (assumptions)."""
EXTENSION_SECONDS = 0.1
"""A fish that is known to be there is followed for this long before it is first seen, and after."""
BATCH = 300
"""Tracks that are linked in one assignment."""
_END_FRAMES = 60
_FORBIDDEN = 1e9


def confirmed_tracks(tracks: list[Track], observations: Observations) -> list[Track]:
    """The tracks that cameras saw together. A mirror image or a particle stays in one view."""
    fps, known_count, settings = observations.fps, observations.fish, observations.settings
    seconds = CONFIRMATION_SECONDS if settings.min_duration is None else settings.min_duration
    least = 1 if known_count else max(seconds * fps, 3)
    kept = []
    for track in tracks:
        both = track.start + np.flatnonzero(track.coverage >= 2)
        if len(both) >= least:
            slack = len(track.rows) if known_count else round(CONFIRMATION_SECONDS * fps)
            kept.append(track.between(int(both[0]) - slack, int(both[-1]) + 1 + slack).trimmed())
    return kept


def constant_count(tracks: list[Track], frames: range, fps: float) -> int | None:
    """The number of fish if it seems constant, as in a tank; None if they come and go."""
    present = np.zeros(len(frames), int)
    for track in tracks:
        present[track.start - frames.start : track.stop - frames.start] += 1
    count = int(np.bincount(present, minlength=1).argmax())
    if not count:
        return None
    lasting = run_lengths(present > count) + run_lengths(present < count) >= LASTING_SECONDS * fps
    steady = np.mean(present == count) >= STEADY_SHARE and lasting.mean() < LASTING_SHARE
    return count if steady else None


def extended(track: Track, frames: range, fps: float) -> Track:
    """A track with a few unseen frames added at either end, within the recording."""
    extra = round(EXTENSION_SECONDS * fps)
    return track.padded(
        max(track.start - extra, frames.start), min(track.stop + extra, frames.stop)
    )


def run_lengths(flags: np.ndarray) -> np.ndarray:
    """For each true flag (N,), the length of the run that it is in; 0 for the false."""
    run = np.cumsum(~flags)
    return np.bincount(run, flags)[run] * flags


def stitch_tracks(
    tracks: list[Track], recording: RecordingModel, fish: int | None
) -> tuple[list[Track], list[SwapCandidate]]:
    """Join tracks across the gaps in which a fish was lost, into at most `fish` where given."""
    tracks = sorted(tracks, key=lambda track: track.start)
    ends = np.array([_ends(track, recording) for track in tracks])
    chains: list[list[int]] = []
    chain_of: dict[int, list[int]] = {}
    swaps = []
    for at in range(0, len(tracks), BATCH):
        new = list(range(at, min(at + BATCH, len(tracks))))
        horizon = -np.inf if fish else tracks[at].start - recording.settings.max_gap * recording.fps
        old = [chain[-1] for chain in chains if tracks[chain[-1]].stop >= horizon] + new
        gaps = np.subtract.outer([tracks[i].start for i in new], [tracks[i].stop for i in old]) + 1
        costs = _link_costs(ends[new, None, 0] - ends[old, 1], gaps, recording, fish is not None)
        vacancies = fish - len(chains) if fish else len(new)
        _, choice = linear_sum_assignment(np.hstack([costs, np.zeros((len(new), vacancies))]))
        for track, column in zip(new, choice, strict=True):
            chain_of[track] = chain_of[old[column]] if column < len(old) else []
            if not chain_of[track]:
                chains.append(chain_of[track])
            chain_of[track].append(track)
        swaps += _swap_candidates([tracks[i] for i in new], costs, choice)
    return [concatenate([tracks[i] for i in chain]) for chain in chains], swaps


def _ends(track: Track, recording: RecordingModel) -> Array:
    """Where (2, 3) a track starts and stops."""
    both = track.start + np.flatnonzero(track.coverage >= 2)
    head = smooth(track.between(track.start, both[0] + _END_FRAMES), recording)
    tail = smooth(track.between(both[-1] - _END_FRAMES, track.stop), recording)
    return np.array([head[0], tail[-1]])


def _link_costs(
    moves: Array, gaps: np.ndarray, recording: RecordingModel, known_count: bool
) -> Array:
    """Log odds against a fish moving by (A, B, 3) cm in (A, B) frames, and for a new one."""
    noise = recording.noise
    variance = displacement_variance(np.maximum(gaps, 1).ravel(), noise).reshape(moves.shape)
    variance = np.minimum(variance + noise.radius**2, noise.extent**2)
    mahalanobis = (moves**2 / variance).sum(axis=2)
    costs = (STUDENT_DOF + 3) / 2 * np.log1p(mahalanobis / STUDENT_DOF)
    costs += np.log(variance / noise.extent**2).sum(axis=2) / 2
    possible = (gaps > 0) & (known_count | (gaps <= recording.settings.max_gap * recording.fps))
    return np.where(possible, costs, _FORBIDDEN)


def _swap_candidates(tracks: list[Track], costs: Array, choice: np.ndarray) -> list[SwapCandidate]:
    """The pairs of tracks that could each have continued the other's fish."""
    linked = np.flatnonzero(choice < costs.shape[1])
    chosen = costs[np.ix_(linked, choice[linked])]
    extra = chosen - np.diag(chosen)[:, None]
    margins = extra + extra.T
    swaps = []
    for i, j in np.argwhere(np.triu(margins < MAX_MARGIN, 1)):
        pair = tracks[linked[i]], tracks[linked[j]]
        anchors = np.array([(track.rows[0].argmax(), track.rows[0].max()) for track in pair])
        cuts = np.full(pair[0].rows.shape[1], pair[0].start)
        swaps.append(SwapCandidate(anchors, cuts, float(margins[i, j])))
    return swaps
