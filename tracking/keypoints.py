"""Keypoints in a table of detections: `<name>_x`, `<name>_y` in px, and `<name>_likelihood`."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from tracking.errors import warn

KEYPOINT_PARTS = ("x", "y", "likelihood")

_HEADS = (r"head(_?cent(er|re))?|mid_?eyes?", r"(\w+_)?eyes?(_\w+)?|[lr]eye|eye[lr12]")
_SNOUTS = r"(\w+_)?(head|snout|nose|mouth|rostrum)(_\w+)?"
# Assumptions, as shares of the distance between a fish's outermost keypoints.
_NEAR_HEAD = 0.2  # within which another keypoint stands in for a missing head
_GIRTH = 0.08  # from the keypoints to the sides of the box


def keypoint_names(table: pd.DataFrame) -> list[str]:
    """The names of the keypoints that a table has all three columns of."""
    names = (str(c).removesuffix("_likelihood") for c in table if str(c).endswith("_likelihood"))
    return [name for name in names if f"{name}_x" in table and f"{name}_y" in table]


def keypoint_columns(names: Sequence[str], parts: Sequence[str] = KEYPOINT_PARTS) -> list[str]:
    return [f"{name}_{part}" for name in names for part in parts]


def detections_of_poses(
    frames: np.ndarray, names: Sequence[str], poses: np.ndarray, source: object
) -> pd.DataFrame:
    """Detections with heads, boxes and headings, from poses (N, K, 3) of x, y and likelihood.

    A keypoint is absent if it has no position or a likelihood of 0 or less. An empty likelihood
    counts as 1. A pose with no keypoint at or near the head has no `x, y`.
    """
    poses = poses.copy()
    poses[..., 2] = np.nan_to_num(poses[..., 2], nan=1.0)
    poses[np.isnan(poses).any(axis=2) | (poses[..., 2] <= 0)] = np.nan
    heads = poses[:, _head_keypoints(names, source)].mean(axis=1)
    offsets = poses[..., :2] - heads[:, None, :2]
    reach = pd.DataFrame(np.linalg.norm(offsets, axis=2)).median().fillna(np.inf).to_numpy()
    span = reach[np.isfinite(reach)].max(initial=0)
    for near in np.argsort(reach)[: np.sum(reach <= _NEAR_HEAD * span)]:
        heads = np.where(np.isnan(heads), poses[:, near], heads)
    table = {"frame": frames, "x": heads[:, 0], "y": heads[:, 1], "confidence": heads[:, 2]}
    if span > 0:
        low, high = (each.reduce(poses[..., :2], axis=1) for each in (np.fmin, np.fmax))
        low[np.isnan(heads[:, 0])] = np.nan  # or the box's centre would be taken for the head
        table["left"], table["top"] = (low - _GIRTH * span).T
        table["width"], table["height"] = (high - low + 2 * _GIRTH * span).T
        middle = np.argmin(np.where(reach > _NEAR_HEAD * span, reach, np.inf))
        table["angle"] = np.degrees(np.arctan2(-offsets[:, middle, 1], -offsets[:, middle, 0]))
    columns = keypoint_columns(names)
    table |= dict(zip(columns, poses.reshape(-1, len(columns)).T, strict=True))
    return pd.DataFrame(table)


def _head_keypoints(names: Sequence[str], source: object) -> list[int]:
    """The keypoints whose mean is the head: by name the head, the eyes or the snout."""
    for pattern, most in zip((*_HEADS, _SNOUTS), (1, 2, 1), strict=True):
        if found := [place for place, name in enumerate(names) if re.fullmatch(pattern, name)]:
            return found[:most]
    if len(names) > 1:
        warn(f"{source}: no keypoint is named head, eye or snout, so '{names[0]}' is the head.")
    return [0]
