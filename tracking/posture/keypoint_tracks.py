"""The keypoints of detections under their tracks' ids: px in each camera, and cm in 3D."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from tracking.errors import warn
from tracking.geometry.rig import Rig
from tracking.geometry.triangulation import triangulate
from tracking.keypoints import keypoint_columns, keypoint_names
from tracking.posture.timing import at_world_frames
from tracking.tables import Tracks

_SAME_HEAD = 5.0  # px by which a tracker's filter may move a detected head (an assumption)
_FRAMES_APART = 1e3  # px; sets frames apart, so that one tree serves them all


def keypoint_tracks(
    tracks: Tracks, detections: Mapping[str, pd.DataFrame], rig: Rig | None, least: float
) -> dict[str, pd.DataFrame]:
    """A table for each camera that has keypoints, and "3d" for those that cameras share.

    Keypoints with a likelihood under `least` are not triangulated.
    """
    tables = {
        name: _with_ids(detections[name], view)
        for name, view in tracks.views.items()
        if keypoint_names(detections[name])
    }
    if rig is None or tracks.world is None or len(tables) < 2:
        return tables
    keys = tracks.world[["frame", "id"]].reset_index(drop=True)
    columns: dict[str, np.ndarray] = {}
    for name in dict.fromkeys(name for table in tables.values() for name in keypoint_names(table)):
        pixels = {}
        for camera, table in tables.items():
            if name in keypoint_names(table):
                sure = table[table[f"{name}_likelihood"] >= least]
                place = keypoint_columns([name], "xy")
                pixels[camera] = at_world_frames(sure, place, tracks, camera, keys)
        if len(pixels) > 1:
            points, errors = triangulate(rig, pixels)
            names = keypoint_columns([name], ["x", "y", "z", "error_px"])
            columns |= dict(zip(names, [*points.T, errors], strict=True))
    if not columns:
        warn("No keypoint has the same name in two cameras, so only heads are placed in 3D.")
        return tables
    found = pd.DataFrame(columns)
    return tables | {"3d": pd.concat([keys, found], axis=1)[found.notna().any(axis=1)]}


def _with_ids(detections: pd.DataFrame, view: pd.DataFrame) -> pd.DataFrame:
    """The keypoints of the detection that each row of a camera's tracks was made from."""
    if "source" in view:
        view = view[view["source"] != "interpolated"]
    found, tracked = (
        table[["frame", "x", "y"]].to_numpy(float) * (_FRAMES_APART, 1, 1)
        for table in (detections, view)
    )
    distance, row = KDTree(found).query(tracked, distance_upper_bound=_SAME_HEAD)
    pairs = view[["frame", "id"]].assign(row=row).iloc[np.argsort(distance, kind="stable")]
    pairs = pairs[pairs["row"] < len(found)].drop_duplicates("row").sort_values(["frame", "id"])
    points = detections[keypoint_columns(keypoint_names(detections))].iloc[pairs.pop("row")]
    return pd.concat([pairs.reset_index(drop=True), points.reset_index(drop=True)], axis=1)
