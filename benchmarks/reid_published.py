"""ELF and LOMO under the protocol of Karpova and Haurum (2018), as mAP.

    python benchmarks/reid_published.py

Groups of three fish are filmed for 100 s in `side-slab`, under one light. Fish that are side-on and
alone are cut out by background subtraction and turned level. Both flanks are one identity. Metrics
learn from one group and are tested on the next, or on the other half of their own frames.

Two more runs show what the scores rest on. In one, all fish are given one mean colour. In the
other, each crop gets a light of its own, from the range that `shoal photos` has.
"""

import cv2
import numpy as np
import pandas as pd

from synth.render.stream import render_frames
from synth.scene.loading import load_scene
from synth.studies.reid.encounters import IN_A_TANK
from tracking.detection.background_model import pixel_median
from tracking.reid.crops import aligned_crop
from tracking.reid.elf import elf
from tracking.reid.lomo import lomo
from tracking.reid.metric_learning import LEARNED_METRICS, PLAIN_METRICS, Metric
from tracking.reid.scores import retrieval

SEEDS, FRAMES, SECONDS = range(2421, 2426), 60, 100
SIDE_ON = 25  # degrees; an assumption
BORDER, LEAST_DIFFERENCE, OPENING = 5, 3, 7  # px, grey levels and px, from the paper
PAPER = "known fish 1.00; unseen, best learned: ELF 1.00 and 0.80, LOMO 0.89 and 0.65 (2, 3 fish)"

Group = tuple[np.ndarray, np.ndarray]
"""Crops or their descriptors, and each one's fish from 0."""


def film(seed: int) -> Group:
    scene = load_scene("side-slab", {"seed": seed, "frames": FRAMES, "fps": FRAMES / SECONDS})
    samples, boxes = [], []
    for frame in render_frames(scene):
        view = frame.views["side"]
        samples += [view.image] * (frame.number % 4 == 0)
        for label in view.labels:
            along = np.subtract(*frame.spines[label.id - 1][[0, -1]])
            turned = np.degrees(np.arcsin(abs(along[1]) / np.linalg.norm(along)))
            if turned < SIDE_ON and not label.occluded:
                left, top = np.maximum(np.subtract(label.corner, BORDER), 0)
                height, width = np.add(label.mask.shape, 2 * BORDER)
                window = np.s_[top : top + height, left : left + width]
                boxes.append((label.id - 1, window, view.image[window].copy()))
    background = pixel_median(samples)
    crops = np.array([aligned_crop(box, blob(box, background[at])) for _, at, box in boxes])
    fish = np.array([each[0] for each in boxes])
    balanced = pd.Series(fish).groupby(fish).sample(np.bincount(fish).min(), random_state=0).index
    return crops[balanced], fish[balanced]


def blob(box: np.ndarray, background: np.ndarray) -> np.ndarray:
    moving = (cv2.absdiff(box, background).mean(axis=2) > LEAST_DIFFERENCE).astype(np.uint8)
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (OPENING, OPENING))
    _, labels, statistics, _ = cv2.connectedComponentsWithStats(
        cv2.morphologyEx(moving, cv2.MORPH_OPEN, disc)
    )
    return labels == 1 + statistics[1:, cv2.CC_STAT_AREA].argmax()


def one_colour(crops: np.ndarray, fish: np.ndarray) -> np.ndarray:
    """Each fish's difference from the grey behind it, shifted to the mean of all."""
    behind = np.median(crops[:, :8, [0, -1]], axis=(1, 2))[:, None, None]
    on_fish = np.clip(np.abs(crops - behind).max(axis=3, keepdims=True) / 12, 0, 1)
    flanks = crops[:, 35:65, 100:220].mean(axis=(1, 2))
    gains = flanks.mean(axis=0) / pd.DataFrame(flanks).groupby(fish).transform("mean").to_numpy()
    return crops * (1 + on_fish * (gains[:, None, None] - 1))


def changing_light(crops: np.ndarray, fish: np.ndarray) -> np.ndarray:
    rng, count = np.random.default_rng(0), len(crops)
    gains = rng.uniform(*IN_A_TANK["light"], (count, 1)) * rng.uniform(0.93, 1, (count, 3))
    return crops * gains[:, None, None]


def mean_average_precision(metric: Metric, descriptors: np.ndarray, fish: np.ndarray) -> float:
    embedded = metric.embed(descriptors)
    ranking, others = metric.similarity(embedded, embedded), ~np.eye(len(fish), dtype=bool)
    return retrieval(ranking, fish[:, None] == fish, others).mean_average_precision


def scores(groups: list[Group], count: int) -> pd.DataFrame:
    """A row for each group of `count` fish, and a column for each metric."""
    groups = [(x[fish < count], fish[fish < count]) for x, fish in groups]
    rows = []
    for number, (x, fish) in enumerate(groups):
        row = {name: mean_average_precision(each, x, fish) for name, each in PLAIN_METRICS.items()}
        for name, learn in LEARNED_METRICS.items():
            row[name] = mean_average_precision(learn(*groups[number - 1]), x, fish)
        known = LEARNED_METRICS["kissme"](x[::2], fish[::2])
        rows.append(row | {"known, kissme": mean_average_precision(known, x[1::2], fish[1::2])})
    return pd.DataFrame(rows)


def main() -> None:
    filmed, table = [film(seed) for seed in SEEDS], {}
    runs = {"paper's": lambda crops, _: crops, "one colour": one_colour, "light": changing_light}
    for run, change in runs.items():
        changed = [(change(*group).clip(0, 255).astype(np.uint8), group[1]) for group in filmed]
        for describe in (elf, lomo):
            groups = [(np.array(list(map(describe, x)), float), fish) for x, fish in changed]
            for count in (2, 3) if run == "paper's" else (3,):
                each = scores(groups, count)
                best = each[list(LEARNED_METRICS)].mean().idxmax()
                spread = {"best's worst group": each[best].min()}
                table[run, describe.__name__, count] = each.mean().to_dict() | spread
    print(f"Paper: {PAPER}\nCrops a group: {[len(fish) for _, fish in filmed]}")
    print(pd.DataFrame(table).round(2).to_string())


if __name__ == "__main__":
    main()
