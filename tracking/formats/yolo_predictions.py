"""Detections from the folder of text files that Ultralytics writes with `save_txt`.

A row is a class, then a box, a box and keypoints, or a polygon, as fractions of the picture, and
perhaps a confidence and a track's id. Nothing says which, so the layout is told from the numbers.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.errors import ShoalError
from tracking.formats.coco import ORIGIN
from tracking.formats.text import read_text
from tracking.formats.yolo_labels import row_cells
from tracking.keypoints import detections_of_poses
from tracking.tables import BOX_COLUMNS, DETECTION_COLUMNS

_NUMBERED = re.compile(r"(.*?)_?([0-9]{1,9})")
_LAYOUT = "Write each row as: class centre_x centre_y width height, as fractions of the picture."
# Assumptions.
_OVERHANG = 0.5  # of the picture's side; a value further outside is no fraction
_IN_BOX = 0.7  # share of the keypoints that lie in their box
_LEAST_SPAN = 0.2  # of their box's diagonal, over which several keypoints spread


def read_yolo_predictions(
    folder: Path, size: tuple[int, int], video: str, pictures: Mapping[str, int]
) -> pd.DataFrame:
    """Detections in pixels of a picture of `size`.

    Files are `<video>_<frame>.txt`, from 1, or have the names in `pictures`, which gives frames.
    """
    by_width: dict[int, list[list[float]]] = defaultdict(list)
    for frame, file in _files(folder, video, pictures).items():
        for number, line in enumerate(read_text(file).split("\n"), start=1):
            if cells := row_cells(line):
                by_width[len(cells)].append([frame, *_numbers(cells, f"{file}, line {number}")])
    tables = [_table(np.array(rows), size, folder) for rows in by_width.values()]
    if not tables:
        return pd.DataFrame(columns=DETECTION_COLUMNS, dtype=float)
    return pd.concat(tables, ignore_index=True)


def _files(folder: Path, video: str, pictures: Mapping[str, int]) -> dict[int, Path]:
    folder = folder / "labels" if (folder / "labels").is_dir() else folder
    files = [f for f in folder.iterdir() if f.suffix.lower() == ".txt" and f.name[0] != "."]
    if named := {pictures[file.stem]: file for file in files if file.stem in pictures}:
        return named
    videos: dict[str, dict[int, Path]] = defaultdict(dict)
    for file in files:
        if match := _NUMBERED.fullmatch(file.stem):
            videos[match[1]][int(match[2])] = file
    if not videos:
        raise ShoalError(
            f"{folder} holds no files named VIDEO_FRAME.txt. Give the folder labels that "
            "Ultralytics writes with save_txt=True, or a table."
        )
    if len(videos) > 1 and video not in videos:
        raise ShoalError(
            f"{folder} holds the labels of several videos, and none named {video}_FRAME.txt. "
            "Keep only this video's there."
        )
    chosen = videos[video if video in videos else next(iter(videos))]
    if 0 in chosen:
        raise ShoalError(f"{chosen[0]} is frame 0, but frames count from 1. Renumber the files.")
    return chosen


def _numbers(cells: list[str], place: str) -> list[float]:
    try:
        values = [float(cell) for cell in cells]
    except ValueError:
        raise ShoalError(f"{place}: this is not a row of numbers. {_LAYOUT}") from None
    fractions = all(abs(value - 0.5) <= 0.5 + _OVERHANG for value in values[1:5])
    if len(values) < 5 or values[0] % 1 != 0 or not fractions:
        raise ShoalError(f"{place}: this is no box, pose or polygon. {_LAYOUT}")
    return values


def _table(rows: np.ndarray, size: tuple[int, int], source: Path) -> pd.DataFrame:
    """Detections from rows of one width, each a frame and a file's row."""
    frames, values = rows[:, 0].astype(int), rows[:, 2:]
    centre, extent = values[:, :2], values[:, 2:4]
    table, used = pd.DataFrame({"frame": frames}), 4
    if values.shape[1] > 6 or (values.shape[1] == 6 and (values[:, 5] % 1).any()):
        poses, used = _keypoints(values)
        if poses is None:
            used = (values.shape[1] - _ends_in_id(values)) // 2 * 2
            corners = values[:, :used].reshape(len(values), -1, 2)
            extent = np.ptp(corners, axis=1)
            centre = corners.min(axis=1) + extent / 2
        else:
            poses[..., :2] = poses[..., :2] * size - ORIGIN
            names = ["head", *(f"keypoint{place}" for place in range(1, poses.shape[1]))]
            table = detections_of_poses(frames, names, poses, source)
    table[BOX_COLUMNS] = np.column_stack([(centre - extent / 2) * size - ORIGIN, extent * size])
    rest = values[:, used:]
    scored = rest.shape[1] > 1 or (rest.size and not _ends_in_id(rest))
    return table.assign(confidence=rest[:, 0] if scored else 1.0, **{"class": rows[:, 1]})


def _ends_in_id(values: np.ndarray) -> bool:
    return bool(((values[:, -1] % 1 == 0) & (values[:, -1] >= 1)).all())


def _keypoints(values: np.ndarray) -> tuple[np.ndarray | None, int]:
    """Poses (N, K, 3) in the layout that puts most keypoints in their box, and the columns used.

    None if no layout does, as for polygons.
    """
    best, chosen, columns = (_IN_BOX, 0), None, 4
    for stride, spare in ((2, 2), (2, 1), (2, 0), (3, 2), (3, 1), (3, 0)):
        used = values.shape[1] - spare
        if used <= 4 or (used - 4) % stride or (spare == 2 and not _ends_in_id(values)):
            continue
        poses = np.ones((len(values), (used - 4) // stride, 3))
        poses[..., :stride] = values[:, 4:used].reshape(len(values), -1, stride)
        poses[~poses[..., :2].any(axis=2) | (poses[..., 2] == 0)] = np.nan
        poses[..., 2] = np.minimum(poses[..., 2], 1)  # a label's flag for visible is 2
        points, diagonal = poses[..., :2], np.hypot(*values[:, 2:4].T)
        beyond = (np.abs(points - values[:, None, :2]) - values[:, None, 2:4] / 2).max(axis=2)
        inside = np.sum(beyond < 0.1 * diagonal[:, None]) / max(np.isfinite(beyond).sum(), 1)
        span = np.hypot(*(np.fmax.reduce(points, axis=1) - np.fmin.reduce(points, axis=1)).T)
        spread = poses.shape[1] == 1 or np.mean(span > _LEAST_SPAN * diagonal) > 0.5
        score = float(inside), poses.shape[1]
        if score >= best and spread and not _is_polygon(values[:, :used], stride):
            best, chosen, columns = score, poses, used
    return chosen, columns


def _is_polygon(values: np.ndarray, stride: int) -> bool:
    """Whether what would be the boxes' sizes follow on from the first corner, as a second does."""
    if stride == 3 or values.shape[1] < 8:
        return False
    steps = np.linalg.norm(np.diff(values.reshape(len(values), -1, 2), axis=1), axis=2)
    return bool(np.mean(steps[:, :2].max(axis=1) <= 1.5 * steps[:, 2:].sum(axis=1)) > 0.9)
