"""Whether stored maps, 3D boxes and point tracks open, and agree with the rig and the 3D truth."""

from collections.abc import Iterator

import numpy as np

from synth.datasets.consistency import REPROJECTION, rig_explains
from synth.datasets.maps import stored_map
from synth.datasets.stored import StoredPoses, StoredSequence, StoredView
from synth.render.frame import RECORDS, OrientedBoxes, PointTracks
from synth.render.oriented_boxes import CORNERS
from tracking.errors import ShoalError
from tracking.geometry.camera import Camera
from tracking.geometry.tank_faces import TankFaces

_ROUNDING = 1e-3  # of a unit vector's length, and of a position in cm


def map_faults(stored: StoredSequence, camera: str, kind: str) -> Iterator[str]:
    """A sentence for each file of this kind that is missing, damaged or contradictory."""
    lens = stored.rig.cameras[camera]
    exact = kind in RECORDS and rig_explains(stored, camera)
    truth = zip(stored.shots(camera, details=False), stored.instants(), strict=True)
    for frame in range(1, stored.description.frames + 1):
        shot, instant = next(truth) if kind in RECORDS else (None, None)
        try:
            values = stored_map(stored, kind, camera, frame)
        except ShoalError as error:
            yield str(error)
            continue
        if isinstance(values, np.ndarray):
            fault = _normal_fault(values) if kind == "normals" else None
        else:
            assert shot is not None and instant is not None
            fault = _own_fault(values, shot, stored.sizes[camera])
            if exact and not shot.dropped:
                fault = fault or _world_fault(values, instant) or _projection_fault(values, lens)
        if fault:
            yield f"{stored.layout.map(kind, camera, frame)}: {fault}."


def _normal_fault(normals: np.ndarray) -> str | None:
    wrong = np.abs(np.linalg.norm(normals, axis=2) - 1) > _ROUNDING
    return "a normal is not of unit length" if wrong.any() else None


def _own_fault(
    record: OrientedBoxes | PointTracks, shot: StoredView, size: tuple[int, int]
) -> str | None:
    if not {mark.id for mark in shot.marks} <= set(record.ids.tolist()):
        return "an animal that has a label is missing"
    if isinstance(record, PointTracks):
        inside = ((record.pixels >= -0.5) & (record.pixels < np.subtract(size, 0.5))).all(axis=2)
        agrees = np.where(inside, np.isin(record.flags, (1, 2)), record.flags == 0)
        return None if agrees.all() else "a flag contradicts its pixel"
    forward, left, up = np.moveaxis(record.axes, 1, 0)
    square = np.allclose(record.axes @ record.axes.mT, np.eye(3), atol=_ROUNDING)
    if not (square and np.allclose(np.cross(forward, left), up, atol=_ROUNDING)):
        return "the axes of a box are not a rotation"
    return None if (record.sizes >= 0).all() else "a box has no size"


def _world_fault(record: OrientedBoxes | PointTracks, instant: StoredPoses) -> str | None:
    """Each box or set of points must lie within its own extent of its animal's head."""
    if not np.array_equal(record.ids, instant.ids):
        return "the ids are not those of the 3D tracks"
    points = _world_points(record)
    extent = np.linalg.norm(np.ptp(points, axis=1), axis=1)
    near = np.linalg.norm(points.mean(axis=1) - instant.points[:, 0], axis=1) <= extent
    return None if near.all() else f"id {record.ids[near.argmin()]} is not where its head is"


def _projection_fault(record: OrientedBoxes | PointTracks, lens: Camera) -> str | None:
    if isinstance(lens.interface, TankFaces):  # a point may have an image in each face
        return None
    pixels = record.pixels if isinstance(record, PointTracks) else record.corners
    errors = lens.project(_world_points(record).reshape(-1, 3)) - pixels.reshape(-1, 2)
    wrong = np.linalg.norm(errors, axis=1) > REPROJECTION
    return "a pixel is not where rig.json puts its point" if wrong.any() else None


def _world_points(record: OrientedBoxes | PointTracks) -> np.ndarray:
    if isinstance(record, PointTracks):
        return record.positions
    return record.centres[:, None] + CORNERS * record.sizes[:, None] @ record.axes
