"""Frames a second of the detectors at 960×544, decoding and the search for a scale included.

Fish of the length that the network likes leave the picture at its size. Smaller ones have it
enlarged, and larger ones shrunk, which is faster.
"""

import tempfile
import time
from pathlib import Path

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking.kernels import available_cores
from tracking.pipeline import detect

FRAMES = 200
SCENE = {
    "frames": FRAMES,
    "cameras.front": None,
    "cameras.top.size": [960, 544],
}


def measure(centimetres: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sequence = generate(
            load_scene("zebrafish-tank", SCENE | {"fish.length": centimetres}),
            Path(folder) / "sequence",
        )
        detect(sequence, detector="classical")  # compiles
        for name in ("learned", "classical"):
            wall, cpu = time.perf_counter(), time.process_time()
            found = detect(sequence, detector=name)["top"]
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            length = (found["width"] ** 2 + found["height"] ** 2).median() ** 0.5
            print(
                f"{name}: {FRAMES / wall:.1f} frames a second on {available_cores()} cores, "
                f"{1000 * cpu / FRAMES:.0f} ms of CPU each; fish of {length:.0f} px"
            )


if __name__ == "__main__":
    for size in (3.4, 2.2):
        measure(size)
