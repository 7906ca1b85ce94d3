"""Simulates a head detector from the truth, px: autocorrelated noise, misses and false positives.

The defaults are fitted to the YOLOv4 and YOLOX detections published for the two labelled
3D-ZeF sequences, pooled; benchmarks/simulated_detections.py compares the two. Distances are in
body lengths, taken as the median diagonal of a fish's box.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit, ndtr

from synth.streams import random_stream
from tracking.metrics.pairing import pair_up, points_within
from tracking.metrics.spaces import faint
from tracking.tables import BOX_COLUMNS, DETECTION_COLUMNS, Tracks


@dataclass(frozen=True)
class DetectorFaults:
    """How a detector errs. The benchmark stores its own values, and pins what they give."""

    merge_distance: float = 0.168
    merge_softness: float = 0.043
    """Two heads this far apart give one detection half the time; the logistic's scale."""
    merge_pull: float = 0.1
    """How far a merged detection moves toward the head that was lost, as a share of the way."""
    miss_in_the_open: float = 0.0005
    miss_slope: float = 0.04
    miss_power: float = 8
    """A fish whose share h is hidden is missed with probability open + slope h + h^power."""
    fault_seconds: float = 0.3
    """Correlation time of the noise that decides merges and misses, so that they come in runs."""
    noise: float = 0.0113
    noise_when_hidden: float = 0.008
    """Standard deviation of a head on each axis, and what is added as visibility falls to 0."""
    drift_share: float = 0.76
    drift_seconds: float = 0.084
    """The share of that variance that drifts rather than jitters, and its correlation time."""
    false_rate: float = 0.0145
    false_seconds: float = 0.15
    """False detections per fish and frame, and their correlation time."""
    false_distance: float = 0.43
    false_spread: float = 0.65
    """They lie along a body: the median and log standard deviation of the way from its head."""
    confidence: float = 0.86
    confidence_spread: float = 0.03
    weak_confidence: float = 0.23
    weak_share: float = 0.5
    """The score of a detection, and the lower one that a share of the false ones has."""


FITTED = DetectorFaults()


def simulate_detections(
    truth: Tracks, *, fps: float, seed: int = 0, faults: DetectorFaults = FITTED
) -> dict[str, pd.DataFrame]:
    """Per camera, `frame,x,y,confidence` and a box, in an order that says nothing about ids.

    The real detectors give heads only. Boxes are an assumption: the visible part of the fish,
    with each side as noisy as the head.
    """
    return {
        camera: _detect(view, fps, faults, random_stream(seed, "detections", camera))
        for camera, view in truth.views.items()
    }


def _detect(
    view: pd.DataFrame, fps: float, faults: DetectorFaults, rng: np.random.Generator
) -> pd.DataFrame:
    view = view[~faint(view)].dropna(subset=["x", "y", *BOX_COLUMNS])
    view = view.sort_values(["frame", "id"]).reset_index(drop=True)
    if view.empty:
        return view.reindex(columns=[*DETECTION_COLUMNS, *BOX_COLUMNS])
    view["length"] = np.hypot(view["width"], view["height"]).groupby(view["id"]).transform("median")
    view["hidden"] = 1 - view.get("visibility", 1.0)
    random = _CorrelatedNoise(view["id"].to_numpy(), fps, faults, rng)

    heads, lost = _merge(view, faults, random)
    hidden = view["hidden"].to_numpy()
    missed = faults.miss_in_the_open + faults.miss_slope * hidden + hidden**faults.miss_power
    found = ~lost & (random.uniform(faults.fault_seconds) >= missed)
    spread = view["length"].to_numpy() * (faults.noise + faults.noise_when_hidden * hidden)
    noise = np.column_stack([random.noise() for _ in range(6)]) * spread[:, None]
    boxes = _noisy_boxes(view, noise[:, 2:])
    scores = faults.confidence + faults.confidence_spread * random.noise()
    true = _table(view, heads + noise[:, :2], scores, boxes)

    table = pd.concat([true[found], _false_detections(view, boxes, faults, random)])
    return table.sort_values(["frame", "x", "y"]).reset_index(drop=True)


