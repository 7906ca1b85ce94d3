"""Searching a recording window by window, so that the search's memory is bounded."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking.association.multi_view.appearance_scores import recognise
from tracking.association.multi_view.camera_alignment import (
    FEWEST_MATCHES,
    SLACK_PIXELS,
    align,
    gap_deviation,
    match,
)
from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.crossings import carried_over
from tracking.association.multi_view.multiple_hypothesis_search import search
from tracking.association.multi_view.noise_model import NoiseModel, measure
from tracking.association.multi_view.ray_tracklets import RayTracklets, gather
from tracking.association.multi_view.score_model import ScoreModel, build_score_model
from tracking.association.multi_view.tracks import (
    SwapCandidate,
    Track,
    backtrack,
    concatenate,
    holders,
)
from tracking.geometry.arrays import Array
from tracking.progress import progress
from tracking.reid.appearance_descriptor import LOOK_COLUMNS

WINDOW_FRAMES = 1800
OVERLAP_FRAMES = 120
"""Searched on either side of a window, so that its own edges are decided with hindsight."""


@dataclass(frozen=True, eq=False)
class WindowStatistics:
    """What a window's detections tell before any tracking.

    Attributes:
        leads: (cameras,) each feed's lead over the first, in frames.
        gap: Standard deviation of the gap between matched rays, as calibrated, cm.
        pixel: What a pixel covers at the fish, cm.
        matches: How many pairs of detections all this rests on.
    """

    scales: NoiseModel
    leads: Array
    gap: float
    pixel: float
    matches: int


@dataclass(frozen=True, eq=False)
class SearchResult:
    """The trails of a whole recording, the doubts about them, and each window's survey."""

    trails: list[Track]
    doubts: list[SwapCandidate]
    surveys: dict[range, WindowStatistics]


def split(frames: range) -> list[range]:
    """Windows of nearly equal length that cover the frames."""
    count = max(-(-len(frames) // WINDOW_FRAMES), 1)
    edges = np.linspace(frames.start, frames.stop, count + 1).astype(int).tolist()
    return [range(start, stop) for start, stop in pairwise(edges)]


def window_statistics(
    seen: RayTracklets, cameras: int, walls: Array, fps: float
) -> tuple[RayTracklets, WindowStatistics] | None:
    """Align a window's cameras and measure its scales; None if no two see anything together."""
    matches = match(seen, cameras, walls, 0.0)
    if matches is None:
        return None
    slack = SLACK_PIXELS * matches.pixel
    matches = match(seen, cameras, walls, slack) or matches
    # Rays that are roughly aligned match more surely, so the fit is made twice.
    matches = match(align(seen, matches, cameras, fps)[0], cameras, walls, slack) or matches
    aligned, leads = align(seen, matches, cameras, fps)
    scales = measure(aligned, matches, cameras, fps)
    gap = gap_deviation(seen.delayed(leads), matches)
    return aligned, WindowStatistics(scales, leads, gap, matches.pixel, len(matches.a))


def search_windows(
    feeds: list[CameraDetections], windows: list[range], walls: Array, fps: float, fish: int | None
) -> SearchResult:
    """Find trails in each window and join those that share detections in the overlaps."""
    chains: list[list[Track]] = []
    doubts: list[SwapCandidate] = []
    surveys: dict[range, WindowStatistics] = {}
    before: list[tuple[Track, list[Track]]] = []
    trusted = None
    for window in progress(windows, "Tracking" if fish else "Counting fish", len(windows)):
        wide = range(window.start - OVERLAP_FRAMES, window.stop + OVERLAP_FRAMES)
        if not any(len(feed.rows_in(wide)) for feed in feeds):
            before = []
            continue
        seen = gather(feeds, wide, fps)
        if surveyed := window_statistics(seen, len(feeds), walls, fps):
            seen, found = surveyed
            if trusted is None or found.matches >= FEWEST_MATCHES:
                trusted = surveys[window] = found
        if trusted is None or not len(seen.frame):
            before = []
            continue
        facts = build_score_model(seen, trusted.scales, walls, fps, closed=fish is not None)
        trails, unsure = _search_window(seen, facts, feeds, wide.start, fps, fish)
        doubts += [doubt for doubt in unsure if int(doubt.cuts.max()) in window]
        before = _continue_chains(chains, before, trails, window)
    joined = [concatenate(chain).trimmed() for chain in chains]
    return SearchResult([trail for trail in joined if len(trail.rows)], doubts, surveys)


def _search_window(
    seen: RayTracklets,
    facts: ScoreModel,
    feeds: list[CameraDetections],
    origin: int,
    fps: float,
    fish: int | None,
) -> tuple[list[Track], list[SwapCandidate]]:
    """Search by motion. If that shows what each of a known number of fish looks like, do it again.

    The doubts are the first search's: the second keeps the readings of a crossing apart by the
    fish's names, so it never merges them and has no margin for them.
    """
    journal, last = search(facts, fish or _room_for_fish(seen))
    trails, doubts = backtrack(journal, last, seen, facts, origin)
    if not fish or not any(LOOK_COLUMNS[0] in feed.table for feed in feeds):
        return trails, doubts
    likeness = recognise(seen, holders(journal, last, len(facts.first)), feeds, fish, fps)
    if not likeness.any():
        return trails, doubts
    facts = facts._replace(likeness=likeness)
    named, _ = backtrack(*search(facts, fish), seen, facts, origin)
    return named, carried_over(doubts, trails, named)


def _room_for_fish(seen: RayTracklets) -> int:
    """More fish than a window can hold at once: every one needs a detection in two cameras."""
    return int(np.bincount(seen.frame).max() * 0.6) + 2


def _continue_chains(
    chains: list[list[Track]],
    before: list[tuple[Track, list[Track]]],
    trails: list[Track],
    window: range,
) -> list[tuple[Track, list[Track]]]:
    """Add a window's part of each trail to the chain that it continues, or to a new one.

    `before`, like the result for the next window, has the trails that cross the seam with their
    chains.
    """
    trails = [trail for trail in trails if trail.start < window.stop and trail.stop > window.start]
    shared = np.zeros((len(trails), len(before)))
    for i, trail in enumerate(trails):
        if trail.start <= window.start:
            shared[i] = [_agreement(earlier, trail, window.start) for earlier, _ in before]
    pairs = zip(*linear_sum_assignment(shared, maximize=True), strict=True)
    continued = {i: before[j][1] for i, j in pairs if shared[i, j] > 0}
    crossing = []
    for i, trail in enumerate(trails):
        chain = continued.get(i, [])
        if not chain:
            chains.append(chain)
        chain.append(trail.between(window.start, window.stop))
        if trail.stop >= window.stop:
            crossing.append((trail, chain))
    return crossing


def _agreement(earlier: Track, later: Track, seam: int) -> float:
    """The detections that two trails share, those nearest the seam counting most."""
    first = earlier.between(later.start, later.stop)
    second = later.between(earlier.start, earlier.stop)
    same = ((first.rows == second.rows) & (first.rows >= 0)).sum(axis=1)
    return float(same @ (1 / (1 + np.abs(np.arange(first.start, first.stop) - seam))))
