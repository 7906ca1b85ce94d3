"""Min-cost flow through tracklets (Zhang et al., 2008), solved as a sparse bipartite matching."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, min_weight_full_bipartite_matching

UNUSED, ENDS = -2, -1
"""What `min_cost_flow` gives in place of a link."""

_FORBIDDEN = 1e6  # stands for an infinite cost
_COST_STEPS = 1000  # to a unit of cost: the solver can cycle on costs that are not whole


@dataclass(frozen=True, eq=False)
class Links:
    """M ways in which one tracklet may continue another; each pair appears once."""

    earlier: np.ndarray
    later: np.ndarray
    cost: np.ndarray

    def __getitem__(self, kept: np.ndarray) -> "Links":
        return Links(self.earlier[kept], self.later[kept], self.cost[kept])


def min_cost_flow(
    links: Links, reward: np.ndarray, birth: np.ndarray, death: np.ndarray, count: int | None
) -> np.ndarray:
    """For each of T tracklets, the link that leaves it, or ENDS, or UNUSED.

    A path pays `birth` of its first tracklet, its links and `death` of its last, and earns the
    `reward` of each. There are at most `count` paths; an infinite birth or death is not allowed.
    """
    total = len(reward)
    own = np.arange(total)
    # Rows are the ends of tracklets and then sources; columns are their starts and then sinks.
    if count is None:
        # No sources: a start that is matched is spared its birth. Each end has a sink of its own,
        # without which SciPy's search for a first matching can take exponential time on chains.
        spared = np.minimum(birth, _FORBIDDEN)
        edges = [(links.earlier, links.later, links.cost - spared[links.later])]
        edges += [(own, own, reward - spared), (own, total + own, np.minimum(death, _FORBIDDEN))]
    else:
        edges = [(links.earlier, links.later, links.cost), (own, own, reward)]
        spare = total + np.arange(count)
        born, dies = np.flatnonzero(np.isfinite(birth)), np.flatnonzero(np.isfinite(death))
        edges.append((spare.repeat(len(born)), np.tile(born, count), np.tile(birth[born], count)))
        edges.append((np.tile(dies, count), spare.repeat(len(dies)), np.tile(death[dies], count)))
        edges.append((spare, spare, np.zeros(count)))
    rows, columns, costs = (np.concatenate(part) for part in zip(*edges, strict=True))
    weights = np.rint((costs - costs.min()) * _COST_STEPS) + 1
    graph = csr_array((weights, (rows.astype(np.int32), columns.astype(np.int32))))
    partner = min_weight_full_bipartite_matching(graph)[1][:total]
    leaving = np.where(partner == own, UNUSED, ENDS)
    chosen = np.flatnonzero(partner[links.earlier] == links.later)
    leaving[links.earlier[chosen]] = chosen
    return leaving


def chains(earlier: np.ndarray, later: np.ndarray, total: int) -> np.ndarray:
    """Each of `total` tracklets' chain, numbered from 0, when these pairs are joined."""
    joins = csr_array((np.ones(len(later)), (earlier, later)), shape=(total, total))
    return connected_components(joins, directed=False)[1]


def ranks(counts: np.ndarray) -> np.ndarray:
    """0, 1, ... up to each count in turn."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def swap_margins(links: Links, leaving: np.ndarray) -> np.ndarray:
    """For each tracklet, the least extra cost of trading successors with another; inf if none."""
    total = len(leaving)
    margins = np.full(total, np.inf)
    chosen = leaving[leaving >= 0]
    arriving = np.full(total, ENDS)
    arriving[links.later[chosen]] = chosen
    ours, theirs = leaving[links.earlier], arriving[links.later]
    rivals = np.flatnonzero((ours >= 0) & (theirs >= 0) & (ours != theirs))
    ours, theirs = ours[rivals], theirs[rivals]
    keys = links.earlier * total + links.later
    order = np.argsort(keys)
    wanted = links.earlier[theirs] * total + links.later[ours]
    back = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    extra = links.cost[rivals] + links.cost[back] - links.cost[ours] - links.cost[theirs]
    np.minimum.at(margins, links.earlier[rivals], np.where(keys[back] == wanted, extra, np.inf))
    return margins
