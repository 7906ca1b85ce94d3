"""One-to-one assignment of a cost matrix's rows to its columns: Hungarian, or greedy."""

import numpy as np
from scipy.optimize import linear_sum_assignment


def assign(cost: np.ndarray, limit: float) -> list[tuple[int, int]]:
    """The pairs of least total cost (Munkres), leaving out any that costs more than `limit`."""
    rows, columns = linear_sum_assignment(np.fmin(cost, limit))
    pairs = zip(rows.tolist(), columns.tolist(), strict=True)
    return [pair for pair in pairs if cost[pair] < limit]


def assign_greedily(cost: np.ndarray) -> dict[int, int]:
    """The column of each row that gets one, when finite costs are taken cheapest first."""
    possible = np.argwhere(np.isfinite(cost))
    pairs: dict[int, int] = {}
    taken = set()
    for row, column in possible[np.argsort(cost[tuple(possible.T)], kind="stable")].tolist():
        if row not in pairs and column not in taken:
            pairs[row] = column
            taken.add(column)
    return pairs
