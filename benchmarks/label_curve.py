"""What renders save a user: AP50 against the number of real labelled pictures.

Usage: SHOAL_DATA=... python benchmarks/label_curve.py WORK [--plot FILE.png]

Of each set, three runs of ten consecutive pictures may be labelled. The test pictures are the rest,
less the two on either side of each run. With renders, the shipped head is fine-tuned on the labels
mixed with `random-world`. Without, a new head on the same backbone learns from the labels alone,
for twice as many steps. The heads stay in WORK, and none is shipped.
"""

import argparse
import json
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from strangers import CachedBackbone, folder_of, head_ap50, labels_of, subset

from synth.training.train import train
from tracking.detection.general.loading import SHIPPED_HEAD

SETS = ("kelp-stills", "habitat-stills", "aquarium-stills")
RUNS, RUN, GAP = 3, 10, 2
WITH, WITHOUT = "with renders", "without renders"


def split(images: list[dict]) -> tuple[list[dict], list[dict]]:
    """The pictures that may be labelled, and those to test on."""
    starts = np.linspace(0, len(images) - RUN, RUNS).astype(int)
    labelled = (starts[:, None] + np.arange(RUN)).ravel()
    distances = np.abs(np.arange(len(images))[:, None] - labelled).min(axis=1)
    return [images[n] for n in labelled], [images[n] for n in np.flatnonzero(distances > GAP)]


def scores_of(name: str, work: Path, steps: int, backbone: CachedBackbone) -> dict:
    labels = labels_of(name)
    pool, tested = split(labels["images"])
    shutil.copytree(folder_of(name) / "images", work / name / "images", dirs_exist_ok=True)
    heads = {(WITH, 0): SHIPPED_HEAD}
    for count in (RUN, RUNS * RUN):
        chosen = pool[:: len(pool) // count]
        (file := work / name / f"{count}.json").write_text(json.dumps(subset(labels, chosen)))
        recipes = {
            WITH: ([file, "random-world"], {"start": "general", "steps": steps, "sequences": 30}),
            WITHOUT: ([file], {"start": "backbone", "steps": 2 * steps}),
        }
        for kind, (sources, settings) in recipes.items():
            head = heads[kind, count] = work / name / f"{count}-{settings['start']}.safetensors"
            if not head.exists():
                train(sources, head, **settings)
    print(f"{name}: {len(tested)} test pictures")
    test = subset(labels, tested)
    return {key: head_ap50(head, backbone, name, test) for key, head in heads.items()}


def plot(table: pd.DataFrame, path: Path) -> None:
    figure, axes = plt.subplots(1, len(SETS), figsize=(9, 2.8), sharey=True, layout="constrained")
    for name, axis in zip(SETS, axes, strict=True):
        for kind in (WITH, WITHOUT):
            axis.plot(
                table[name][kind].reindex([0, RUN, RUNS * RUN], fill_value=0), "o-", label=kind
            )
        axis.set(title=name, xlabel="real labelled pictures", xticks=[0, RUN, RUNS * RUN])
        axis.grid(alpha=0.3)
    axes[0].set(ylabel="AP50", ylim=(-0.03, 1))
    axes[0].legend(loc="lower right")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--steps", type=int, default=80)
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    backbone = CachedBackbone(options.work / "tokens")
    scores = {name: scores_of(name, options.work, options.steps, backbone) for name in SETS}
    table = pd.DataFrame(scores).sort_index()
    print(table.round(3).to_string())
    if options.plot:
        plot(table, options.plot)


if __name__ == "__main__":
    main()
