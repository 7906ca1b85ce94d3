"""The detectors by name. Adding one takes a file and a line here."""

from functools import partial
from pathlib import Path

import pandas as pd

from tracking.detection.automatic import choose_detector, detect_automatically
from tracking.detection.baselines.keypoints import detect_keypoint_heads
from tracking.detection.baselines.shapes import detect_blobs, detect_skeletons, detect_zef_naive
from tracking.detection.classical.detector import detect_classical
from tracking.detection.general.loading import GENERAL, head_file, load_general
from tracking.detection.general.video import detect_general
from tracking.detection.learned.detector import (
    SHIPPED,
    detect_animals,
    detect_fish,
    model_detector,
    model_picture_detector,
)
from tracking.detection.options import Detector, DetectorOptions, PictureDetector
from tracking.detections import as_stored, check_detections
from tracking.errors import ShoalError, suggest, warn
from tracking.formats.footage import Footage

DETECTORS: dict[str, Detector] = {
    "classical": detect_classical,
    GENERAL: detect_general,
    "learned": detect_fish,
    "learned-animals": detect_animals,
    "blobs": detect_blobs,
    "keypoint-svm": detect_keypoint_heads,
    "skeleton": detect_skeletons,
    "zef-naive": detect_zef_naive,
}

AUTO = "auto"
"""The name that leaves the choice to Shoal."""


def find_detector(name: str) -> Detector:
    """`AUTO`, a detector of `DETECTORS`, or that of the model file or folder at the path `name`."""
    if name == AUTO:
        return detect_automatically
    if name in DETECTORS:
        return DETECTORS[name]
    if head := head_file(Path(name)):
        return partial(detect_general, head=head)
    if name.lower().endswith(".onnx") or (name and Path(name).exists()):
        return model_detector(Path(name))
    remedy = suggest(name, [AUTO, *DETECTORS, "FILE.onnx"])
    raise ShoalError(f"There is no detector '{name}'. {remedy}")


def picture_detector(name: str) -> tuple[str, PictureDetector]:
    """The detector for single pictures that `name` stands for, and its own name."""
    if name in (AUTO, GENERAL):
        try:
            return GENERAL, load_general().find
        except ShoalError as error:
            if name == GENERAL:
                raise
            warn(
                f"`learned` was used, which finds fewer fish than `general`. {error}",
                "detector-fallback",
            )
    if name in (AUTO, "learned"):
        return "learned", model_picture_detector(SHIPPED, only_fish=True)
    if name == "learned-animals":
        return name, model_picture_detector(SHIPPED)
    if name in DETECTORS:
        raise ShoalError(
            f"The detector '{name}' subtracts a background, so it needs a video. For single "
            "pictures, leave --detector out."
        )
    if head := head_file(Path(name)):
        return Path(name).name, load_general(head).find
    find_detector(name)
    return Path(name).name, model_picture_detector(Path(name))


def run_detector(
    detector: Detector, footage: Footage, options: DetectorOptions
) -> tuple[str | None, pd.DataFrame]:
    """The name that `AUTO` chose, else None; and the detections, checked and rounded as stored."""
    chosen = None
    if detector is detect_automatically:
        chosen, detector = choose_detector(footage, options)
    table = as_stored(detector(footage, options))
    return chosen, check_detections(table, f"The detections of '{options.name}'")
