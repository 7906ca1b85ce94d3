"""Joining tracklets into fish: by motion first, then by looks where motion leaves doubt."""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from tracking.association.appearance.model import AppearanceModel
from tracking.association.single_view.detection_arrays import DetectionArrays
from tracking.association.single_view.link_costs import LinkCosts
from tracking.association.single_view.tracklets import Tracklets
from tracking.linking.min_cost_flow import (
    ENDS,
    UNUSED,
    Links,
    chains,
    min_cost_flow,
    ranks,
    swap_margins,
)

LONGEST_GAP = 2.0
"""Seconds for which a fish may go unseen and still be followed by its motion (assumption)."""

# Assumptions. Costs are negative log odds.
_CHOICES = 12  # links kept from each tracklet
_PAIRS_AT_ONCE = 500_000
_NEW_FISH = 2.0  # for a fish to appear or vanish at the edge of the view
_MID_VIEW = 2.0  # more, to do so anywhere else
_PROVING_FRAMES = 8  # a shorter recording cannot show that a fish lasts, and asks for less
_OPEN_PLAIN = 0.6  # of a plain tracklet's claim to be a fish, where fish come and go
_MOMENTUM_ROUNDS = 3
_SURE = (10.0, 5.0, 2.5, 1.0)  # margins from which links are trusted, round by round
_MOST_LOOK_ODDS = 8.0


def stitch_tracklets(
    marks: DetectionArrays,
    pieces: Tracklets,
    looks: AppearanceModel,
    *,
    frames: int,
    fps: float,
    fish: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Each tracklet's fish (−1 for none), and the margin of the link that leaves it."""
    costs = LinkCosts(marks, pieces, fps)
    start, stop = marks.frame[pieces.first], marks.frame[pieces.last]
    reach = np.searchsorted(start, stop + max(LONGEST_GAP * fps, 3), "right")
    links = _best_links(costs, np.arange(len(pieces)), start, stop, reach)
    odds = logit(np.clip(marks.confidence, 0.1, 0.9))
    # A plain fish must be somebody, even if it was cut off from its past by a leap.
    plain = costs.anywhere * np.bincount(pieces.label, marks.confidence**4) / pieces.lengths
    worth = np.bincount(pieces.label, (odds + 0.5) * min(1.0, 30 / fps)) + _OPEN_PLAIN * plain
    birth = _birth_death_costs(marks, pieces.first, start - 1, costs.anywhere)
    death = _birth_death_costs(marks, pieces.last, frames - stop, costs.anywhere)
    proof = min(1.0, (frames - 1) / _PROVING_FRAMES)
    birth[start == 1] *= proof
    death[stop == frames] *= proof
    leaving = min_cost_flow(links, worth, birth, death, None)
    if fish is not None:
        worth = np.bincount(pieces.label, np.maximum(odds + 1.5, 0.1)) + plain
        links, birth, death = _closed(costs, links, leaving, start, stop, fish, frames)
        leaving = min_cost_flow(links, worth, birth, death, fish)
    for _ in range(_MOMENTUM_ROUNDS):
        chosen = leaving[leaving >= 0]
        if costs.inherit(links.earlier[chosen], links.later[chosen]):
            links = replace(links, cost=costs.between(links.earlier, links.later))
            leaving = min_cost_flow(links, worth, birth, death, fish)
    weighed = links
    for sure in _SURE if looks.mean.size else ():
        trusted = leaving[(leaving >= 0) & (swap_margins(weighed, leaving) > sure)]
        weighed = _with_looks(links, trusted, looks)
        leaving = min_cost_flow(weighed, worth, birth, death, fish)
    path = chains(links, leaving[leaving >= 0], len(pieces))
    return np.where(leaving == UNUSED, -1, path), swap_margins(weighed, leaving)


def _best_links(
    costs: LinkCosts, earlier: np.ndarray, start: np.ndarray, stop: np.ndarray, reach: np.ndarray
) -> Links:
    """The cheapest links from each of `earlier` to the later tracklets numbered below `reach`."""
    nearest = np.searchsorted(start, stop[earlier], "right")
    counts = reach - nearest
    parts = []
    batch = np.cumsum(counts) // _PAIRS_AT_ONCE
    for some in np.split(np.arange(len(earlier)), np.flatnonzero(np.diff(batch)) + 1):
        old = np.repeat(earlier[some], counts[some])
        rank = ranks(counts[some])
        new = np.repeat(nearest[some], counts[some]) + rank
        cost = costs.between(old, new)
        best = np.lexsort((cost, old))[rank < _CHOICES]
        parts.append((old[best], new[best], cost[best]))
    return Links(*(np.concatenate(part) for part in zip(*parts, strict=True)))


def _birth_death_costs(
    marks: DetectionArrays, rows: np.ndarray, spare: np.ndarray, anywhere: float
) -> np.ndarray:
    """The cost of a fish coming or going at `rows`, `spare` frames from the recording's end."""
    centre = marks.centre[rows]
    inside = np.minimum(centre - marks.low, marks.high - centre).min(axis=1) / marks.size[rows]
    cost = anywhere / 2 + _NEW_FISH + _MID_VIEW * np.clip(inside - 1, 0, 1)
    return np.minimum(cost, cost / 2 + spare)


def _closed(
    costs: LinkCosts,
    links: Links,
    leaving: np.ndarray,
    start: np.ndarray,
    stop: np.ndarray,
    fish: int,
    frames: int,
) -> tuple[Links, np.ndarray, np.ndarray]:
    """Links, births and deaths for a tank that no fish leaves.

    Wherever `leaving`, the solution for open water, lost a fish, it may turn up again at any of
    the next places where that solution found one, however much later.
    """
    total = len(leaving)
    found = leaving != UNUSED
    found[links.later[leaving[leaving >= 0]]] = False
    lost, found = np.flatnonzero(leaving == ENDS), np.flatnonzero(found)
    nearest = np.searchsorted(start[found], stop[lost], "right")
    counts = np.minimum(len(found) - nearest, 3 * fish + 30)
    old, new = np.repeat(lost, counts), found[np.repeat(nearest, counts) + ranks(counts)]
    keys = np.union1d(links.earlier * total + links.later, old * total + new)
    earlier, later = np.divmod(keys, total)
    birth, death = np.full((2, total), np.inf)
    early = np.r_[found[: 20 * fish + 200], : min(total, 3 * fish)]
    late = np.r_[lost[np.argsort(-stop[lost])[: 20 * fish + 200]], np.argsort(-stop)[: 3 * fish]]
    birth[early], death[late] = np.log(start[early]), np.log(np.maximum(frames - stop[late], 0) + 1)
    return Links(earlier, later, costs.between(earlier, later)), birth, death


def _with_looks(links: Links, trusted: np.ndarray, looks: AppearanceModel) -> Links:
    """The links, each made cheaper if the chains that it would join look alike."""
    total = len(looks.mean)
    chain = chains(links, trusted, total)
    continues, continued = np.zeros((2, total), bool)
    continues[links.earlier[trusted]], continued[links.later[trusted]] = True, True
    is_open = ~continues[links.earlier] & ~continued[links.later]
    odds = np.zeros(len(links.cost))
    joined = looks.joined(chain)
    odds[is_open] = joined.log_ratio(chain[links.earlier[is_open]], chain[links.later[is_open]])
    odds[trusted] = _MOST_LOOK_ODDS / 2
    return replace(links, cost=links.cost - np.clip(odds, -_MOST_LOOK_ODDS, _MOST_LOOK_ODDS / 2))
