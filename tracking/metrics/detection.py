"""Scores for detections: COCO's average precision of boxes, and precision and recall of heads.

Boxes are matched greedily, the most confident first, as pycocotools does. Heads are matched by
optimal assignment within a radius in pixels. Ratios are fractions.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tracking.metrics.pairing import (
    BOXES,
    MATCH_THRESHOLD,
    Pairs,
    Similarity,
    best_matching,
    box_intersection,
    pair_up,
    points_within,
    split_conflicts,
)
from tracking.metrics.spaces import Space, asked_for, faint, has_boxes, has_heads
from tracking.tables import BOX_COLUMNS

CLASS_NAMES = {1: "fish", 2: "crab", 3: "shrimp", 4: "starfish", 5: "small_fish", 6: "jellyfish"}
"""BrackishMOT's classes."""

IOU_THRESHOLDS = np.linspace(0.5, 0.95, 10)
"""Those over which COCO averages."""

_RECALL_THRESHOLDS = np.linspace(0, 1, 101)
_MAX_DETECTIONS = 100  # COCO's limit; raised to the truth's count for larger schools


def detection_scores(truth: pd.DataFrame, found: pd.DataFrame, radius: float) -> dict[str, float]:
    """AP and AP50 where both have boxes, and head scores where both have heads."""
    scores: dict[str, float] = {}
    boxed = has_boxes(truth) and has_boxes(found)
    if boxed:
        scores |= _box_scores(truth, found)
    if not boxed or (has_heads(truth) and has_heads(found)):
        scores |= _head_scores(Space(truth, found, points_within(radius, ["x", "y"])).scored())
    return scores


def average_precision(truth: pd.DataFrame, found: pd.DataFrame) -> np.ndarray:
    """COCO's 101-point AP of one class at IoU 0.5, 0.55 ... 0.95.

    Faint fish are treated as COCO treats crowds: any detection inside one is left out.
    """
    limit = max(_MAX_DETECTIONS, truth["frame"][asked_for(truth)].value_counts().max())
    found = _by_confidence(found).groupby("frame").head(limit)
    order = np.argsort(found["rank"].to_numpy(), kind="stable")
    positives, precisions = asked_for(truth).sum(), []
    for hit, ignored in _match_at(truth, found, IOU_THRESHOLDS):
        hits = np.cumsum(hit[order][~ignored[order]])
        best = np.maximum.accumulate((hits / np.arange(1, len(hits) + 1))[::-1])[::-1]
        precisions.append(
            np.append(best, 0)[np.searchsorted(hits / positives, _RECALL_THRESHOLDS)].mean()
        )
    return np.array(precisions)


def match_boxes(truth: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """The detections that are not ignored, with `hit`: whether COCO matches each at IoU 0.5."""
    found = _by_confidence(found)
    ((hit, ignored),) = _match_at(truth, found, IOU_THRESHOLDS[:1])
    return found.assign(hit=hit)[~ignored]


def _by_confidence(found: pd.DataFrame) -> pd.DataFrame:
    ranked = found.assign(rank=-found.get("confidence", 1.0))
    return ranked.sort_values(["frame", "rank"], kind="stable")


def _match_at(
    truth: pd.DataFrame, found: pd.DataFrame, thresholds: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """At each IoU, masks of the true positives, and of the others that lie in ignored regions."""
    pairs = pair_up(truth[asked_for(truth)], found, BOXES)
    inside = pair_up(truth[faint(truth)], found, Similarity(BOX_COLUMNS, _intersection_over_area))
    for threshold in thresholds:
        hit = _greedy_true_positives(pairs[pairs.similarity >= threshold], len(found))
        covered = np.isin(np.arange(len(found)), inside.result[inside.similarity >= threshold])
        yield hit, covered & ~hit


def _box_scores(truth: pd.DataFrame, found: pd.DataFrame) -> dict[str, float]:
    """Means over the truth's classes; all is one class if either side has none."""
    if not asked_for(truth).any():
        return {"AP": np.nan, "AP50": np.nan}
    if "class" not in truth or "class" not in found:
        precision = average_precision(truth, found)
        return {"AP": float(precision.mean()), "AP50": float(precision[0])}
    by_class = {}
    for kind in np.unique(truth["class"][asked_for(truth)].dropna()):
        true = truth[(truth["class"] == kind) | faint(truth)]
        name = CLASS_NAMES.get(int(kind), f"{kind:g}")
        by_class[name] = average_precision(true, found[found["class"] == kind])
    precisions = np.array(list(by_class.values())).reshape(-1, len(IOU_THRESHOLDS))
    scores = {"AP": float(precisions.mean()), "AP50": float(precisions[:, 0].mean())}
    for name, precision in by_class.items():
        scores |= {f"AP_{name}": float(precision.mean()), f"AP50_{name}": float(precision[0])}
    return scores


def _head_scores(space: Space) -> dict[str, float]:
    close = pair_up(space.truth, space.result, space.similarity).at_least(MATCH_THRESHOLD)
    matches = best_matching(close, len(space.truth) + close.similarity)  # most, then nearest
    scores = {
        "precision": len(matches) / max(len(space.result), 1),
        "recall": len(matches) / max(len(space.truth), 1),
        "TP": len(matches),
        "FP": len(space.result) - len(matches),
        "FN": len(space.truth) - len(matches),
    }
    if "occluded" in space.truth and (occluded := space.truth["occluded"].to_numpy() == 1).any():
        scores["recall_occluded"] = float(occluded[matches.truth].sum() / occluded.sum())
    return scores


def _greedy_true_positives(pairs: Pairs, detections: int) -> np.ndarray:
    """A mask of the detections that match: by falling confidence, each takes its best free box."""
    free, _ = split_conflicts(pairs)
    hit = np.zeros(detections, bool)
    hit[pairs.result[free]] = True
    rest, taken = pairs[~free], set()
    order = np.lexsort((-rest.truth, -rest.similarity, rest.result))
    for true, detection in zip(
        rest.truth[order].tolist(), rest.result[order].tolist(), strict=True
    ):
        if not hit[detection] and true not in taken:
            hit[detection] = True
            taken.add(true)
    return hit


def _intersection_over_area(region: np.ndarray, box: np.ndarray) -> np.ndarray:
    return box_intersection(region, box) / np.maximum(box[:, 2] * box[:, 3], 1e-12)
