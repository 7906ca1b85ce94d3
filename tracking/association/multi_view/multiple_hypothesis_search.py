"""Multiple-hypothesis tracking by beam search: assigns a window's tracklets to the fish.

A global hypothesis gives every fish a leaf of the track tree. Each tracklet in turn goes to one
fish or to clutter, and the best hypotheses are kept. Of two that differ only in the past the worse
is dropped, as in the Viterbi algorithm. If those two had a pair of fish swapped, their difference
in score, in nats, is the margin by which that crossing was decided.
"""

from typing import NamedTuple

import numpy as np

from tracking.association.multi_view.score_model import ScoreModel
from tracking.association.multi_view.track_hypotheses import (
    ENTRY_SIZE,
    MARGIN,
    RIVAL,
    RIVAL_ENTRY,
    TrackHypotheses,
    advance_leaves,
    apply_penalties,
    empty_pool,
    extend,
    hash_leaf,
)
from tracking.geometry.arrays import Array
from tracking.kernels import in_place_kernel

APPEARANCE_WIDENING = 4
"""Factor on the beam width with appearance, as a crossing stays open until its fish are alone."""
PRUNING_MARGIN = 60.0
"""Nats behind the best at which a hypothesis is dropped, even if there is room."""


class Beam(NamedTuple):
    """The hypotheses, and room to work.

    Attributes:
        held: (2, width, fish) each fish's leaf, before and after a decision.
        slots: (S,) all leaves, the live ones first.
        child: (S,) the leaf that extends each by the current tracklet, or -1.
        score, key, source, taker: (width × (fish + 1),) candidates for the next beam: the
            hypothesis that each comes from, and the fish that takes the tracklet or -1.
        table, kept: A hash table of places in the next beam, and the candidate at each place.
    """

    held: np.ndarray
    slots: np.ndarray
    child: np.ndarray
    score: Array
    key: np.ndarray
    source: np.ndarray
    taker: np.ndarray
    table: np.ndarray
    kept: np.ndarray