class _CorrelatedNoise:
    """Random series with a value per row, which are correlated in time within each fish."""

    def __init__(
        self, ids: np.ndarray, fps: float, faults: DetectorFaults, rng: np.random.Generator
    ) -> None:
        self._order = np.argsort(ids, kind="stable")
        self._fps, self._faults, self._rng = fps, faults, rng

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
        share, drift = self._faults.drift_share, self.normal(self._faults.drift_seconds)
        return np.sqrt(share) * drift + np.sqrt(1 - share) * jitter


def _merge(
    view: pd.DataFrame, faults: DetectorFaults, random: _CorrelatedNoise
) -> tuple[np.ndarray, np.ndarray]:
    """Of two close heads the more hidden is lost. Returns where the heads are seen, and which."""
    heads, length = view[["x", "y"]].to_numpy(float), view["length"].to_numpy()
    pairs = pair_up(view, view, points_within(2 * faults.merge_distance * length.max(), ["x", "y"]))
    prominence = 1e-3 * random.normal(faults.fault_seconds) - view["hidden"].to_numpy()
    pairs = pairs[prominence[pairs.truth] > prominence[pairs.result]]
    kept, loser = pairs.truth, pairs.result
    gap = heads[loser] - heads[kept]
    distance = np.linalg.norm(gap, axis=1) / np.minimum(length[kept], length[loser])
    likely = expit((faults.merge_distance - distance) / faults.merge_softness)
    merged = random.uniform(faults.fault_seconds)[loser] < likely
    seen = heads.copy()
    seen[kept[merged]] += faults.merge_pull * gap[merged]
    return seen, np.isin(np.arange(len(view)), loser[merged])


def _noisy_boxes(view: pd.DataFrame, noise: np.ndarray) -> np.ndarray:
    boxes = view.reindex(columns=[f"visible_{name}" for name in BOX_COLUMNS]).to_numpy(float)
    boxes = np.where(np.isnan(boxes), view[BOX_COLUMNS].to_numpy(float), boxes)
    sizes = np.maximum(boxes[:, 2:] + noise[:, 2:] - noise[:, :2], 1)
    return np.column_stack([boxes[:, :2] + noise[:, :2], sizes])


def _false_detections(
    view: pd.DataFrame, boxes: np.ndarray, faults: DetectorFaults, random: _CorrelatedNoise
) -> pd.DataFrame:
    heads, length = view[["x", "y"]].to_numpy(float), view["length"].to_numpy()
    to_centre = boxes[:, :2] + boxes[:, 2:] / 2 - heads
    slow = 10 * faults.false_seconds  # so that a run of false detections stays in one place
    angle = np.arctan2(to_centre[:, 1], to_centre[:, 0]) + 0.3 * random.normal(slow)
    distance = length * faults.false_distance * np.exp(faults.false_spread * random.normal(slow))
    offset = distance[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    scores = np.where(
        random.uniform(slow) < faults.weak_share, faults.weak_confidence, faults.confidence
    )
    scores = scores + faults.confidence_spread * random.noise()
    shifted = boxes + np.column_stack([offset, np.zeros_like(offset)])
    shown = random.uniform(faults.false_seconds) < faults.false_rate
    return _table(view, heads + offset, scores, shifted)[shown]


def _table(
    view: pd.DataFrame, heads: np.ndarray, scores: np.ndarray, boxes: np.ndarray
) -> pd.DataFrame:
    values = np.column_stack([view["frame"], heads, np.clip(scores, 0, 1), boxes])
    return pd.DataFrame(values, columns=[*DETECTION_COLUMNS, *BOX_COLUMNS]).astype({"frame": int})
