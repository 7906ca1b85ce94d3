"""MOTCOM: Pedersen et al., "MOTCOM: The Multi-Object Tracking Dataset Complexity Metric".

Its parts, each from 0 to 1: occlusion (OCOM), erratic motion (MCOM) and visual similarity (VCOM).
"""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from tracking.errors import ShoalError
from tracking.formats.footage import Footage
from tracking.formats.hub import WEIGHTS_FILE
from tracking.formats.images import resized
from tracking.formats.text import require_file
from tracking.metrics.occlusion import box_overlaps, has_flags
from tracking.metrics.resnet import SIDE, resnet_onnx
from tracking.progress import progress
from tracking.tables import BOX_COLUMNS

Descriptor = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From an RGB frame and (N, 4) boxes to (N, D) features."""

FRAME_PAIRS = 100
"""VCOM is averaged over at most this many pairs of consecutive frames, evenly spread."""
NETWORK_BOXES = 400
"""With a network, over as many pairs as hold about this many boxes, since each takes a pass."""

_RATIOS = np.arange(1, 101) / 100  # the paper's sets A and R
_BLUR_SIGMA, _BLUR_KERNEL = 38, 201  # pixels, from the paper
_IMAGENET_MEAN, _IMAGENET_SPREAD = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)
_THUMBNAIL_SIDE = 8


def ocom(view: pd.DataFrame) -> float:
    """The mean over objects of how much of each is hidden, from 0 to 1 (equation C.1).

    Without a visibility in the truth, the box that reaches lower is taken to be in front.
    """
    if has_visibility(view):
        hidden = 1 - view["visibility"].to_numpy()
    else:
        pairs, bottom = box_overlaps(view), (view["top"] + view["height"]).to_numpy()
        behind = pairs[bottom[pairs.truth] < bottom[pairs.result]]
        visible = np.ones(len(view))
        np.multiply.at(visible, behind.truth, 1 - behind.similarity)
        hidden = 1 - visible
    return float(pd.Series(hidden).groupby(view["id"].to_numpy()).mean().mean())


def has_visibility(view: pd.DataFrame) -> bool:
    """Whether visibility was labelled. MOTChallenge files without it hold 1 or -1 throughout."""
    if "visibility" not in view or not view["visibility"].between(0, 1).all():
        return False
    return has_flags(view) or bool((view["visibility"] < 1).any())


def mcom(view: pd.DataFrame) -> float:
    """How far objects stray from constant velocity, for their size (equations C.2 to C.7)."""
    if view.empty:
        return np.nan
    view = view.sort_values(["id", "frame"])
    centres = view[["left", "top"]].to_numpy() + view[["width", "height"]].to_numpy() / 2
    sizes = np.sqrt(view["width"] * view["height"]).to_numpy()
    goes_on = (np.diff(view["id"]) == 0) & (np.diff(view["frame"]) == 1) & (sizes[1:] > 0)
    steps = np.where(goes_on[:, None], np.diff(centres, axis=0), 0)
    errors = np.linalg.norm(np.diff(steps, axis=0, prepend=0), axis=1)
    stray = np.sum(errors[goes_on] / sizes[1:][goes_on]) / len(view)
    return float(np.mean(stray / (stray + _RATIOS)))


def vcom(view: pd.DataFrame, footage: Footage, describe: Descriptor) -> float:
    """The false discovery rate of matching by appearance to the next frame (equation C.9)."""
    present = view["frame"].unique()
    starts = present[np.isin(present + 1, present)]
    pairs = min(len(starts), FRAME_PAIRS)
    if pairs and describe is not thumbnails:
        pairs = min(pairs, math.ceil(NETWORK_BOXES / 2 * len(present) / len(view)))
    starts = starts[np.linspace(0, len(starts) - 1, pairs).astype(int)]
    numbers = {*starts.tolist(), *(starts + 1).tolist()}
    by_frame, rates = view.groupby("frame"), []
    before: tuple[np.ndarray, np.ndarray] | None = None
    for number, image in progress(footage.pick(numbers), "Comparing appearance", len(numbers)):
        rows = by_frame.get_group(number)
        now = rows["id"].to_numpy(), describe(image, rows[BOX_COLUMNS].to_numpy())
        if before is not None and number - 1 in starts:
            rates.append(_false_discovery_rate(*before, *now))
        before = now
    return float(np.mean(rates)) if rates else np.nan


def thumbnails(image: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """The built-in descriptor: a tiny picture of the box, and its place in the frame.

    As an assumption, a move across the whole frame counts as much as black turning white.
    """
    size = np.array(image.shape[1::-1])
    features = []
    for box in boxes:
        left, top, right, bottom = _pixels(box + np.array([0.5, 0.5, 0, 0]), size)
        look = resized(image[top:bottom, left:right], (_THUMBNAIL_SIDE, _THUMBNAIL_SIDE)) / 255
        features.append(np.append(look / np.sqrt(look.size), (box[:2] + box[2:] / 2) / size.max()))
    return np.array(features)


def network(path: str | Path) -> Descriptor:
    """The paper's descriptor: a network's features of the frame, blurred outside the box.

    `path` is a ResNet-18's safetensors file or its folder, or an ImageNet network in ONNX.
    """
    remedy = "Export a ResNet-18 without its last layer, for one 3×224×224 image."
    file = require_file(Path(path, WEIGHTS_FILE) if Path(path).is_dir() else path)
    graph = resnet_onnx(file) if file.suffix.lower() == ".safetensors" else file.read_bytes()
    try:
        net = cv2.dnn.readNetFromONNX(np.frombuffer(graph, np.uint8))
    except cv2.error as error:
        raise ShoalError(f"{path} is not an ONNX network that can be read. {remedy}") from error

    def embed(picture: np.ndarray) -> np.ndarray:
        scaled = (picture / 255 - _IMAGENET_MEAN) / _IMAGENET_SPREAD
        try:
            net.setInput(np.ascontiguousarray(scaled.transpose(2, 0, 1)[None], np.float32))
            return np.array(net.forward()).ravel()
        except cv2.error as error:
            raise ShoalError(f"{path} does not run on such an image. {remedy}") from error

    return lambda image, boxes: np.array([embed(each) for each in in_focus(image, boxes)])


def in_focus(image: np.ndarray, boxes: np.ndarray) -> Iterator[np.ndarray]:
    """For each box, the frame at the network's size and blurred outside the box.

    Blurring after scaling gives nearly the paper's picture at a fraction of the cost.
    """
    sharp = resized(image, (SIDE, SIDE)).astype(np.float32)
    scale = SIDE / np.array(image.shape[1::-1])
    across, down = _BLUR_SIGMA * scale
    kernel = tuple(2 * round(reach) + 1 for reach in _BLUR_KERNEL // 2 * scale)
    blurred = cv2.GaussianBlur(sharp, kernel, sigmaX=across, sigmaY=down)
    for box in (boxes + np.array([0.5, 0.5, 0, 0])) * np.tile(scale, 2):
        edges = np.clip(np.arange(SIDE + 1)[:, None], box[:2], box[:2] + box[2:])
        columns, rows = np.diff(edges, axis=0).T  # the share of each that the box covers
        yield blurred + np.outer(rows, columns)[..., None] * (sharp - blurred)


def _false_discovery_rate(
    ids: np.ndarray, features: np.ndarray, next_ids: np.ndarray, next_features: np.ndarray
) -> float:
    distances = cdist(features, next_features)
    nearest, same = distances.min(axis=1, keepdims=True), ids[:, None] == next_ids
    within = (distances <= nearest * (1 + ratio) for ratio in _RATIOS)
    return float(np.mean([(near & ~same).sum(axis=1) / near.sum(axis=1) for near in within]))


def _pixels(box: np.ndarray, size: np.ndarray) -> tuple[int, ...]:
    """Left, top, right and bottom of a box from the image's corner: inside it, and not empty."""
    low = np.clip(np.floor(box[:2]), 0, size - 1)
    high = np.clip(np.ceil(box[:2] + box[2:]), low + 1, size)
    return tuple(int(value) for value in (*low, *high))
