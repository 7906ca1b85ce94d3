"""The cost of one 640×384 picture from a scene of its own: `random-world` against `train-turbid`.

Times are CPU seconds of a warm process, and include drawing the scene, building its habitat and
bodies, and the labels. The presets take turns, so that a busy machine slows both alike.
`train-turbid` paints the same seabed as in the first release, which is most of its cost.

    python benchmarks/world_speed.py [PICTURES]
"""

import sys
import time

import cv2
import numpy as np

from synth.render.stream import render_frames
from synth.scene.loading import Recipe, load_recipe

PRESETS = ("random-world", "train-turbid")
WARM_UP = 6


def cost(recipe: Recipe, seed: int) -> float:
    start = time.process_time()
    list(render_frames(recipe.draw(seed), threads=1))
    return time.process_time() - start


def main(pictures: int) -> None:
    cv2.setNumThreads(1)
    recipes = [load_recipe(preset, {"frames": 1}) for preset in PRESETS]
    costs = np.array([[cost(r, seed) for r in recipes] for seed in range(WARM_UP + pictures)])
    costs = costs[WARM_UP:]
    print("| Preset | Mean, s | Median, s | Most, s |\n|---|---|---|---|")
    for preset, column in zip(PRESETS, costs.T, strict=True):
        print(f"| {preset} | {column.mean():.2f} | {np.median(column):.2f} | {column.max():.2f} |")
    world, turbid = costs.mean(axis=0)
    print(f"\nRatio of the means over {pictures} pictures each: {world / turbid:.2f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
