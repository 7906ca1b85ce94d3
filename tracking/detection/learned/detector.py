"""Detectors that run a model file: the shipped one, one from `shoal train`, or a YOLO."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.detection.learned.appearance import appearance_descriptors
from tracking.detection.learned.centernet import CenterNet, FrameDetections
from tracking.detection.learned.detection_table import DetectionTable
from tracking.detection.learned.heatmaps import VERSION_KEY
from tracking.detection.learned.hysteresis import LEAST, hysteresis_threshold
from tracking.detection.learned.pyramid import Pyramid
from tracking.detection.learned.scale_selection import choose_scale
from tracking.detection.learned.yolo import Yolo
from tracking.detection.options import Detector, DetectorOptions
from tracking.detection.region import inside
from tracking.formats.footage import Footage
from tracking.formats.onnx_header import read_onnx_header

SHIPPED = Path(__file__).with_name("shoal.onnx")
"""The weights that come with Shoal, trained on rendered frames alone."""
MODEL_FILE = "model.onnx"
"""The model in a folder that `shoal train` wrote."""

_FISH = ("fish", "small_fish")

# Assumptions, each checked on real and rendered footage.
_SAMPLES, _SAMPLED_PIXELS = (7, 21), 100e6  # frames for the empty scene, and a bound on memory
_LEARN_SECONDS = 1.0  # between updates of the empty scene
_FULL_SCAN_SECONDS = 5.0  # between looks at the whole picture, which find the animals that rest
_LOOKS_A_SECOND = 8


def detect_fish(footage: Footage, options: DetectorOptions) -> pd.DataFrame:
    """Find fish with the shipped network, and leave out the other animals that it knows."""
    return detect_centres(CenterNet(read_onnx_header(SHIPPED)), footage, options, only=_FISH)


def detect_animals(footage: Footage, options: DetectorOptions) -> pd.DataFrame:
    """Find all six classes of BrackishMOT with the shipped network."""
    return model_detector(SHIPPED)(footage, options)


def model_file(path: Path) -> Path:
    """The model that a path stands for, which may be a folder from `shoal train`."""
    return path / MODEL_FILE if path.is_dir() else path


def model_detector(path: Path) -> Detector:
    """The detector of an ONNX file, which is checked at once."""
    header = read_onnx_header(model_file(path))
    if VERSION_KEY in header.metadata:
        return partial(detect_centres, CenterNet(header))
    return Yolo(header).detect


def detect_centres(
    net: CenterNet, footage: Footage, options: DetectorOptions, only: Collection[str] = ()
) -> pd.DataFrame:
    """Run a centre-point network, for the classes named in `only` or else for all."""
    classes = np.array([not only or name in only for name in net.classes])
    wanted = partial(_wanted, classes, options.region)
    count = int(np.clip(_SAMPLED_PIXELS / np.prod(footage.size), *_SAMPLES))
    samples = [planes[0].copy() for planes in footage.sample(count)]
    levels = Pyramid(net, samples, choose_scale(net, samples, wanted))
    learn_every = max(1, round(_LEARN_SECONDS * options.fps))
    scan_every = max(1, round(_FULL_SCAN_SECONDS * options.fps))
    describe_every = max(1, round(options.fps / _LOOKS_A_SECOND))
    table = DetectionTable(footage.size)
    for frame, planes in enumerate(footage.planes(), start=1):
        seen = levels.find(planes[0], whole=(frame - 1) % scan_every == 0)
        found = wanted(seen[seen.confidence >= LEAST])
        found = found[np.argsort(-found.confidence, kind="stable")]
        contrast = None if frame % describe_every else levels.usual.contrast()
        descriptors = (
            None if contrast is None else appearance_descriptors(planes, contrast, found.points)
        )
        table.add(frame, found, descriptors)
        if frame % learn_every == 0:
            levels.learn(seen)
    return hysteresis_threshold(
        table.finished(), options, video=bool(footage.fps and footage.count > 1)
    )


def _wanted(
    classes: np.ndarray, region: np.ndarray | None, found: FrameDetections
) -> FrameDetections:
    """Those in the region that more likely than not belong to the boolean `classes`."""
    probabilities = found.probabilities * classes
    kept = probabilities.sum(axis=1) > 0.5
    if region is not None:
        kept &= inside(found.points[:, 2], region)
    return replace(found, probabilities=probabilities)[kept]
