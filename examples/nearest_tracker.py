"""A tracker in ten lines: each fish takes the nearest detection of the next frame.

shoal stress zebrafish-tank --out sweep --tracker examples/nearest_tracker.py:track
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist


def track(observations):
    """Return a table of `frame,id,x,y` for each camera."""
    return {
        camera: link(table, observations.fish) for camera, table in observations.detections.items()
    }


def link(detections, fish):
    table = detections[detections["confidence"] > 0.5].assign(id=0)
    last = np.zeros((fish or 100, 2))  # where each fish was last seen
    for _, rows in table.groupby("frame"):
        heads = rows[["x", "y"]].to_numpy()
        ids, chosen = linear_sum_assignment(cdist(last, heads))
        last[ids] = heads[chosen]
        table.loc[rows.index[chosen], "id"] = ids + 1
    return table[table["id"] > 0]
