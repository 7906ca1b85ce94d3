"""What a world teaches: AP50 on real pictures of a head that was trained briefly on its renders.

Usage: SHOAL_DATA=... python benchmarks/sim_to_real.py WORK

Only the image pyramid is used, without crops of single fish.
Each seed draws its own scenes, crops and first weights. Heads and features stay in WORK, so a
second run goes on where the first stopped; delete a world's heads after changing that world.
"""

import argparse
from pathlib import Path

import pandas as pd
from strangers import SETS, CachedBackbone, head_ap50, labels_of, subset

from synth.scene.loading import load_scene
from synth.training.train import train

WORLDS = {"narrow": ["train-turbid", "train-tank"], "wide": ["random-world"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--pictures", type=int, default=180, help="rendered, for each head")
    parser.add_argument("--steps", type=int, default=180)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--every", type=int, default=1, help="score every n-th real picture")
    options = parser.parse_args()
    backbone, scores = CachedBackbone(options.work / "tokens"), {}
    for seed in range(1, options.seeds + 1):
        for world, scenes in WORLDS.items():
            head = options.work / f"{world}-{options.pictures}-{options.steps}-{seed}.safetensors"
            if not head.exists():
                sequences = options.pictures // sum(len(load_scene(s).cameras) for s in scenes)
                settings = {"steps": options.steps, "sequences": sequences, "seed": seed}
                train(scenes, head, start="backbone", **settings)
            for name in SETS:
                labels = labels_of(name)
                labels = subset(labels, labels["images"][:: options.every])
                scores[world, seed, name] = head_ap50(head, backbone, name, labels, refine=False)
    table = pd.Series(scores).unstack()[list(SETS)]
    table["mean"] = table.mean(axis=1)
    means = table.groupby(level=0).mean()
    means.loc["gain"] = means.loc["wide"] - means.loc["narrow"]
    print(table.round(3).to_string(), means.round(3).to_string(), sep="\n\n")


if __name__ == "__main__":
    main()
