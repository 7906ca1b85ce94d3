"""Scores of boxes in labelled pictures: COCO's average precision, and counts at one confidence.

Ratios are fractions. Counts are of the detections from `CONFIDENT`, matched at an IoU of 0.5.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from tracking.errors import ShoalError, suggest, warn
from tracking.formats.image_labels import is_fish
from tracking.formats.picture_detections import CONFIDENT
from tracking.formats.picture_files import some_names
from tracking.metrics.detection import IOU_THRESHOLDS, average_precision, match_boxes
from tracking.metrics.labelled_pictures import LabelledPictures

_AP75 = int(np.isclose(IOU_THRESHOLDS, 0.75).argmax())


def picture_scores(
    pictures: LabelledPictures, classes: Collection[str] = (), labelled_only: bool = False
) -> dict[str, float]:
    """AP, AP50, AP75, precision, recall and false detections.

    A result that tells classes apart is scored class by class, as COCO does. For any other, the
    `classes` count as one. `labelled_only` leaves out the pictures that have no label.
    """
    truth, found, count = pictures.truth, pictures.found, pictures.count
    if labelled_only:
        found, count = found[found["frame"].isin(truth["frame"])], truth["frame"].nunique()
    truth = truth.assign(faint=truth["crowd"])
    chosen = _chosen(sorted(set(truth["category"])), classes)
    if "category" in found:
        names = chosen or sorted({*truth["category"], *found["category"]})
        parts = {n: (truth[truth["category"] == n], found[found["category"] == n]) for n in names}
    else:
        parts = {"": (_as_one_class(truth, chosen), found)}

    precisions = {
        n: average_precision(*part) for n, part in parts.items() if not part[0]["faint"].all()
    }
    mean = np.mean(list(precisions.values()) or [IOU_THRESHOLDS * np.nan], axis=0)
    asked = pd.concat([true[~true["faint"]] for true, _ in parts.values()])
    matched = pd.concat(
        [
            match_boxes(true, boxes[boxes["confidence"] >= CONFIDENT])
            for true, boxes in parts.values()
        ]
    )
    hits, empty = int(matched["hit"].sum()), count - asked["frame"].nunique()
    false_in_empty = int((~matched["frame"].isin(asked["frame"])).sum())
    scores = {
        "AP": float(mean.mean()),
        "AP50": float(mean[0]),
        "AP75": float(mean[_AP75]),
        "precision": _ratio(hits, len(matched)),
        "recall": _ratio(hits, len(asked)),
        "TP": hits,
        "FP": len(matched) - hits,
        "FN": len(asked) - hits,
        "FP_per_picture": _ratio(len(matched) - hits, count),
        "FP_per_empty_picture": _ratio(false_in_empty, empty),
        "pictures": count,
        "empty_pictures": empty,
    }
    for name, precision in precisions.items() if "category" in found else ():
        scores |= {f"AP_{name}": float(precision.mean()), f"AP50_{name}": float(precision[0])}
    return scores


def _chosen(known: list[str], classes: Collection[str]) -> list[str]:
    """The truth's spelling of `classes`."""
    folded = [name.casefold() for name in known]
    for name in classes:
        if name.casefold() not in folded:
            raise ShoalError(
                f"--class: the scored pictures have no '{name}'. {suggest(name, known)}"
            )
    return [name for name in known if name.casefold() in map(str.casefold, classes)]


def _as_one_class(truth: pd.DataFrame, chosen: list[str]) -> pd.DataFrame:
    """The `chosen` classes; else those named fish, with the others ignored; else all."""
    if chosen:
        return truth[truth["category"].isin(chosen)]
    names = sorted(set(truth["category"][~truth["crowd"]]))
    fish, others = [n for n in names if is_fish(n)], [n for n in names if not is_fish(n)]
    remedy = "To choose what counts, pass --class NAME for each."
    if fish and others:
        warn(
            f"Only {some_names(fish)} is asked for. A box on {some_names(others, 10)} is neither "
            f"right nor wrong. {remedy}"
        )
        return truth.assign(faint=truth["faint"] | truth["category"].isin(others))
    if len(others) > 1:
        warn(f"The result has one class, so {some_names(others, 10)} all count as fish. {remedy}")
    return truth


def _ratio(part: int, whole: int) -> float:
    return part / whole if whole else np.nan
