"""Frames a second of the detectors at 960×544, decoding and the search for a scale included.

The network's time follows the area that it looks at. That is the whole picture, at its own size,
when small fish pass a moving camera.
"""

import tempfile
import time
from pathlib import Path

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking.kernels import available_cores
from tracking.pipeline import detect

FRAMES, SIZE = 300, [960, 544]
TANK = {"cameras.front": None, "cameras.top.size": SIZE}
CASES = {
    "5 fish in a tank": ("zebrafish-tank", TANK),
    "50 small fish all over an arena": (
        "shallow-top",
        {"cameras.main.size": SIZE, "fish.count": 50, "fish.length": 2, "behaviour.spacing": 4},
    ),
    "brackish": ("brackish", {"cameras.main.size": SIZE}),
    "small fish, moving camera": (
        "brackish",
        {"cameras.main.size": SIZE, "cameras.main.sway": 4, "fish.length": 3},
    ),
}


def measure(case: str, preset: str, changes: dict[str, object]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sequence = generate(load_scene(preset, changes | {"frames": FRAMES}), Path(folder) / "clip")
        for name in ("learned", "classical"):
            wall, cpu = time.perf_counter(), time.process_time()
            (found,) = detect(sequence, detector=name).values()
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            length = (found["width"] ** 2 + found["height"] ** 2).median() ** 0.5
            print(
                f"{case}, {name}: {FRAMES / wall:.1f} frames a second on {available_cores()} cores,"
                f" {1000 * cpu / FRAMES:.0f} ms of CPU each; fish of {length:.0f} px",
                flush=True,
            )


if __name__ == "__main__":
    for case, (preset, changes) in CASES.items():
        measure(case, preset, changes)