def beam_search(model: ScoreModel, fish: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The track tree (E, ENTRY_SIZE), and each fish's last entry (fish,) in the best hypothesis."""
    width *= APPEARANCE_WIDENING if model.appearance.any() else 1
    leaves, candidates = 2 * width * fish + 2, width * (fish + 1)
    pool = empty_pool(leaves, model)
    beam = Beam(
        held=np.zeros((2, width, fish), np.int64),
        slots=np.arange(leaves),
        child=np.full(leaves, -1),
        score=np.empty(candidates),
        key=np.empty(candidates, np.uint64),
        source=np.empty(candidates, np.int64),
        taker=np.empty(candidates, np.int64),
        table=np.empty(4 * width + 1, np.int64),
        kept=np.empty(width, np.int64),
    )
    tree = np.empty((1024, ENTRY_SIZE), np.int64)
    hypotheses, live, entries, decided = 1, 1, 0, 0
    starts = model.start[model.order]
    for frame in range(model.stop.max()):
        advance_leaves(pool, beam.slots[:live], frame, model)
        while decided < len(starts) and starts[decided] == frame:
            if entries + live > len(tree):
                tree = np.vstack([tree, np.empty((entries + live, ENTRY_SIZE), np.int64)])
            born = _branch(beam, pool, live, model.order[decided], model, tree, entries)
            count = _list_candidates(beam, pool, hypotheses)
            ranking = np.argsort(-beam.score[:count], kind="stable")
            hypotheses = _select(beam, pool, ranking, tree)
            live = _free_unused(beam, hypotheses, live + born)
            entries, decided = entries + born, decided + 1
        apply_penalties(pool, beam.slots[:live], frame, model)
    held = beam.held[0, :hypotheses]
    best = held[pool.score[held].sum(axis=1).argmax()]
    return tree, pool.entry[best]


@in_place_kernel
def _branch(
    beam: Beam,
    pool: TrackHypotheses,
    live: int,
    tracklet: int,
    model: ScoreModel,
    tree: np.ndarray,
    entries: int,
) -> int:
    """Extend every live leaf that can take the tracklet; returns how many could."""
    born, frame = 0, model.start[tracklet]
    for leaf in beam.slots[:live]:
        hash_leaf(pool, leaf, frame, model)
        child = beam.slots[live + born]
        beam.child[leaf] = -1
        if extend(pool, leaf, child, tracklet, model, tree[entries + born]):
            beam.child[leaf], pool.entry[child] = child, entries + born
            hash_leaf(pool, child, frame, model)
            born += 1
    return born


@in_place_kernel
def _list_candidates(beam: Beam, pool: TrackHypotheses, hypotheses: int) -> int:
    """Score every hypothesis with the tracklet given to clutter, and to each fish that can."""
    count, best = 0, -np.inf
    for h in range(hypotheses):
        held = beam.held[0, h]
        score, key = 0.0, np.uint64(0)
        for leaf in held:
            score += pool.score[leaf]
            key += pool.key[leaf]
        lost_tried = False
        for fish in range(-1, len(held)):
            beam.score[count], beam.key[count] = score, key
            if fish >= 0:
                leaf = held[fish]
                child, lost = beam.child[leaf], pool.key[leaf] == 0
                if child < 0 or (lost and lost_tried):  # lost fish are all alike
                    continue
                lost_tried |= lost
                beam.score[count] += pool.score[child] - pool.score[leaf]
                beam.key[count] += pool.key[child] - pool.key[leaf]
            best = max(best, beam.score[count])
            if beam.score[count] > best - PRUNING_MARGIN:
                beam.source[count], beam.taker[count] = h, fish
                count += 1
    return count


@in_place_kernel
def _select(beam: Beam, pool: TrackHypotheses, ranking: np.ndarray, tree: np.ndarray) -> int:
    """Fill the next beam with the best candidates that differ in their future."""
    for i in range(len(beam.table)):
        beam.table[i] = -1
    size, floor = 0, beam.score[ranking[0]] - PRUNING_MARGIN
    for candidate in ranking:
        if size == len(beam.kept) or beam.score[candidate] < floor:
            break
        held = beam.held[1, size]
        for fish in range(len(held)):
            leaf = beam.held[0, beam.source[candidate], fish]
            held[fish] = beam.child[leaf] if fish == beam.taker[candidate] else leaf
        at = np.int64(beam.key[candidate] % np.uint64(len(beam.table)))
        while beam.table[at] >= 0 and beam.key[beam.kept[beam.table[at]]] != beam.key[candidate]:
            at = (at + 1) % len(beam.table)
        twin = beam.table[at]
        if twin < 0:
            beam.table[at], beam.kept[size] = size, candidate
            size += 1
        else:
            margin = beam.score[beam.kept[twin]] - beam.score[candidate]
            _record_rival(pool, beam.held[1, twin], held, margin, tree)
    return size


@in_place_kernel
def _record_rival(
    pool: TrackHypotheses, winner: np.ndarray, loser: np.ndarray, margin: float, tree: np.ndarray
) -> None:
    """Write into the winner's tree which fish the loser had in one another's place."""
    for fish in range(len(winner)):
        key, entry = pool.key[winner[fish]], pool.entry[winner[fish]]
        if key == 0 or key == pool.key[loser[fish]]:
            continue
        if tree[entry, RIVAL] >= 0 and tree[entry, MARGIN] <= 100 * margin:
            continue
        for rival in range(len(loser)):
            if pool.key[loser[rival]] == key:
                tree[entry, RIVAL], tree[entry, MARGIN] = rival, int(100 * margin)
                tree[entry, RIVAL_ENTRY] = pool.entry[loser[rival]]


@in_place_kernel
def _free_unused(beam: Beam, hypotheses: int, leaves: int) -> int:
    """Make the next beam the current one, and free the leaves that it does not hold."""
    for leaf in beam.slots[:leaves]:
        beam.child[leaf] = -1
    for h in range(hypotheses):
        for fish in range(beam.held.shape[2]):
            beam.held[0, h, fish] = beam.held[1, h, fish]
            beam.child[beam.held[1, h, fish]] = 0
    live = 0
    for i in range(leaves):
        leaf = beam.slots[i]
        if beam.child[leaf] == 0:
            beam.slots[i], beam.slots[live] = beam.slots[live], leaf
            live += 1
    return live
