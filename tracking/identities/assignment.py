"""Assigns all stretches to fish at once: the likeliest way, and how likely the others are.

A fish is on one track at a time, and changes track only at a crossing, by exchange with another.
`evidence` (stretches, N) is the log likelihood of each stretch's crops under each fish.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking.identities.crossings import Crossings
from tracking.kernels import kernel

# Assumptions.
_BEAM_WIDTH = 48
_COLD = 1000.0  # the factor on all odds that turns a Gibbs sampler into an ascent
_SWEEPS, _WORK = (20, 200), 1e8  # of the sampler, as many as visit so many stretches in all


class Posterior(NamedTuple):
    """How far an assignment may be trusted.

    Attributes:
        right: (stretches,) the chance that each has its fish.
        wrong_way: (K,) the chance that each crossing went the other way.
    """

    right: np.ndarray
    wrong_way: np.ndarray


def assign_stretches(crossings: Crossings, evidence: np.ndarray) -> np.ndarray:
    """Each stretch's fish: by beam search, and then by the best exchanges between two fish."""
    if not evidence.any():
        return crossings.followed(crossings.odds < 0)
    fish = _beam_search(crossings, evidence)
    rng = np.random.default_rng(0)
    for _ in range(3):
        _sweep(crossings, evidence, fish, rng, _COLD)
    return fish


def posterior(
    crossings: Crossings, evidence: np.ndarray, fish: np.ndarray, rows: np.ndarray
) -> Posterior:
    """Draw other assignments by blocked Gibbs sampling, and compare `fish` with each.

    As in IDF1, the fish of the two are first paired so that most of the stretches' `rows` agree.
    """
    count, drawn, rng = len(crossings.ids), fish.copy(), np.random.default_rng(0)
    sweeps = int(np.clip(_WORK / evidence.size, *_SWEEPS))
    right, swaps = np.zeros(len(fish)), np.zeros((2, len(crossings)))
    for _ in range(sweeps):
        swaps += _sweep(crossings, evidence, drawn, rng, 1.0)
        shared = np.bincount(fish * count + drawn, rows, count**2).reshape(count, count)
        right += linear_sum_assignment(shared, maximize=True)[1][fish] == drawn
    chance = swaps[0] / np.maximum(swaps[1], 1)
    return Posterior(right / sweeps, np.where(crossings.swapped(fish), 1 - chance, chance))


def _beam_search(crossings: Crossings, evidence: np.ndarray) -> np.ndarray:
    """Hypotheses say which fish is on each track. As in A*, they are ranked with what is to come:
    the best that each fish could do from there, if the others were not in its way."""
    count, before, odds = len(crossings.ids), crossings.before, crossings.odds
    ahead = evidence.astype(float)
    after = ahead[count:].reshape(-1, 2, count)
    best = np.empty_like(after)
    for k in reversed(range(len(crossings))):
        best[k] = np.maximum(after[k], after[k, ::-1] - odds[k] / 2)
        ahead[before[k]] += best[k]
    starts, score = _first_hypotheses(ahead[:count])
    codes = np.random.default_rng(0).integers(2**55, size=(count, count))  # Zobrist hashing
    held, key, steps = starts, codes[np.arange(count), starts].sum(axis=1), []
    for k, (a, b) in enumerate(crossings.pair.tolist()):
        one, other, size = held[:, a], held[:, b], len(held)
        score = score - best[k, 0, one] - best[k, 1, other]
        kept_on = score + after[k, 0, one] + after[k, 1, other]
        score = np.concatenate([kept_on, score + after[k, 1, one] + after[k, 0, other] - odds[k]])
        change = codes[a, other] + codes[b, one] - codes[a, one] - codes[b, other]
        key, order = np.concatenate([key, key + change]), np.argsort(-score, kind="stable")
        kept = order[np.sort(np.unique(key[order], return_index=True)[1])[:_BEAM_WIDTH]]
        held, score, key = held[kept % size], score[kept], key[kept]
        swapped = kept >= size
        held[swapped, a], held[swapped, b] = held[swapped, b], held[swapped, a]
        steps.append((kept.astype(np.int16), size))
    swaps, at = np.zeros(len(crossings), bool), 0
    for k, (sources, size) in reversed(list(enumerate(steps))):
        swaps[k], at = divmod(int(sources[at]), size)
    return np.asarray(starts[at, crossings.followed(swaps)])


