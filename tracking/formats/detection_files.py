"""A user's detections, whichever tool wrote them, as `tracking.detections` declares them."""

from pathlib import Path

import numpy as np
import pandas as pd

from tracking.detections import check_detections
from tracking.errors import ShoalError, warn
from tracking.formats import pose_tables
from tracking.formats.coco import ORIGIN
from tracking.formats.footage import Footage, list_footage
from tracking.formats.frame_numbers import number_by_name
from tracking.formats.image_sequence import Images
from tracking.formats.table import Sheet
from tracking.formats.tracks import COLUMN_NAMES, parse_detections
from tracking.formats.yolo_predictions import read_yolo_predictions
from tracking.keypoints import keypoint_columns, keypoint_names

_OVERHANG = 0.2  # of the picture's side, by which fractions may lie outside it (an assumption)


def open_detections(
    source: pd.DataFrame | str | Path,
    camera: str,
    footage: Footage | None,
    size: tuple[int, int] | None,
) -> pd.DataFrame:
    """Checked detections in pixels. `size` is that of the camera's picture, if it is known."""
    if isinstance(source, pd.DataFrame):
        name = f"The detections of '{camera}'"
        return _in_pixels(check_detections(source, name), size, name, camera)
    path = Path(source)
    if path.is_dir():
        if size is None:
            raise ShoalError(
                f"{path} is a folder. Ultralytics' labels are fractions of the picture, so give "
                "the footage or --rig with them. Otherwise give a table."
            )
        video = footage.path.stem if footage else camera
        found = read_yolo_predictions(path, size, video, _frames_by_name(footage))
        return check_detections(found, str(path))
    if path.suffix.lower() in pose_tables.HDF5_SUFFIXES:
        return check_detections(pose_tables.read_sleap_hdf5(path), str(path), "instance")
    sheet = Sheet.read(path, [*COLUMN_NAMES, *pose_tables.HEADER_NAMES])
    if pose_tables.is_deeplabcut(sheet):
        found = pose_tables.parse_deeplabcut(sheet, _frames_by_name(footage))
    elif pose_tables.is_sleap(sheet):
        found = pose_tables.parse_sleap(sheet)
    else:
        found = parse_detections(sheet)
    return _in_pixels(check_detections(found, str(path), "line"), size, str(path), camera)


def _frames_by_name(footage: Footage | None) -> dict[str, int]:
    if not (isinstance(footage, Images) and footage.path.is_dir()):
        return {}
    files = list_footage(footage.path)
    return {file.stem: int(n) for file, n in zip(files, number_by_name(files), strict=True)}


def _in_pixels(
    table: pd.DataFrame, size: tuple[int, int] | None, source: str, camera: str
) -> pd.DataFrame:
    """`table`, scaled to the picture if all its positions are fractions."""
    heads = table[["x", "y"]].to_numpy()
    if not ((np.abs(heads - 0.5) <= 0.5 + _OVERHANG).all() and (heads % 0.5).any()):
        return table
    if size is None:
        warn(
            f"{source}: all positions look like fractions of the picture, whose size is not known. "
            "They are taken as pixels. Give the footage or --rig, or multiply them by the size.",
            "detections-fractional",
            camera=camera,
        )
        return table
    warn(
        f"{source}: positions are fractions of the picture, and are scaled to {size[0]}×{size[1]}."
    )
    table, names = table.copy(), keypoint_names(table)
    for side, (axis, edge, extent) in zip(
        size, (("x", "left", "width"), ("y", "top", "height")), strict=True
    ):
        places = table.columns.intersection([axis, edge, *keypoint_columns(names, [axis])])
        table[places] = table[places] * side - ORIGIN
        if extent in table:
            table[extent] *= side
    return table
