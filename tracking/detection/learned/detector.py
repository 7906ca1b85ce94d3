"""Detectors that run a model file: the shipped one, one from `shoal train`, or a YOLO."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import pandas as pd

from tracking.detection.learned.appearance import appearance_descriptors
from tracking.detection.learned.centernet import CenterNet, FrameDetections
from tracking.detection.learned.detection_table import DetectionTable
from tracking.detection.learned.following import between
from tracking.detection.learned.heatmaps import VERSION_KEY
from tracking.detection.learned.hysteresis import hysteresis_threshold
from tracking.detection.learned.pyramid import Pyramid
from tracking.detection.learned.pyramid_level import PyramidLevel
from tracking.detection.learned.scale_selection import choose_scale
from tracking.detection.learned.yolo import Yolo
from tracking.detection.options import PICTURE_COLUMNS, Detector, DetectorOptions, PictureDetector
from tracking.detection.preprocessing import sample_frames
from tracking.detection.region import inside
from tracking.detections import APPEARANCE_COLUMNS
from tracking.formats.footage import Footage
from tracking.formats.images import Planes
from tracking.formats.onnx_header import read_onnx_header
from tracking.settings import HIGH_CONFIDENCE, LOW_CONFIDENCE, rescaled

SHIPPED = Path(__file__).with_name("shoal.onnx")
"""The weights that come with Shoal, trained on rendered frames alone."""
MODEL_FILE = "model.onnx"
"""The model in a folder that `shoal train` wrote."""

_FISH = ("fish", "small_fish")
_Filter = Callable[[FrameDetections], FrameDetections]

# Assumptions, each checked on real and rendered footage.
_TIME_CONSTANT = 20.0  # s, of the background
_SURE_OF_OTHERS = 0.5  # a strong confidence for the shipped network's animals that are not fish
_SCAN_SECONDS = 5.0  # between passes over the whole picture, which find the animals that rest
_KEY_SECONDS = 1 / 15  # between key frames
_LEAST_STEP, _MOST_STEP = 3, 8  # the same in frames; fewer save little


class FishSurvey:
    """The shipped network, set up on `sample_frames` for the fish among the animals it knows."""

    def __init__(self, samples: list[Planes], options: DetectorOptions) -> None:
        self._greys = [planes[0] for planes in samples]
        net = CenterNet(read_onnx_header(SHIPPED))
        self._levels, self._wanted = _set_up(net, self._greys, options, _FISH)

    def find(self, index: int, *, whole: bool) -> FrameDetections:
        """The fish in a sample: in the `whole` of it, or where it differs from the background."""
        return self._wanted(self._levels.usual.glance(self._greys[index], whole=whole))

    def detect(self, footage: Footage, options: DetectorOptions) -> pd.DataFrame:
        """A `Detector` for the footage that was sampled."""
        self._greys.clear()
        return _detect(self._levels, self._wanted, footage, options)


def detect_fish(footage: Footage, options: DetectorOptions) -> pd.DataFrame:
    """Find fish with the shipped network, and leave out the other animals that it knows."""
    return FishSurvey(sample_frames(footage), options).detect(footage, options)


def detect_animals(footage: Footage, options: DetectorOptions) -> pd.DataFrame:
    """Find all six classes of BrackishMOT with the shipped network."""
    net = CenterNet(read_onnx_header(SHIPPED))
    others = [number for number, name in enumerate(net.classes, start=1) if name not in _FISH]
    return detect_centres(net, footage, options, others)


def model_file(path: Path) -> Path:
    """The model that a path stands for, which may be a folder from `shoal train`."""
    return path / MODEL_FILE if path.is_dir() else path


def model_detector(path: Path) -> Detector:
    """The detector of an ONNX file, which is checked at once."""
    header = read_onnx_header(model_file(path))
    if VERSION_KEY in header.metadata:
        return partial(detect_centres, CenterNet(header))
    return Yolo(header).detect


def model_picture_detector(path: Path, *, only_fish: bool = False) -> PictureDetector:
    """As `model_detector`, for pictures that have nothing to do with each other."""
    header = read_onnx_header(model_file(path))
    if VERSION_KEY in header.metadata:
        return partial(_find_centres, CenterNet(header), _FISH if only_fish else ())
    yolo = Yolo(header)
    return lambda image, least: pd.DataFrame(
        yolo.find(image, least)[:, :7], columns=PICTURE_COLUMNS
    )


def _find_centres(
    net: CenterNet, only: Collection[str], image: np.ndarray, least: float
) -> pd.DataFrame:
    classes = np.array([not only or name in only for name in net.classes])
    wanted = partial(_wanted, classes, DetectorOptions())
    grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
    levels = Pyramid(net, [grey], choose_scale(net, [grey], wanted))
    found = wanted(levels.find(levels.usual.picture(grey), None, whole=True))
    collected = DetectionTable((image.shape[1], image.shape[0]))
    collected.add(1, found[found.confidence >= least])
    return collected.finished()[PICTURE_COLUMNS]


def detect_centres(
    net: CenterNet, footage: Footage, options: DetectorOptions, raised: Collection[int] = ()
) -> pd.DataFrame:
    """Run CenterNet for all of its classes. Those `raised` are sure at a lower confidence."""
    greys = [planes[0] for planes in sample_frames(footage)]
    return _detect(*_set_up(net, greys, options, ()), footage, options, raised)


def _set_up(
    net: CenterNet, greys: list[np.ndarray], options: DetectorOptions, only: Collection[str]
) -> tuple[Pyramid, _Filter]:
    """The pyramid that suits the samples, and a filter for the classes in `only`, or else all."""
    net = net.with_settings(options.settings)
    wanted = partial(_wanted, np.array([not only or name in only for name in net.classes]), options)
    return Pyramid(net, greys, choose_scale(net, greys, wanted)), wanted


def _detect(
    levels: Pyramid,
    wanted: _Filter,
    footage: Footage,
    options: DetectorOptions,
    raised: Collection[int] = (),
) -> pd.DataFrame:
    settings, video = options.settings, bool(footage.fps and footage.count > 1)
    step = min(options.frames_in(_KEY_SECONDS), _MOST_STEP)
    # Followed heads share the errors of their key frames, which misleads one camera's tracker.
    step = step if video and options.in_3d and step >= _LEAST_STEP else 1
    collected, level = DetectionTable(footage.size), levels.usual
    last: FrameDetections | None = None

    def sorted_out(seen: FrameDetections) -> FrameDetections:
        return wanted(seen[np.argsort(-seen.confidence, kind="stable")])

    for frames, pictures, planes in _key_frames(footage, level, step):
        whole = any((frame - 1) % options.frames_in(_SCAN_SECONDS) == 0 for frame in frames)
        seen = levels.find(pictures[-1], None if last is None else pictures[-2], whole=whole)
        if last is not None and len(frames) > 1:
            for frame, each in zip(frames, between(levels, pictures, last, seen), strict=False):
                collected.add(frame, sorted_out(each))
        last, found, descriptors = seen, sorted_out(seen), None
        if any(map(options.describes, frames)) and level.background is not None:
            contrast = cv2.absdiff(pictures[-1], level.background)
            descriptors = appearance_descriptors(planes, contrast, level.factors, found.points)
        collected.add(frames[-1], found, descriptors)
        if rate := sum(options.background_rate(frame, _TIME_CONSTANT) for frame in frames):
            levels.learn(pictures[-1], seen, rate)
    table = hysteresis_threshold(_raised(collected.finished(), raised), options, video=video)
    table["confidence"] = rescaled(settings, table["confidence"].to_numpy(), inverse=True)
    return table if settings.use_appearance else table.drop(columns=APPEARANCE_COLUMNS)


def _raised(table: pd.DataFrame, classes: Collection[int]) -> pd.DataFrame:
    """The table with these classes' confidences on the scale of a fish's."""
    if not classes:
        return table
    own, usual = ((0, LOW_CONFIDENCE, high, 1) for high in (_SURE_OF_OTHERS, HIGH_CONFIDENCE))
    rows = table["class"].isin(classes)
    table.loc[rows, "confidence"] = np.interp(table.loc[rows, "confidence"], own, usual)
    return table.sort_values(["frame", "confidence"], ascending=[True, False], ignore_index=True)


def _key_frames(
    footage: Footage, level: PyramidLevel, step: int
) -> Iterator[tuple[range, list[np.ndarray], Planes]]:
    """For frames 1, 1 + `step`, ... and the last: the frames since the key frame before, the
    pictures of that key frame and of these, and the key frame's own planes."""
    pictures, key = [], 0
    for frame, planes in enumerate(footage.planes(), start=1):
        pictures.append(level.picture(planes[0]))
        if (frame - 1) % step == 0 or frame == footage.count:
            yield range(key + 1, frame + 1), pictures, planes
            pictures, key = pictures[-1:], frame


def _wanted(
    classes: np.ndarray, options: DetectorOptions, found: FrameDetections
) -> FrameDetections:
    """Those that probably belong to the boolean `classes`, within the region and the limits."""
    probabilities, settings = found.probabilities * classes, options.settings
    kept = probabilities.sum(axis=1) > 0.5
    kept &= np.ptp(found.points[:, :2], axis=1).prod(axis=1) >= (settings.min_area or 0)
    kept &= found.contrast[:, 1] >= (settings.min_contrast or 0)
    if options.region is not None:
        kept &= inside(found.points[:, 2], options.region)
    found = found[kept]
    found.probabilities *= classes
    return found
