"""The default tracker for one camera, offline: tracklets, stitching, then interpolation, in px."""

import numpy as np
import pandas as pd
from scipy.ndimage import correlate1d
from scipy.special import expit

from tracking.association.appearance.model import learn_appearance
from tracking.association.observations import Observations
from tracking.association.single_view.detection_arrays import DetectionArrays
from tracking.association.single_view.tracklet_stitching import stitch_tracklets
from tracking.association.single_view.tracklets import build_tracklets
from tracking.linking.gap_filling import interpolate_gaps
from tracking.settings import gate_factor
from tracking.tables import BOX_COLUMNS, SOURCES, VIEW_COLUMNS

_COLUMNS = [*VIEW_COLUMNS, "source", "confidence"]
_INTERPOLATED, _, _SEEN = SOURCES
_PLACE = ["x", "y", *BOX_COLUMNS]
_SMOOTHING = np.array([-3, 12, 17, 12, -3]) / 35  # Savitzky-Golay, second order

# Assumptions.
_DECAY_SECONDS = 0.5  # from the nearest detection, over which confidence falls by e
_STILL_SECONDS = (0.5, 2.0)
_FAINT = (0.6, 0.9)  # confidence that a fish needs if it stays in one place for that long
_JITTER = 0.25  # of a box's shorter side; a larger change is a dart, and is left as it is
_STATIC_TRAVEL = 2.0  # body lengths


def track_view(detections: pd.DataFrame, observations: Observations) -> pd.DataFrame:
    """Tracks in one camera's pixels from heads, boxes or both.

    Given the number of fish there are at most that many, and a fish that is lost is found again.
    Without it, fish may come and go. Rows end with `source` and `confidence`.
    """
    if not detections["frame"].is_monotonic_increasing:
        detections = detections.sort_values("frame", kind="stable")
    if detections.empty:
        empty = pd.DataFrame(columns=_COLUMNS, dtype=float)
        return empty.astype({"frame": int, "id": int, "source": str})
    fps, fish, settings = observations.fps, observations.fish, observations.settings
    arrays = DetectionArrays.of(detections)
    tracklets = build_tracklets(arrays, gate_factor(settings))
    appearance = learn_appearance({"": detections.assign(tracklet=tracklets.label)}, len(tracklets))
    path, margin = stitch_tracklets(arrays, tracklets, appearance, observations)

    confidence = arrays.confidence.copy()
    confidence[tracklets.last] *= 2 * expit(np.maximum(margin, 0)) - 1
    columns = ["frame", *_PLACE, *detections.columns.intersection(["class"])]
    seen = detections.reindex(columns=columns)
    seen = seen.assign(id=path[tracklets.label], confidence=confidence)
    seen["may_leave"] = arrays.truncated & (fish is None)
    seen = seen[seen["id"] >= 0]
    if fish is None and "blob_track" in detections:
        seen = seen[~seen["id"].isin(_static_clutter(arrays, path[tracklets.label], fps))]
    if fish is None and settings.min_duration:
        seen = seen[seen.groupby("id")["frame"].transform("size") >= settings.min_duration * fps]
    seen = seen.assign(id=pd.factorize(seen["id"])[0] + 1).sort_values(["id", "frame"])
    tracks = _smoothed_boxes(_interpolated(seen, fps, settings.max_gap))
    tracks = tracks.sort_values(["frame", "id"], ignore_index=True)
    return tracks[[*_COLUMNS, *tracks.columns.difference(_COLUMNS)]]


def _static_clutter(arrays: DetectionArrays, path: np.ndarray, fps: float) -> pd.Index:
    """The paths that are faint and go nowhere: weed, silt and shifted stones.

    Only background subtraction, which gives `blob_track`, takes those for fish.
    """
    x, y = arrays.centre.T
    columns = {"x": x, "y": y, "size": arrays.size, "confidence": arrays.confidence}
    paths = pd.DataFrame(columns).groupby(path)
    travel = np.hypot(*(paths[axis].max() - paths[axis].min() for axis in "xy"))
    faint = paths["confidence"].mean() < np.interp(paths.size() / fps, _STILL_SECONDS, _FAINT)
    return faint.index[faint & (travel < _STATIC_TRAVEL * paths["size"].median())]


def _smoothed_boxes(tracks: pd.DataFrame) -> pd.DataFrame:
    """Tracks whose boxes are smoothed over five frames, wherever five follow one another."""
    tracks = tracks.sort_values(["id", "frame"], ignore_index=True)
    frame, fish = tracks["frame"].to_numpy(), tracks["id"].to_numpy()
    middle = 2 + np.flatnonzero((fish[4:] == fish[:-4]) & (frame[4:] - frame[:-4] == 4))
    box = tracks[BOX_COLUMNS].to_numpy(float, copy=True)
    smooth = correlate1d(box, _SMOOTHING, axis=0)[middle]
    jitter = np.abs(smooth - box[middle]).max(axis=1) < _JITTER * box[middle, 2:].min(axis=1)
    box[middle[jitter]] = smooth[jitter]
    tracks[BOX_COLUMNS] = box
    return tracks


def _interpolated(seen: pd.DataFrame, fps: float, max_gap: float) -> pd.DataFrame:
    """Tracks that are sorted by id and frame, with straight lines across their short gaps."""
    gap, may_leave = np.diff(seen["frame"]), seen.pop("may_leave").to_numpy()
    longest = np.where(may_leave[1:] & may_leave[:-1], 3, max(max_gap * fps, 3)) * (max_gap > 0)
    before = np.flatnonzero((np.diff(seen["id"]) == 0) & (gap > 1) & (gap <= longest))
    added = interpolate_gaps(seen.iloc[before], seen.iloc[before + 1], [*_PLACE, "confidence"])
    added["confidence"] *= 0.7 * np.exp(-added.pop("unseen") / fps / _DECAY_SECONDS)
    return pd.concat([seen.assign(source=_SEEN), added.assign(source=_INTERPOLATED)])
