"""Simulates a head detector from the truth, px: autocorrelated noise, misses and false positives.

The constants are fitted to the YOLOv4 and YOLOX detections published for the two labelled
3D-ZeF sequences, pooled; benchmarks/simulated_detections.py compares the two. Distances are in
body lengths, taken as the median diagonal of a fish's box.
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit, ndtr

from synth.streams import random_stream
from tracking.metrics.pairing import pair_up, points_within
from tracking.metrics.spaces import faint
from tracking.tables import BOX_COLUMNS, DETECTION_COLUMNS, Tracks

MERGE_DISTANCE, MERGE_SOFTNESS = 0.168, 0.043
"""Two heads this far apart give one detection half the time; the logistic's scale."""
MERGE_PULL = 0.1
"""How far a merged detection moves toward the head that was lost, as a share of the way."""
MISS_IN_THE_OPEN, MISS_SLOPE, MISS_POWER = 0.0005, 0.04, 8
"""A fish of which the share h is hidden is missed with probability open + slope h + h^power."""
FAULT_SECONDS = 0.3
"""Correlation time of the noise that decides merges and misses, which therefore come in runs."""
NOISE, NOISE_WHEN_HIDDEN = 0.0113, 0.008
"""Standard deviation of a head on each axis, and what is added as visibility falls to 0."""
DRIFT_SHARE, DRIFT_SECONDS = 0.76, 0.084
"""The share of that variance that drifts rather than jitters, and its correlation time."""
FALSE_RATE, FALSE_SECONDS = 0.0145, 0.15
"""False detections per fish and frame, and their correlation time."""
FALSE_DISTANCE, FALSE_SPREAD = 0.43, 0.65
"""They lie along a fish's body: the median and log standard deviation of the way from its head."""
CONFIDENCE, CONFIDENCE_SPREAD, WEAK_CONFIDENCE, WEAK_SHARE = 0.86, 0.03, 0.23, 0.5
"""The score of a detection, and the lower one that a share of the false ones has."""


def simulate_detections(truth: Tracks, *, fps: float, seed: int = 0) -> dict[str, pd.DataFrame]:
    """Per camera, `frame,x,y,confidence` and a box, in an order that says nothing about ids.

    The real detectors give heads only. Boxes are an assumption: the visible part of the fish,
    with each side as noisy as the head.
    """
    return {
        camera: _detect(view, fps, random_stream(seed, "detections", camera))
        for camera, view in truth.views.items()
    }


def _detect(view: pd.DataFrame, fps: float, rng: np.random.Generator) -> pd.DataFrame:
    view = view[~faint(view)].dropna(subset=["x", "y", *BOX_COLUMNS])
    view = view.sort_values(["frame", "id"]).reset_index(drop=True)
    if view.empty:
        return view.reindex(columns=[*DETECTION_COLUMNS, *BOX_COLUMNS])
    view["length"] = np.hypot(view["width"], view["height"]).groupby(view["id"]).transform("median")
    view["hidden"] = 1 - view.get("visibility", 1.0)
    random = _CorrelatedNoise(view["id"].to_numpy(), fps, rng)

    heads, lost = _merge(view, random)
    hidden = view["hidden"].to_numpy()
    missed = MISS_IN_THE_OPEN + MISS_SLOPE * hidden + hidden**MISS_POWER
    found = ~lost & (random.uniform(FAULT_SECONDS) >= missed)
    spread = view["length"].to_numpy() * (NOISE + NOISE_WHEN_HIDDEN * hidden)
    noise = np.column_stack([random.noise() for _ in range(6)]) * spread[:, None]
    boxes = _noisy_boxes(view, noise[:, 2:])
    scores = CONFIDENCE + CONFIDENCE_SPREAD * random.noise()
    true = _table(view, heads + noise[:, :2], scores, boxes)

    table = pd.concat([true[found], _false_detections(view, boxes, random)])
    return table.sort_values(["frame", "x", "y"]).reset_index(drop=True)


