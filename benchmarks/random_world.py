"""How wide random-world is: its sizes of fish, its hues, and how often a fish shows.

Forty sequences of three frames, a second apart, are written and checked. A fish is shown if it is
not faint and at least half visible. Its length is the longer side of its box.
"""

import argparse
import tempfile
from pathlib import Path

import cv2
import numpy as np

from synth.datasets.check import check
from synth.datasets.dataset import make_dataset
from synth.datasets.index import find_members
from synth.datasets.stored import StoredSequence

FISH = ("fish", "small_fish")
HUE_BINS = 12
LEAST_SATURATION = 0.1  # a greyer picture has no hue to speak of


def coverage(folder: Path) -> None:
    lengths, colours, shows = [], [], []
    for member in find_members(folder):
        stored = StoredSequence(member.folder)
        fish = {animal.id for animal in stored.description.animals if animal.category in FISH}
        colours += [image.mean(axis=(0, 1)) / 255 for image in stored.footage("main").frames()]
        for view in stored.shots("main", details=False):
            shown = [m for m in view.marks if m.id in fish and not m.faint and m.visibility >= 0.5]
            lengths += [max(mark.box[2:]) for mark in shown]
            shows += [bool(shown)] if fish else []
    low, middle, high = np.percentile(lengths, [1, 50, 99])
    print(
        f"{len(lengths)} fish of {min(lengths):.0f} to {max(lengths):.0f} px, median {middle:.0f}"
    )
    print(
        f"length ratio: {max(lengths) / min(lengths):.0f}; 99th over 1st centile: {high / low:.0f}"
    )
    hue, saturation, _ = cv2.cvtColor(np.float32([colours]), cv2.COLOR_RGB2HSV)[0].T
    counts = np.histogram(hue[saturation >= LEAST_SATURATION], HUE_BINS, (0, 360))[0]
    print(f"hue sectors with a picture: {np.count_nonzero(counts)} of {HUE_BINS} {counts.tolist()}")
    print(f"pictures meant to hold fish that show one: {np.mean(shows):.1%} of {len(shows)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sequences", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as scratch:
        folder, settings = Path(scratch) / "set", {"frames": 3, "fps": 1, "seed": options.seed}
        make_dataset(
            "random-world", folder, options.sequences, overrides=settings, images="jpg", workers=1
        )
        print("faults found by check:", check(folder, workers=1) or "none")
        coverage(folder)


if __name__ == "__main__":
    main()
