"""Crossings at which two identities may be swapped, with the log odds against that, in nats."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.tracks import SwapCandidate, Track, label_detections

SAME_CROSSING_SECONDS = 0.1
"""Swap candidates about one pair of fish that lie closer together than this are one."""
OVERCONFIDENCE = 2.0
"""Margins are divided by this to give odds, since errors last longer than the filter supposes."""


@dataclass(frozen=True, eq=False)
class Crossing:
    """A `SwapCandidate` about two fish, given by their places in the list of tracks.

    `odds` are the log odds that they are the right way round.
    """

    fish: tuple[int, int]
    cuts: np.ndarray
    odds: float

    @property
    def first(self) -> int:
        """The first ambiguous frame."""
        return int(self.cuts.min())

    @property
    def last(self) -> int:
        """The frame from which the two are apart again, one way or the other."""
        return int(self.cuts.max())

    @property
    def swap_probability(self) -> float:
        """The chance that the two are the wrong way round afterwards."""
        return float(expit(-self.odds))


def find_crossings(
    swaps: list[SwapCandidate], tracks: list[Track], views: list[CameraDetections], fps: float
) -> list[Crossing]:
    """The crossings in order of time, each with the smallest margin found for it."""
    owners = label_detections(tracks, views)
    crossings: list[Crossing] = []
    latest: dict[tuple[int, int], int] = {}
    for swap in sorted(swaps, key=lambda swap: swap.cuts.min()):
        a, b = sorted(int(owners[camera][row]) for camera, row in swap.anchors)
        new = Crossing((a, b), swap.cuts, swap.margin / OVERCONFIDENCE)
        if a < 0 or a == b or not all(_spans(tracks[fish], new) for fish in new.fish):
            continue
        at = latest.get(new.fish)
        if at is None or new.first > crossings[at].last + SAME_CROSSING_SECONDS * fps:
            latest[new.fish] = len(crossings)
            crossings.append(new)
        elif new.odds < crossings[at].odds:
            crossings[at] = new
    return sorted(crossings, key=lambda crossing: crossing.last)


def transfer_swaps(
    swaps: list[SwapCandidate], old: list[Track], new: list[Track], views: list[CameraDetections]
) -> list[SwapCandidate]:
    """Swap candidates about one set of tracks, as they bear on another made of the same detections.

    Where the new tracks take a crossing the other way, its margin counts against them.
    """
    was, now = label_detections(old, views), label_detections(new, views)
    carried = []
    for swap in swaps:
        before = [_last_before(old[was[c][row]], int(swap.cuts.min())) for c, row in swap.anchors]
        came, went = ([now[c][row] for c, row in side] for side in (before, swap.anchors))
        sign = 1 if came == went else -1 if came == went[::-1] else 0
        carried.append(replace(swap, margin=sign * swap.margin))
    return carried


def _last_before(track: Track, frame: int) -> tuple[int, int]:
    """Camera and row of a track's last detection before a frame, or else of its first."""
    rows = track.between(track.start, max(frame, track.start + 1)).trimmed().rows[-1]
    return int(rows.argmax()), int(rows.max())


def _spans(track: Track, crossing: Crossing) -> bool:
    return track.start < crossing.first and crossing.last < track.stop