def _first_hypotheses(fit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best way to put fish on tracks, the best without each of its pairs, and their scores."""
    tracks, best = linear_sum_assignment(fit, maximize=True)
    starts = [best]
    for track in tracks if len(tracks) > 1 else ():
        without = fit.copy()
        without[track, best[track]] = -np.inf
        starts.append(linear_sum_assignment(without, maximize=True)[1])
    return np.array(starts), fit[tracks, starts].sum(axis=1)


def _sweep(
    crossings: Crossings,
    evidence: np.ndarray,
    fish: np.ndarray,
    rng: np.random.Generator,
    sharpness: float,
) -> np.ndarray:
    """Draw each pair of fish anew, in place. Returns (2, K): sums of the chances of a swap, and
    how many each sum holds."""
    ends = np.full(len(fish), 2 * len(crossings))
    ends[crossings.before.ravel()] = np.arange(2 * len(crossings))
    swaps = np.zeros((2, len(crossings)))
    noise = rng.logistic(size=2 * len(crossings) + len(crossings.ids) ** 2)
    _draw_pairs(ends, crossings.odds, evidence, fish, noise, sharpness, swaps)
    return swaps


@kernel
def _draw_pairs(
    ends: np.ndarray,
    odds: np.ndarray,
    evidence: np.ndarray,
    fish: np.ndarray,
    noise: np.ndarray,
    sharpness: float,
    swaps: np.ndarray,
) -> None:
    """From one meeting of two fish to the next, their paths are either kept or exchanged. That is
    a chain of two states, which is drawn exactly by forward filtering and backward sampling.

    `ends` has 2k or 2k + 1 for a stretch that ends at crossing k, and 2K for a track's last.
    """
    count, total, drawn = evidence.shape[1], len(odds), 0
    path, leg = np.empty(len(fish), np.int64), np.empty(len(fish), np.int64)
    meeting, is_swap = np.empty(total, np.int64), np.empty(total, np.int64)
    belief, exchanged = np.empty(total + 1), np.empty(total + 1, np.int64)
    for i in range(count):
        for j in range(i):
            early = late = length = met = 0
            for start in range(count):
                early, late = (start, early) if fish[start] in (i, j) else (early, late)
            belief[0] = 0.0  # the log odds of an exchange on this leg, given the past
            arriving = False
            while True:
                if not arriving and ends[late] < ends[early]:
                    early, late = late, early
                own, k = fish[early], ends[early] // 2
                belief[met] += sharpness * (evidence[early, i + j - own] - evidence[early, own])
                path[length], leg[length] = early, met
                length += 1
                if k == total and arriving:
                    break
                side = 0 if k == total or fish[count + 2 * k] == own else 1
                if arriving:
                    meeting[met], is_swap[met] = k, side != ends[early] % 2
                    gain = sharpness * odds[k] * (2 * is_swap[met] - 1)
                    past = belief[met]
                    belief[met + 1] = _log_sum(past, gain) - _log_sum(0.0, past + gain)
                    met += 1
                    early, late, arriving = count + 2 * k, count + 2 * k + 1, False
                elif ends[late] // 2 == k:
                    early, late, arriving = late, early, True
                else:
                    early = count + 2 * k + side
            for at in range(met, -1, -1):
                wanted = belief[at]
                if at < met:
                    k, sign = meeting[at], 1 - 2 * (is_swap[at] ^ exchanged[at + 1])
                    wanted -= sign * sharpness * odds[k]
                    swaps[0, k] += 1 / (1 + math.exp(min(-sign * wanted, 700.0)))
                    swaps[1, k] += 1
                exchanged[at] = wanted > noise[drawn % len(noise)]
                drawn += 1
            for at in range(length):
                if exchanged[leg[at]]:
                    fish[path[at]] = i + j - fish[path[at]]


@kernel
def _log_sum(a: float, b: float) -> float:
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))
