"""Runs the search in overlapping windows of frames, which bounds memory, and joins their tracks."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking.association.multi_view.appearance_scores import appearance_scores
from tracking.association.multi_view.camera_alignment import (
    FEWEST_MATCHES,
    SLACK_PIXELS,
    align,
    gap_deviation,
    match,
)
from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.crossings import transfer_swaps
from tracking.association.multi_view.multiple_hypothesis_search import beam_search
from tracking.association.multi_view.noise_model import NoiseModel, estimate_noise
from tracking.association.multi_view.ray_tracklets import RayTracklets, build_ray_tracklets
from tracking.association.multi_view.score_model import ScoreModel, build_score_model
from tracking.association.multi_view.tracks import (
    SwapCandidate,
    Track,
    assigned_fish,
    backtrack,
    concatenate,
)
from tracking.association.observations import Observations
from tracking.detections import APPEARANCE_COLUMNS
from tracking.geometry.arrays import Array
from tracking.progress import progress
from tracking.settings import gate_factor

WINDOW_FRAMES = 1800
OVERLAP_FRAMES = 120
"""Searched on either side of a window, so that its own edges are decided with hindsight."""


class WindowStatistics(NamedTuple):
    """What a window's detections tell before any tracking.

    Attributes:
        leads: (cameras,) each view's lead over the first, in frames.
        gap: Standard deviation of the gap between matched rays, as calibrated, cm.
        pixel: What a pixel covers at the fish, cm.
        matches: How many pairs of detections all this rests on.
    """

    noise: NoiseModel
    leads: Array
    gap: float
    pixel: float
    matches: int


def split_windows(frames: range) -> list[range]:
    """Windows of nearly equal length that cover the frames."""
    count = max(-(-len(frames) // WINDOW_FRAMES), 1)
    edges = np.linspace(frames.start, frames.stop, count + 1).astype(int).tolist()
    return [range(start, stop) for start, stop in pairwise(edges)]


def window_statistics(
    tracklets: RayTracklets, cameras: int, walls: Array, fps: float
) -> tuple[RayTracklets, WindowStatistics] | None:
    """Align a window's cameras and estimate its noise; None if no two see anything together."""
    matches = match(tracklets, cameras, walls, 0.0)
    if matches is None:
        return None
    slack = SLACK_PIXELS * matches.pixel
    matches = match(tracklets, cameras, walls, slack) or matches
    # Rays that are roughly aligned match more surely, so the fit is made twice.
    matches = match(align(tracklets, matches, cameras, fps)[0], cameras, walls, slack) or matches
    aligned, leads = align(tracklets, matches, cameras, fps)
    noise = estimate_noise(aligned, matches, cameras, fps)
    gap = gap_deviation(tracklets.delayed(leads), matches)
    return aligned, WindowStatistics(noise, leads, gap, matches.pixel, len(matches.a))


def search_windows(
    views: list[CameraDetections], frames: range, walls: Array, observations: Observations
) -> tuple[list[Track], list[SwapCandidate], dict[range, WindowStatistics]]:
    """Find tracks in each window and join those that share detections in the overlaps."""
    fps, fish, settings = observations.fps, observations.fish, observations.settings
    chains: list[list[Track]] = []
    swaps: list[SwapCandidate] = []
    stats: dict[range, WindowStatistics] = {}
    before: list[tuple[Track, list[Track]]] = []
    trusted, windows = None, split_windows(frames)
    for window in progress(windows, "Tracking" if fish else "Counting fish", len(windows)):
        wide = range(window.start - OVERLAP_FRAMES, window.stop + OVERLAP_FRAMES)
        if not any(len(view.rows_in(wide)) for view in views):
            before = []
            continue
        tracklets = build_ray_tracklets(views, wide, fps)
        if aligned := window_statistics(tracklets, len(views), walls, fps):
            tracklets, found = aligned
            if trusted is None or found.matches >= FEWEST_MATCHES:
                noise = found.noise._replace(
                    process=found.noise.process * gate_factor(settings) ** 2
                )
                trusted = stats[window] = found._replace(noise=noise)
        if trusted is None or not len(tracklets.frame):
            before = []
            continue
        model = build_score_model(tracklets, trusted.noise, walls, observations)
        tracks, ambiguous = _search_window(tracklets, model, views, wide.start, observations)
        swaps += [swap for swap in ambiguous if int(swap.cuts.max()) in window]
        before = _continue_chains(chains, before, tracks, window)
    joined = [concatenate(chain).trimmed() for chain in chains]
    return [track for track in joined if len(track.rows)], swaps, stats


def _search_window(
    tracklets: RayTracklets,
    model: ScoreModel,
    views: list[CameraDetections],
    origin: int,
    observations: Observations,
) -> tuple[list[Track], list[SwapCandidate]]:
    """Search by motion. If the count is known, search again with the appearance that this shows.

    The swap candidates are the first search's: the second tells hypotheses apart by identity, so
    it never merges those of a crossing and has no margin for them.
    """
    fish, width = observations.fish, observations.settings.beam_width
    tree, last = beam_search(model, fish or _max_fish(tracklets), width)
    tracks, swaps = backtrack(tree, last, tracklets, model, origin)
    if not fish or not any(APPEARANCE_COLUMNS[0] in view.table for view in views):
        return tracks, swaps
    owner = assigned_fish(tree, last, len(model.first))
    appearance = appearance_scores(tracklets, owner, views, fish, observations.fps)
    if not appearance.any():
        return tracks, swaps
    model = model._replace(appearance=appearance)
    named, _ = backtrack(*beam_search(model, fish, width), tracklets, model, origin)
    return named, transfer_swaps(swaps, tracks, named, views)


def _max_fish(tracklets: RayTracklets) -> int:
    """More fish than a window can hold at once: every one needs a detection in two cameras."""
    return int(np.bincount(tracklets.frame).max() * 0.6) + 2


def _continue_chains(
    chains: list[list[Track]],
    before: list[tuple[Track, list[Track]]],
    tracks: list[Track],
    window: range,
) -> list[tuple[Track, list[Track]]]:
    """Add a window's part of each track to the chain that it continues, or to a new one.

    `before`, like the result for the next window, has the tracks that cross the seam with their
    chains.
    """
    tracks = [track for track in tracks if track.start < window.stop and track.stop > window.start]
    shared = np.zeros((len(tracks), len(before)))
    for i, track in enumerate(tracks):
        if track.start <= window.start:
            shared[i] = [_agreement(earlier, track, window.start) for earlier, _ in before]
    pairs = zip(*linear_sum_assignment(shared, maximize=True), strict=True)
    continued = {i: before[j][1] for i, j in pairs if shared[i, j] > 0}
    crossing = []
    for i, track in enumerate(tracks):
        chain = continued.get(i, [])
        if not chain:
            chains.append(chain)
        chain.append(track.between(window.start, window.stop))
        if track.stop >= window.stop:
            crossing.append((track, chain))
    return crossing


def _agreement(earlier: Track, later: Track, seam: int) -> float:
    """The detections that two tracks share, those nearest the seam counting most."""
    first = earlier.between(later.start, later.stop)
    second = later.between(earlier.start, earlier.stop)
    same = ((first.rows == second.rows) & (first.rows >= 0)).sum(axis=1)
    return float(same @ (1 / (1 + np.abs(np.arange(first.start, first.stop) - seam))))
