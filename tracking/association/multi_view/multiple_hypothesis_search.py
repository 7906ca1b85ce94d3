"""Beam search for the likeliest way to share a window's tracklets among the fish.

A hypothesis gives every fish a story. Each tracklet in turn goes to one of the fish or to nobody,
and the best hypotheses are kept. Two that differ only in the past have the same future, so the
worse is dropped, as in the Viterbi algorithm: this keeps the beam for questions that are still
open. If the two had a pair of fish the other way round, their difference in score is the margin
by which that crossing was decided.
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
    charge,
    empty_pool,
    extend,
    follow,
    rekey,
)
from tracking.geometry.arrays import Array
from tracking.kernels import kernel

WIDTH = 300
"""Hypotheses that are kept."""
WIDTH_WITH_LOOKS = 1200
"""The same when looks count, since a crossing then stays open until its fish are seen alone."""
DEPTH = 60.0
"""Nats behind the best at which a hypothesis is dropped, even if there is room."""


class Beam(NamedTuple):
    """The hypotheses, and room to work.

    Attributes:
        held: (2, width, fish) each fish's story, before and after a decision.
        roster: (S,) all stories, the live ones first.
        child: (S,) the story that extends each by the current tracklet, or -1.
        score, key, source, taker: (width × (fish + 1),) candidates for the next beam: the
            hypothesis that each comes from, and the fish that takes the tracklet or -1.
        table, kept: A hash table of places in the next beam, and the candidate at each place.
    """

    held: np.ndarray
    roster: np.ndarray
    child: np.ndarray
    score: Array
    key: np.ndarray
    source: np.ndarray
    taker: np.ndarray
    table: np.ndarray
    kept: np.ndarray


def search(facts: ScoreModel, fish: int) -> tuple[np.ndarray, np.ndarray]:
    """The journal (E, ENTRY_SIZE), and each fish's last entry (fish,) in the best hypothesis."""
    width = WIDTH_WITH_LOOKS if facts.likeness.any() else WIDTH
    stories, candidates = 2 * width * fish + 2, width * (fish + 1)
    pool = empty_pool(stories, facts)
    beam = Beam(
        held=np.zeros((2, width, fish), np.int64),
        roster=np.arange(stories),
        child=np.full(stories, -1),
        score=np.empty(candidates),
        key=np.empty(candidates, np.uint64),
        source=np.empty(candidates, np.int64),
        taker=np.empty(candidates, np.int64),
        table=np.empty(4 * width + 1, np.int64),
        kept=np.empty(width, np.int64),
    )
    journal = np.empty((1024, ENTRY_SIZE), np.int64)
    hypotheses, live, entries, decided = 1, 1, 0, 0
    starts = facts.start[facts.order]
    for frame in range(facts.stop.max()):
        follow(pool, beam.roster[:live], frame, facts)
        while decided < len(starts) and starts[decided] == frame:
            if entries + live > len(journal):
                journal = np.vstack([journal, np.empty((entries + live, ENTRY_SIZE), np.int64)])
            born = _offer(beam, pool, live, facts.order[decided], facts, journal, entries)
            count = _list_candidates(beam, pool, hypotheses)
            ranking = np.argsort(-beam.score[:count], kind="stable")
            hypotheses = _select(beam, pool, ranking, journal)
            live = _sweep(beam, hypotheses, live + born)
            entries, decided = entries + born, decided + 1
        charge(pool, beam.roster[:live], frame, facts)
    held = beam.held[0, :hypotheses]
    best = held[pool.score[held].sum(axis=1).argmax()]
    return journal, pool.entry[best]


@kernel
def _offer(
    beam: Beam,
    pool: TrackHypotheses,
    live: int,
    tracklet: int,
    facts: ScoreModel,
    journal: np.ndarray,
    entries: int,
) -> int:
    """Extend every live story that can take the tracklet; returns how many could."""
    born, frame = 0, facts.start[tracklet]
    for story in beam.roster[:live]:
        rekey(pool, story, frame, facts)
        child = beam.roster[live + born]
        beam.child[story] = -1
        if extend(pool, story, child, tracklet, facts, journal[entries + born]):
            beam.child[story], pool.entry[child] = child, entries + born
            rekey(pool, child, frame, facts)
            born += 1
    return born