class _CorrelatedNoise:
    """Random series with a value per row, which are correlated in time within each fish."""

    def __init__(self, ids: np.ndarray, fps: float, rng: np.random.Generator) -> None:
        self._order = np.argsort(ids, kind="stable")
        self._fps, self._rng = fps, rng

    def normal(self, seconds: float) -> np.ndarray:
        """A standard normal autoregressive process with this correlation time."""
        memory = np.exp(-1 / (seconds * self._fps))
        shocks = self._rng.standard_normal(len(self._order))
        shocks[1:] *= np.sqrt(1 - memory**2)
        series = np.empty(len(shocks))
        series[self._order] = lfilter([1], [1, -memory], shocks)
        return series

    def uniform(self, seconds: float) -> np.ndarray:
        return ndtr(self.normal(seconds))

    def noise(self) -> np.ndarray:
        """Standard normal error, part drift and part jitter."""
        jitter = self._rng.standard_normal(len(self._order))
        return np.sqrt(DRIFT_SHARE) * self.normal(DRIFT_SECONDS) + np.sqrt(1 - DRIFT_SHARE) * jitter


def _merge(view: pd.DataFrame, random: _CorrelatedNoise) -> tuple[np.ndarray, np.ndarray]:
    """Of two close heads the more hidden is lost. Returns where the heads are seen, and which."""
    heads, length = view[["x", "y"]].to_numpy(float), view["length"].to_numpy()
    pairs = pair_up(view, view, points_within(2 * MERGE_DISTANCE * length.max(), ["x", "y"]))
    prominence = 1e-3 * random.normal(FAULT_SECONDS) - view["hidden"].to_numpy()
    pairs = pairs[prominence[pairs.truth] > prominence[pairs.result]]
    kept, loser = pairs.truth, pairs.result
    gap = heads[loser] - heads[kept]
    distance = np.linalg.norm(gap, axis=1) / np.minimum(length[kept], length[loser])
    likely = expit((MERGE_DISTANCE - distance) / MERGE_SOFTNESS)
    merged = random.uniform(FAULT_SECONDS)[loser] < likely
    seen = heads.copy()
    seen[kept[merged]] += MERGE_PULL * gap[merged]
    return seen, np.isin(np.arange(len(view)), loser[merged])


def _noisy_boxes(view: pd.DataFrame, noise: np.ndarray) -> np.ndarray:
    boxes = view.reindex(columns=[f"visible_{name}" for name in BOX_COLUMNS]).to_numpy(float)
    boxes = np.where(np.isnan(boxes), view[BOX_COLUMNS].to_numpy(float), boxes)
    sizes = np.maximum(boxes[:, 2:] + noise[:, 2:] - noise[:, :2], 1)
    return np.column_stack([boxes[:, :2] + noise[:, :2], sizes])


def _false_detections(
    view: pd.DataFrame, boxes: np.ndarray, random: _CorrelatedNoise
) -> pd.DataFrame:
    heads, length = view[["x", "y"]].to_numpy(float), view["length"].to_numpy()
    to_centre = boxes[:, :2] + boxes[:, 2:] / 2 - heads
    slow = 10 * FALSE_SECONDS  # so that a run of false detections stays in one place
    angle = np.arctan2(to_centre[:, 1], to_centre[:, 0]) + 0.3 * random.normal(slow)
    distance = length * FALSE_DISTANCE * np.exp(FALSE_SPREAD * random.normal(slow))
    offset = distance[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    scores = np.where(random.uniform(slow) < WEAK_SHARE, WEAK_CONFIDENCE, CONFIDENCE)
    scores = scores + CONFIDENCE_SPREAD * random.noise()
    shifted = boxes + np.column_stack([offset, np.zeros_like(offset)])
    return _table(view, heads + offset, scores, shifted)[random.uniform(FALSE_SECONDS) < FALSE_RATE]


def _table(
    view: pd.DataFrame, heads: np.ndarray, scores: np.ndarray, boxes: np.ndarray
) -> pd.DataFrame:
    values = np.column_stack([view["frame"], heads, np.clip(scores, 0, 1), boxes])
    return pd.DataFrame(values, columns=[*DETECTION_COLUMNS, *BOX_COLUMNS]).astype({"frame": int})
