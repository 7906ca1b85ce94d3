"""Pedersen et al.'s calibrations, for comparison: the pinhole model, and refractive ray tracing."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from synth.studies.calibration.setup import start_from_clicks
from tracking.calibration.corners import FEWEST_CORNERS
from tracking.formats.zef_calibration import WATER_INDEX
from tracking.geometry.control_points import ControlPoints, RigMeasurements
from tracking.geometry.interfaces import Flat
from tracking.geometry.lens import Lens
from tracking.geometry.pose import resect
from tracking.geometry.rig import Rig


def pinhole(measured: RigMeasurements, lenses: Mapping[str, Lens], *, wet: bool) -> Rig:
    """Straight rays. A lens from air is posed by the corners of the face that it looks through;
    one calibrated under water also by those that it sees through the water."""
    marks = measured.marks if wet else _on_own_face(measured).marks
    cameras = {n: resect(n, lenses[n], seen.points, seen.pixels) for n, seen in marks.items()}
    return Rig(cameras, measured.water)


def ray_tracing(measured: RigMeasurements, lenses: Mapping[str, Lens], *, glass: bool) -> Rig:
    """Refracted rays, posed by the faces' corners. Without `glass`, one bend at index 1.33."""
    measured = _on_own_face(measured)
    if not glass:
        bare = {
            name: replace(face, thickness=0.0, water_index=WATER_INDEX)
            for name, face in measured.interfaces.items()
        }
        measured = replace(measured, interfaces=bare)
    return start_from_clicks(measured, lenses, {}).rig


def _on_own_face(measured: RigMeasurements) -> RigMeasurements:
    """Only the marks on each camera's own flat face, if there are enough of them."""
    marks = dict(measured.marks)
    for name, seen in measured.marks.items():
        if isinstance(face := measured.interfaces[name], Flat):
            depths = (face.point - seen.points) @ face.normal
            near = depths <= depths.min() + 0.1 * np.ptp(seen.points)
            if near.sum() >= FEWEST_CORNERS:
                names = np.array(seen.names)[near].tolist()
                marks[name] = ControlPoints(names, seen.points[near], seen.pixels[near])
    return replace(measured, marks=marks)
