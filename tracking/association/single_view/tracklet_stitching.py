"""Stitches tracklets into tracks by min-cost flow: by motion, then also by appearance."""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from tracking.association.appearance.model import AppearanceModel
from tracking.association.observations import Observations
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

# Assumptions. Costs are negative log odds.
_LINKS_KEPT = 12  # links kept from each tracklet
_PAIRS_AT_ONCE = 500_000
_BIRTH_COST = 2.0  # for a fish to appear or vanish at the edge of the view
_MID_VIEW_COST = 2.0  # more, to do so anywhere else
_CONFIRMATION_FRAMES = 8  # a shorter recording cannot show that a fish lasts, and asks for less
_OPEN_BONUS_SHARE = 0.6  # of a confident tracklet's bonus, where fish come and go
_MOMENTUM_ROUNDS = 3
_TRUSTED_MARGINS = (10.0, 5.0, 2.5, 1.0)  # margins from which links are trusted, round by round
_MAX_APPEARANCE_ODDS = 8.0


def stitch_tracklets(
    arrays: DetectionArrays,
    tracklets: Tracklets,
    appearance: AppearanceModel,
    observations: Observations,
) -> tuple[np.ndarray, np.ndarray]:
    """Each tracklet's fish (−1 for none), and the margin of the link that leaves it."""
    frames, fps, fish = observations.frames, observations.fps, observations.fish
    costs = LinkCosts(arrays, tracklets, fps, observations.settings.burst_speed)
    start, stop = arrays.frame[tracklets.first], arrays.frame[tracklets.last]
    reach = np.searchsorted(start, stop + max(observations.settings.max_gap * fps, 3), "right")
    links = _best_links(costs, np.arange(len(tracklets)), start, stop, reach)
    odds = logit(np.clip(arrays.confidence, 0.1, 0.9))
    # A confident tracklet is worth keeping, even if a jump cut it off from its past.
    label = tracklets.label
    bonus = costs.uniform_cost * np.bincount(label, arrays.confidence**4) / tracklets.lengths
    reward = np.bincount(label, (odds + 0.5) * min(1.0, 30 / fps)) + _OPEN_BONUS_SHARE * bonus
    birth = _birth_death_costs(arrays, tracklets.first, start - 1, costs.uniform_cost)
    death = _birth_death_costs(arrays, tracklets.last, frames - stop, costs.uniform_cost)
    discount = min(1.0, (frames - 1) / _CONFIRMATION_FRAMES)
    birth[start == 1] *= discount
    death[stop == frames] *= discount
    leaving = min_cost_flow(links, reward, birth, death, None)
    if fish is not None:
        reward = np.bincount(label, np.maximum(odds + 1.5, 0.1)) + bonus
        links, birth, death = _known_count_graph(costs, links, leaving, start, stop, fish, frames)
        leaving = min_cost_flow(links, reward, birth, death, fish)
    for _ in range(_MOMENTUM_ROUNDS):
        chosen = links[leaving[leaving >= 0]]
        if costs.propagate_velocities(chosen.earlier, chosen.later):
            links = replace(links, cost=costs.between(links.earlier, links.later))
            leaving = min_cost_flow(links, reward, birth, death, fish)
    weighed = links
    for sure in _TRUSTED_MARGINS if appearance.mean.size else ():
        trusted = leaving[(leaving >= 0) & (swap_margins(weighed, leaving) > sure)]
        weighed = _with_appearance(links, trusted, appearance)
        leaving = min_cost_flow(weighed, reward, birth, death, fish)
    chosen = links[leaving[leaving >= 0]]
    path = chains(chosen.earlier, chosen.later, len(tracklets))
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
        best = np.lexsort((cost, old))[rank < _LINKS_KEPT]
        parts.append((old[best], new[best], cost[best]))
    return Links(*(np.concatenate(part) for part in zip(*parts, strict=True)))


def _birth_death_costs(
    arrays: DetectionArrays, rows: np.ndarray, spare: np.ndarray, uniform_cost: float
) -> np.ndarray:
    """The cost of a fish coming or going at `rows`, `spare` frames from the recording's end."""
    centre = arrays.centre[rows]
    inside = np.minimum(centre - arrays.low, arrays.high - centre).min(axis=1) / arrays.size[rows]
    cost = uniform_cost / 2 + _BIRTH_COST + _MID_VIEW_COST * np.clip(inside - 1, 0, 1)
    return np.minimum(cost, cost / 2 + spare)


def _known_count_graph(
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


def _with_appearance(links: Links, trusted: np.ndarray, appearance: AppearanceModel) -> Links:
    """The links, each made cheaper if the chains that it would join look alike."""
    total = len(appearance.mean)
    chain = chains(links.earlier[trusted], links.later[trusted], total)
    continues, continued = np.zeros((2, total), bool)
    continues[links.earlier[trusted]], continued[links.later[trusted]] = True, True
    is_open = ~continues[links.earlier] & ~continued[links.later]
    odds = np.zeros(len(links.cost))
    joined = appearance.joined(chain)
    odds[is_open] = joined.log_ratio(chain[links.earlier[is_open]], chain[links.later[is_open]])
    odds[trusted] = _MAX_APPEARANCE_ODDS / 2
    odds = np.clip(odds, -_MAX_APPEARANCE_ODDS, _MAX_APPEARANCE_ODDS / 2)
    return replace(links, cost=links.cost - odds)