@kernel
def _list_candidates(beam: Beam, pool: TrackHypotheses, hypotheses: int) -> int:
    """Score every hypothesis with the tracklet given to nobody, and to each fish that can."""
    count, best = 0, -np.inf
    for h in range(hypotheses):
        held = beam.held[0, h]
        score, key = 0.0, np.uint64(0)
        for story in held:
            score += pool.score[story]
            key += pool.key[story]
        lost_tried = False
        for fish in range(-1, len(held)):
            beam.score[count], beam.key[count] = score, key
            if fish >= 0:
                story = held[fish]
                child, lost = beam.child[story], pool.key[story] == 0
                if child < 0 or (lost and lost_tried):  # lost fish are all alike
                    continue
                lost_tried |= lost
                beam.score[count] += pool.score[child] - pool.score[story]
                beam.key[count] += pool.key[child] - pool.key[story]
            best = max(best, beam.score[count])
            if beam.score[count] > best - DEPTH:
                beam.source[count], beam.taker[count] = h, fish
                count += 1
    return count


@kernel
def _select(beam: Beam, pool: TrackHypotheses, ranking: np.ndarray, journal: np.ndarray) -> int:
    """Fill the next beam with the best candidates that differ in their future."""
    for i in range(len(beam.table)):
        beam.table[i] = -1
    size = 0
    for candidate in ranking:
        if size == len(beam.kept) or beam.score[candidate] < beam.score[ranking[0]] - DEPTH:
            break
        held = beam.held[1, size]
        for fish in range(len(held)):
            story = beam.held[0, beam.source[candidate], fish]
            held[fish] = beam.child[story] if fish == beam.taker[candidate] else story
        at = np.int64(beam.key[candidate] % np.uint64(len(beam.table)))
        while beam.table[at] >= 0 and beam.key[beam.kept[beam.table[at]]] != beam.key[candidate]:
            at = (at + 1) % len(beam.table)
        twin = beam.table[at]
        if twin < 0:
            beam.table[at], beam.kept[size] = size, candidate
            size += 1
        else:
            margin = beam.score[beam.kept[twin]] - beam.score[candidate]
            _note_rival(pool, beam.held[1, twin], held, margin, journal)
    return size


@kernel
def _note_rival(
    pool: TrackHypotheses,
    winner: np.ndarray,
    loser: np.ndarray,
    margin: float,
    journal: np.ndarray,
) -> None:
    """Write into the winner's journal which fish the loser had in one another's place."""
    for fish in range(len(winner)):
        key, entry = pool.key[winner[fish]], pool.entry[winner[fish]]
        if key == 0 or key == pool.key[loser[fish]]:
            continue
        if journal[entry, RIVAL] >= 0 and journal[entry, MARGIN] <= 100 * margin:
            continue
        for rival in range(len(loser)):
            if pool.key[loser[rival]] == key:
                journal[entry, RIVAL], journal[entry, MARGIN] = rival, int(100 * margin)
                journal[entry, RIVAL_ENTRY] = pool.entry[loser[rival]]


@kernel
def _sweep(beam: Beam, hypotheses: int, stories: int) -> int:
    """Make the next beam the current one, and free the stories that it does not hold."""
    for story in beam.roster[:stories]:
        beam.child[story] = -1
    for h in range(hypotheses):
        for fish in range(beam.held.shape[2]):
            beam.held[0, h, fish] = beam.held[1, h, fish]
            beam.child[beam.held[1, h, fish]] = 0
    live = 0
    for i in range(stories):
        story = beam.roster[i]
        if beam.child[story] == 0:
            beam.roster[i], beam.roster[live] = beam.roster[live], story
            live += 1
    return live
