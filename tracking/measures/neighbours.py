"""Each fish's nearest neighbour, and the polarisation of its group."""

import numpy as np
from scipy.spatial import KDTree


def nearest_neighbours(group: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For points (N, D), the distance to the nearest of the same whole `group`, and its row.

    They are NaN and N for a point that is alone.
    """
    # Groups are set further apart than any two points are, so one tree serves them all.
    apart = 2 * np.ptp(points, axis=0).sum() + 1
    stacked = np.column_stack([group * apart, points])
    tree = KDTree(stacked, balanced_tree=False, compact_nodes=False)
    distance, nearest = tree.query(stacked, k=2, distance_upper_bound=apart / 2)
    other = np.where(nearest[:, 1] == np.arange(len(points)), nearest[:, 0], nearest[:, 1])
    return np.where(np.isfinite(distance[:, 1]), distance[:, 1], np.nan), other


def polarisation(group: np.ndarray, velocity: np.ndarray) -> np.ndarray:
    """For each row, the length of the mean direction in its `group`, numbered from 0.

    Rows whose velocity (N, D) is zero take no part. NaN where fewer than two do.
    """
    speed = np.linalg.norm(velocity, axis=1)
    directions = velocity / np.where(speed > 0, speed, 1)[:, None]
    count = np.bincount(group, speed > 0)
    total = np.linalg.norm([np.bincount(group, axis) for axis in directions.T], axis=0)
    return np.where(count > 1, total / np.maximum(count, 1), np.nan)[group]
