"""What a set of pictures covers, as histograms, and where a second set lies outside it.

Every measure needs only pixels and boxes, so it means the same in rendered and in real pictures.
"""

import math
from dataclasses import dataclass, field
from itertools import groupby

import cv2
import numpy as np

from tracking.formats.images import resized
from tracking.metrics.pairing import box_intersection

THUMBNAIL = 400  # px wide

# Assumptions.
_GREY = 0.08  # saturation below which a picture has no hue
_RARER = 4.0  # times less common in the set, at which a bin is lacking
_LEAST_SHARE, _LEAST_COUNT = 0.1, 3  # of the real values, that a gap must hold
_HUES = (
    *("red", "orange", "yellow", "yellow-green", "green", "sea green"),
    *("cyan", "azure", "blue", "violet", "magenta", "rose"),
)


@dataclass(frozen=True)
class Measure:
    """A quantity of `things`, in bins that start at `edges`. The last bin has no end."""

    title: str
    things: str
    edges: tuple[float, ...]
    unit: str = ""
    whole: bool = False
    names: tuple[str, ...] = ()

    def counts(self, values: list[float]) -> np.ndarray:
        bins = np.searchsorted(self.edges[1:], values, side="right")
        return np.bincount(bins, minlength=len(self.edges))

    def span(self, first: int, last: int) -> str:
        """The values of some bins in a row, in words."""
        if self.names:
            return " to ".join(dict.fromkeys((self.names[first], self.names[last])))
        if last + 1 == len(self.edges):
            return f"{self.edges[first]:g}{self.unit} or more"
        ends = dict.fromkeys((self.edges[first], self.edges[last + 1] - self.whole))
        return "–".join(f"{end:g}" for end in ends) + self.unit


MEASURES = {
    "size": Measure("longer side", "animals", (0, 8, 16, 32, 64, 128, 256, 512), " px"),
    "relative size": Measure(
        "longer side, against the picture's,", "animals", (0, 1, 2, 4, 8, 16, 32, 64), "%"
    ),
    "contrast": Measure("contrast in grey levels", "animals", (0, 2, 4, 8, 16, 32, 64)),
    "overlap": Measure("share under other boxes", "animals", (0, 1, 10, 25, 50, 75), "%"),
    "head count": Measure("head count", "pictures", (0, 1, 2, 4, 8, 16, 32, 64), whole=True),
    "hue": Measure("hue", "coloured pictures", tuple(range(0, 360, 30)), names=_HUES),
    "saturation": Measure("saturation", "pictures", (0, 10, 20, 40, 60, 80), "%"),
    "brightness": Measure("mean grey level", "pictures", (0, 32, 64, 96, 128, 160, 192)),
}


@dataclass
class Coverage:
    """The values of `MEASURES` over some pictures, with a thumbnail and a name for each."""

    values: dict[str, list[float]] = field(default_factory=lambda: {key: [] for key in MEASURES})
    thumbnails: list[np.ndarray] = field(default_factory=list)
    names: list[str] = field(default_factory=list)

    def add(
        self, name: str, image: np.ndarray | None, size: tuple[int, int], boxes: np.ndarray | None
    ) -> None:
        """Measure an RGB picture of (width, height) and its (N, 4) boxes. Either may be unknown."""
        if boxes is not None:
            longer = boxes[:, 2:].max(axis=1)
            self.values["head count"].append(len(boxes))
            self.values["size"] += longer.tolist()
            self.values["relative size"] += (100 * longer / max(size)).tolist()
            self.values["overlap"] += (100 * _overlaps(boxes)).tolist()
        if image is None:
            return
        if boxes is not None:
            contrasts = (box_contrast(image, box) for box in boxes)
            self.values["contrast"] += [each for each in contrasts if not math.isnan(each)]
        mean = np.array([[cv2.mean(image)[:3]]], np.float32)
        hue, saturation, _ = cv2.cvtColor(mean, cv2.COLOR_RGB2HSV)[0, 0].tolist()
        self.values["hue"] += [(hue + 15) % 360] * (saturation >= _GREY)  # red is mid-bin
        self.values["saturation"].append(100 * saturation)
        self.values["brightness"].append(cv2.cvtColor(mean, cv2.COLOR_RGB2GRAY).item())
        scale = THUMBNAIL / max(size)
        width, height = (max(1, round(side * scale)) for side in size)
        self.thumbnails.append(resized(image, (width, height)))
        self.names.append(name)

    def shares(self, key: str) -> np.ndarray:
        return MEASURES[key].counts(self.values[key]) / max(len(self.values[key]), 1)


def box_contrast(image: np.ndarray, box: np.ndarray) -> float:
    """The root mean square over RGB of the mean in a box's middle half less that in a ring around
    the box, in grey levels. NaN if either lies outside the picture."""
    centre, sums, areas = box[:2] + 0.5 + box[2:] / 2, [], []
    for reach in (box[2:] / 4, box[2:] / 2, box[2:] * 0.75 + 1):
        left, top = np.maximum(np.floor(centre - reach), 0).astype(int)
        right, bottom = np.maximum(np.ceil(centre + reach), 0).astype(int)
        patch = image[top:bottom, left:right]
        sums.append(np.array(cv2.sumElems(patch)[:3]) if patch.size else np.zeros(3))
        areas.append(patch.size // 3)
    if not areas[0] or areas[2] == areas[1]:
        return math.nan
    difference = sums[0] / areas[0] - (sums[2] - sums[1]) / (areas[2] - areas[1])
    return float(np.sqrt(np.mean(difference**2)))


def _overlaps(boxes: np.ndarray) -> np.ndarray:
    """For each box, the largest share of it that lies in one other."""
    shared = box_intersection(boxes, boxes[:, None])
    np.fill_diagonal(shared, 0)
    return shared.max(axis=1, initial=0) / np.maximum(boxes[:, 2:].prod(axis=1), 1e-9)


def gaps(made: Coverage, real: Coverage) -> list[str]:
    """A sentence for each range that is common in `real` and rare in `made`, the largest first."""
    found = []
    for key, measure in MEASURES.items():
        if not made.values["saturation" if key == "hue" else key]:
            continue
        ours, theirs = made.shares(key), real.shares(key)
        for lacking, run in groupby(range(len(ours)), (theirs > _RARER * ours).__getitem__):
            bins = list(run)
            share = theirs[bins].sum()
            enough = round(share * len(real.values[key])) >= _LEAST_COUNT
            if lacking and enough and share >= _LEAST_SHARE:
                text = (
                    f"{share:.0%} of the real {measure.things} have a {measure.title} of "
                    f"{measure.span(bins[0], bins[-1])}, against {ours[bins].sum():.0%} in the set."
                )
                found.append((-share, text))
    return [text for _, text in sorted(found)]
