"""The occlusion dial against the rendered truth of `zebrafish-tank`, 900 frames.

Without arguments it takes three cases. With --all it takes 5 fish at 0 to 0.7 and 10 fish at 0.1
to 0.8, with five seeds each, which takes about ten minutes.
"""

import sys
import time

import numpy as np
import pandas as pd

from synth.behaviour.statistics import motion_samples
from synth.behaviour.swim import swim
from synth.bodies.cast import make_cast
from synth.render.stream import render
from synth.scene.loading import load_scene

FEW = [(5, 0.0, 0), (5, 0.7, 0), (10, 0.4, 0)]
ALL = [
    (fish, tenths / 10, seed)
    for fish, levels in ((5, range(8)), (10, range(1, 9)))
    for tenths in levels
    for seed in range(5)
]


def measure(fish: int, level: float, seed: int) -> dict[str, float]:
    settings = {"fish.count": fish, "frames": 900, "behaviour.occlusion": level}
    scene = load_scene("zebrafish-tank", settings | {"tank.reflections": False}, seed=seed)
    cast = make_cast(scene)
    start = time.process_time()
    swim(scene, cast)
    search = time.process_time() - start
    flags: dict[str, list[bool]] = {name: [] for name in scene.cameras}
    heads = []
    for frame in render(scene, images=False, threads=1):
        heads.append(frame.heads)
        for name, view in frame.views.items():
            flags[name] += [label.occluded for label in view.labels]
    miss = abs(np.mean([np.mean(camera) for camera in flags.values()]) - level)
    speed = np.median(motion_samples(np.array(heads), scene.fps, scene.bounds[1])["speed"])
    return {
        "fish": fish,
        "level": level,
        "seed": seed,
        "miss": miss,
        "speed": speed,
        "search": search,
    }


def main() -> None:
    warm = load_scene("zebrafish-tank", {"frames": 60, "behaviour.occlusion": 0.3})
    swim(warm, make_cast(warm))  # compiles
    runs = pd.DataFrame(measure(*case) for case in (ALL if "--all" in sys.argv else FEW))
    summary = runs.groupby(["fish", "level"]).agg(
        worst_miss=("miss", "max"), median_speed=("speed", "mean"), search_s=("search", "mean")
    )
    print(summary.round(3).to_string())
    speeds = runs.groupby(["fish", "seed"])["speed"]
    print(f"Worst miss: {runs['miss'].max():.4f} (target: at most 0.02)")
    spread = (speeds.max() / speeds.min() - 1).max()
    print(f"Fastest over slowest level of one seed: at most {spread:.1%} more (target: 15%)")


if __name__ == "__main__":
    main()
