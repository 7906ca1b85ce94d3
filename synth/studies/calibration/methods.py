"""The ways of calibrating that the study compares. All but the last are Pedersen et al.'s."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tracking.calibration.corners import FEWEST_CORNERS, start_from_corners
from tracking.formats.zef_calibration import WATER_INDEX
from tracking.geometry.control_points import ControlPoints, RigMeasurements
from tracking.geometry.interfaces import Flat
from tracking.geometry.lens import Lens
from tracking.geometry.pose import resect
from tracking.geometry.rig import Rig


def pinhole(survey: RigMeasurements, lenses: Mapping[str, Lens], *, wet: bool) -> Rig:
    """Straight rays. A lens from air is posed by the corners of the face that it looks through;
    one calibrated under water also by those that it sees through the water."""
    marks = survey.marks if wet else _on_windows(survey).marks
    cameras = {n: resect(n, lenses[n], seen.points, seen.pixels) for n, seen in marks.items()}
    return Rig(cameras, survey.water)


def ray_tracing(survey: RigMeasurements, lenses: Mapping[str, Lens], *, glass: bool) -> Rig:
    """Refracted rays, posed by the faces' corners. Without `glass`, one bend at index 1.33."""
    survey = _on_windows(survey)
    if not glass:
        bare = {
            name: replace(face, thickness=0.0, water_index=WATER_INDEX)
            for name, face in survey.interfaces.items()
        }
        survey = replace(survey, interfaces=bare)
    return start_from_corners(survey, lenses, {}).rig


def _on_windows(survey: RigMeasurements) -> RigMeasurements:
    """Only the marks on each camera's own flat face, if there are enough of them."""
    marks = dict(survey.marks)
    for name, seen in survey.marks.items():
        if isinstance(face := survey.interfaces[name], Flat):
            depths = (face.point - seen.points) @ face.normal
            near = depths <= depths.min() + 0.1 * np.ptp(seen.points)
            if near.sum() >= FEWEST_CORNERS:
                names = np.array(seen.names)[near].tolist()
                marks[name] = ControlPoints(names, seen.points[near], seen.pixels[near])
    return replace(survey, marks=marks)
