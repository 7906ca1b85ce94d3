"""Dividing a dataset's sequences between training, validation and testing."""

import math
from collections.abc import Sequence
from typing import Literal, get_args

from tracking.errors import ShoalError

Split = Literal["train", "val", "test"]
SPLITS: tuple[Split, ...] = get_args(Split)


def split_shares(split: Sequence[float]) -> tuple[float, ...]:
    """Two or three proportions, such as (80, 10, 10), as three shares that add up to 1."""
    valid = len(split) in (2, 3) and all(math.isfinite(part) and part >= 0 for part in split)
    if not valid or not sum(split):
        raise ShoalError("--split takes the proportions of train, val and test, as in 80,10,10.")
    return tuple(round(part / sum(split), 9) for part in (*split, 0)[:3])


def split_sizes(count: int, shares: Sequence[float]) -> list[int]:
    """The sequences in each split. While they last, none with a share is left empty."""
    sizes = [0] * len(SPLITS)
    wanted = [index for index, share in enumerate(shares) if share]
    for index in wanted[:count]:
        sizes[index] = 1
    for _ in range(count - sum(sizes)):
        sizes[max(wanted, key=lambda index: shares[index] * count - sizes[index])] += 1
    return sizes


def in_order(count: int, shares: Sequence[float]) -> list[Split]:
    """Each sequence's split, in blocks. The sequences are independent, so this is at random."""
    sizes = split_sizes(count, shares)
    return [split for split, size in zip(SPLITS, sizes, strict=True) for _ in range(size)]


def balanced(scores: Sequence[float], shares: Sequence[float]) -> list[Split]:
    """Each sequence's split, such that all splits span the same range of scores.

    This is BrackishMOT's scheme (Pedersen et al. 2023), for any shares: going down from the
    highest score, each split takes sequences at even intervals. At 80, 0, 20 the second and then
    every fifth is for testing.
    """
    sizes = split_sizes(len(scores), shares)
    turns = [
        ((turn + 0.3) / size, split)  # 0.3 of an interval of five is the second place
        for split, size in zip(SPLITS, sizes, strict=True)
        for turn in range(size)
    ]
    ranked = sorted(range(len(scores)), key=lambda index: -scores[index])
    chosen = dict(zip(ranked, (split for _, split in sorted(turns)), strict=True))
    return [chosen[index] for index in range(len(scores))]
