"""Detections as pose estimators save them: DeepLabCut's CSV, and SLEAP's CSV, HDF5 and `.slp`.

Both count frames from 0, and pixels as Shoal does. Their identities are not read.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from tracking.errors import ShoalError, require
from tracking.formats.dialect import plain_name, split
from tracking.formats.table import Sheet
from tracking.formats.text import read_text, require_file
from tracking.keypoints import KEYPOINT_PARTS, detections_of_poses

HEADER_NAMES = ["coords", "likelihood", "frame_idx", "instance.score"]
"""By which the header of a pose table is known."""
HDF5_SUFFIXES = (".slp", ".h5", ".hdf5")

_NOT_ANIMAL = "single"  # DeepLabCut's individual for points that belong to no animal


def is_deeplabcut(sheet: Sheet) -> bool:
    return (sheet.header or [])[:1] == ["coords"]


def is_sleap(sheet: Sheet) -> bool:
    return sheet.has("frame_idx") and any(name.endswith(".x") for name in sheet.header or ())


def parse_deeplabcut(sheet: Sheet, pictures: Mapping[str, int]) -> pd.DataFrame:
    """Detections, indexed by line, from a row for each frame under three or four header rows.

    A row starts with its frame, the name of one of `pictures`, or `img<frame>` as extracted.
    """
    coordinates = (sheet.header or [])[1:]
    if "z" in coordinates:
        raise ShoalError(f"{sheet.path} holds 3D points. Give each camera's own table of pixels.")
    rows = (split(line, sheet.delimiter) for line in read_text(sheet.path).split("\n", 200)[:200])
    titles = {plain_name(row[0]): [plain_name(cell) for cell in row[1:]] for row in rows if row}
    parts, animals = titles.get("bodyparts", []), titles.get("individuals", [""] * len(coordinates))
    if min(len(parts), len(animals)) < sum(map(bool, coordinates)):
        raise ShoalError(
            f"{sheet.path}: the header does not name each column's body part. Keep DeepLabCut's "
            "rows scorer, bodyparts and coords, and individuals if there is one."
        )
    if sheet.cells[0].dtype.kind not in "iuf":
        frames = sheet.cells[0].map(lambda cell: _frame_of(str(cell), pictures))
        sheet = replace(sheet, cells=pd.concat([frames, sheet.cells.iloc[:, 1:]], axis=1))
    keys = list(zip(animals, parts, coordinates, strict=False))
    sheet = replace(sheet, header=["frame", *(" ".join(key).strip() for key in keys)])
    keys = [key for key in keys if key[2] in KEYPOINT_PARTS]
    keys = [key for key in keys if key[0] != _NOT_ANIMAL] or keys
    animals, parts = (list(dict.fromkeys(key[place] for key in keys)) for place in (0, 1))
    wanted = [f"{a} {p} {c}".strip() for a in animals for p in parts for c in KEYPOINT_PARTS]
    return _detections(sheet, parts, wanted)


def parse_sleap(sheet: Sheet) -> pd.DataFrame:
    """Detections, indexed by line, from a row for each instance with `<node>.x,.y,.score`."""
    header = sheet.header or []
    nodes = [name.removesuffix(".x") for name in header if name.endswith(".x")]
    for column in {"video_path", "video_idx", "video_id"}.intersection(header):
        if sheet.cells[header.index(column)].nunique() > 1:
            raise ShoalError(f"{sheet.path} holds several videos. Export each by itself.")
    if len(sheet.cells):
        totals = sheet.cells[0].iloc[-1:].astype(str).str.fullmatch(r"(?i)\s*(total|sum)s?:?\s*")
        sheet.refuse(totals, "this is a row of totals. Delete it.")
    sheet = replace(sheet, header=["frame" if name == "frame_idx" else name for name in header])
    wanted = [f"{node}.{part}" for node in nodes for part in ("x", "y", "score")]
    return _detections(sheet, nodes, wanted)


def read_sleap_hdf5(path: Path) -> pd.DataFrame:
    """Detections from SLEAP's labels or analysis file, through its own reader, `sleap-io`."""
    with require_file(path).open("rb") as file:
        if b"pandas_type" in file.read(65536):
            raise ShoalError(
                f"{path} is DeepLabCut's HDF5, which holds pickled objects and is not opened. "
                "Give its CSV, from save_as_csv=True or deeplabcut.analyze_videos_converth5_to_csv."
            )
    sleap = require("sleap_io", "sleap")
    local = str(path.resolve())
    try:
        if path.suffix.lower() == ".slp":
            labels = sleap.load_slp(local, open_videos=False)
        else:
            labels = sleap.load_analysis_h5(local)
    except Exception as error:  # h5py and sleap-io raise many kinds for a damaged file
        raise ShoalError(
            f"{path} is not a SLEAP file that can be read ({error!s:.80}). Export it from SLEAP "
            "again, or as an analysis CSV."
        ) from error
    if len({id(frame.video) for frame in labels.labeled_frames}) > 1 or len(labels.skeletons) != 1:
        raise ShoalError(f"{path} must hold one video and one skeleton. Export each by itself.")
    names = [plain_name(name) for name in labels.skeletons[0].node_names]
    frames, poses = [], []
    for frame in labels.labeled_frames:
        # A user's correction takes the place of the prediction that it was made from.
        corrected = frame.user_instances
        for each in [*corrected, *frame.unused_predictions] if corrected else frame.instances:
            scored = "score" in each.points.dtype.names
            scores = each.points["score"] if scored else np.ones(len(names))
            frames.append(frame.frame_idx + 1)
            poses.append(np.column_stack([each.numpy(), scores]))
    stacked = np.reshape(poses, (len(frames), len(names), 3))
    stacked[..., 2] = np.where(stacked[..., 2].any(axis=1, keepdims=True), stacked[..., 2], 1)
    return detections_of_poses(np.array(frames, int), names, stacked, path)


def _frame_of(cell: str, pictures: Mapping[str, int]) -> str:
    stem = PureWindowsPath(cell).stem  # which takes either kind of slash
    if stem in pictures:
        return str(pictures[stem] - 1)
    return stem[3:] if stem.startswith("img") and stem[3:].isdecimal() else cell


def _detections(sheet: Sheet, names: list[str], wanted: list[str]) -> pd.DataFrame:
    """`wanted` names the x, y and likelihood of each keypoint of each animal in a row."""
    if not names:
        raise ShoalError(f"{sheet.path} names no keypoints. Export it again.")
    positions = [name for place, name in enumerate(wanted) if place % 3 < 2]
    table = sheet.select_by_line(["frame", *positions], wanted[2::3])
    poses = table.reindex(columns=wanted).to_numpy(float).reshape(-1, len(names), 3)
    animals = len(wanted) // (3 * len(names))
    frames = table["frame"].to_numpy().repeat(animals) + 1
    found = detections_of_poses(frames, names, poses, sheet.path)
    return found.set_axis(table.index.repeat(animals))
