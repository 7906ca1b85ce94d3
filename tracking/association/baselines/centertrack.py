"""Online tracking after CenterTrack (Zhou, Koltun and Krähenbühl, 2020).

The network says where each animal was a frame ago. In order of confidence, each detection then
continues the nearest track to that place. Detections without such offsets are taken as still.
"""

import numpy as np
import pandas as pd

from tracking.association.observations import Observations
from tracking.association.single_view.detection_arrays import DetectionArrays
from tracking.detections import MOTION_COLUMNS
from tracking.errors import warn
from tracking.tables import VIEW_COLUMNS, Tracks

# Assumptions.
_GATE = 0.7  # body lengths
_GATE_GROWTH = 2.0  # body lengths a second by which the gate of a lost track widens
_MAX_AGE = 1.0  # s for which a lost track can be reborn
_BIRTH = 0.5  # confidence that starts a track


def track_centres(observations: Observations) -> Tracks:
    """Track each camera by itself. With a known count, a lost fish is waited for without end."""
    if observations.rig is not None and len(observations.detections) > 1:
        warn("centertrack tracks each camera by itself. For 3D tracks, use the default tracker.")
    views = {}
    for name, table in observations.detections.items():
        table = table.sort_values(["frame", "confidence"], ascending=[True, False], kind="stable")
        ids = _identities(table, observations.fps, observations.fish) if len(table) else 0
        columns = [*VIEW_COLUMNS, "source", "confidence", *table.columns.intersection(["class"])]
        rows = table.assign(id=ids, source="all_views").reindex(columns=columns)
        views[name] = rows[rows["id"] > 0].sort_values(["frame", "id"], ignore_index=True)
    return Tracks(views=views)


def _identities(table: pd.DataFrame, fps: float, fish: int | None) -> np.ndarray:
    """Each row's track, from 1; 0 for none."""
    arrays = DetectionArrays.of(table)
    before = arrays.centre + table.reindex(columns=MOTION_COLUMNS).fillna(0).to_numpy(float)
    ids, born = np.zeros(len(table), np.int64), 0
    latest = np.empty(0, np.int64)  # the last row of every track that may go on
    for rows in np.split(np.arange(len(table)), np.flatnonzero(np.diff(arrays.frame)) + 1):
        lost = (arrays.frame[rows[0]] - arrays.frame[latest] - 1) / fps
        if not fish:
            latest, lost = latest[lost <= _MAX_AGE], lost[lost <= _MAX_AGE]
        apart = np.linalg.norm(before[rows, None] - arrays.centre[latest], axis=2)
        apart /= arrays.size[latest]
        gated = np.where(apart <= _GATE + _GATE_GROWTH * lost, apart + _GATE_GROWTH * lost, np.inf)
        taken = _greedy(gated, np.full(len(rows), -1))
        new = np.flatnonzero((taken < 0) & (arrays.confidence[rows] >= _BIRTH))
        if fish:
            new, returning = np.split(new, [fish - born])
            taken = _greedy(np.where(np.isin(rows, rows[returning])[:, None], apart, np.inf), taken)
        going_on, tracks = rows[taken >= 0], taken[taken >= 0]
        ids[going_on], latest[tracks] = ids[latest[tracks]], going_on
        ids[rows[new]] = born + 1 + np.arange(len(new))
        born, latest = born + len(new), np.concatenate((latest, rows[new]))
    return ids


def _greedy(costs: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """Give each row whose entry of `taken` is −1 the cheapest free column, in order."""
    costs[:, taken[taken >= 0]] = np.inf
    for row in np.flatnonzero(taken < 0):
        if np.isfinite(costs[row]).any():
            taken[row] = costs[row].argmin()
            costs[:, taken[row]] = np.inf
    return taken
