"""Crowded random truth with a faulty result, for comparing metrics with their peers."""

import numpy as np
import pandas as pd

FRAMES = 40


def random_tracks(seed):
    """Truth and result with `frame,id,x,y,z`, a box, `class` and `confidence`."""
    rng = np.random.default_rng(seed)
    fish = rng.integers(1, 9)
    walk = rng.uniform(0, 60, (fish, 3)) + rng.normal(0, 3, (FRAMES, fish, 3)).cumsum(axis=0)
    frames, ids = np.mgrid[1 : FRAMES + 1, 1 : fish + 1]
    truth = pd.DataFrame(walk.reshape(-1, 3), columns=["x", "y", "z"])
    truth = truth.assign(frame=frames.ravel(), id=ids.ravel(), width=30.0, height=24.0)
    truth["class"] = 1 + truth["id"] % 2

    names = np.tile(np.arange(1, fish + 1), (FRAMES, 1))
    for frame in rng.integers(0, FRAMES, 6):
        first, second = rng.integers(0, fish, 2)
        names[frame:, [first, second]] = names[frame:, [second, first]]
    names[rng.integers(FRAMES) :, 0] += 50
    ghosts = truth.sample(frac=0.2, random_state=rng).assign(id=lambda t: t["id"] + 100)
    result = pd.concat([truth.assign(id=names.ravel()), ghosts], ignore_index=True)
    result[["x", "y", "z"]] += rng.normal(0, rng.uniform(1, 7), (len(result), 3))
    result["width"] *= rng.uniform(0.8, 1.2, len(result))
    result["confidence"] = rng.uniform(0.01, 1, len(result))

    def with_gaps(table):
        kept = (rng.random(len(table)) > 0.15) & ~table["frame"].isin(rng.integers(1, FRAMES, 3))
        table = table[kept].sort_values(["frame", "id"], ignore_index=True)
        return table.assign(left=table["x"] - 5, top=table["y"] - 5)

    return with_gaps(truth), with_gaps(result)
