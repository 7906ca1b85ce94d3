"""Poses from marked corners of the tank (Pedersen et al.), and what is wrong if none fits."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from tracking.calibration.bundle_adjustment import bundle_adjust
from tracking.calibration.parameters import CLICK_NOISE, InitialRig, Parameters, Priors
from tracking.errors import ShoalError, warn
from tracking.geometry.arrays import Array
from tracking.geometry.camera import Camera
from tracking.geometry.control_points import ControlPoints, RigMeasurements
from tracking.geometry.interfaces import Flat, Interface
from tracking.geometry.lens import Lens
from tracking.geometry.pose import collinear, facing_plane, resect
from tracking.geometry.rig import Rig

FEWEST_CORNERS = 4

_WORST_FIT = 0.012  # of the image's width; an assumption, twice the worst of 3D-ZeF's rigs
_RIGID = Priors(level=0, size=0, lean=0, glass=0, index=0)
_MOST_SWAPPED = 8  # corners among which a swap is searched for


def start_from_corners(
    survey: RigMeasurements, lenses: Mapping[str, Lens], covariances: Mapping[str, Array]
) -> InitialRig:
    """Every camera's pose from its own marks. Nothing is random."""
    cameras = {}
    for name, marks in survey.marks.items():
        where = f"{survey.source}, camera '{name}'"
        _check_marks(marks, lenses[name], where)
        camera = fit_to_marks(name, lenses[name], survey.interfaces[name], marks)
        if camera is None:
            raise ShoalError(f"{where}: {_diagnosis(name, lenses[name], survey, marks)}")
        if camera.R[1, 2] < -0.5:
            warn(
                f"{where}: the floor is above the surface in its picture. Are they misordered?",
                "corners-misordered",
                camera=name,
            )
        cameras[name] = camera
    return start_from_cameras(cameras, survey, covariances)


def start_from_cameras(
    cameras: dict[str, Camera], survey: RigMeasurements, covariances: Mapping[str, Array]
) -> InitialRig:
    """The start that the results of `fit_to_marks` give."""
    misses = [cameras[n].project(marks.points) - marks.pixels for n, marks in survey.marks.items()]
    squares, spare = sum((m**2).sum() for m in misses), sum(m.size - 6 for m in misses)
    scatter = float(np.sqrt(squares / spare))  # too few to judge by, unless far above the usual
    noise = scatter if scatter > 2 * CLICK_NOISE else CLICK_NOISE
    return InitialRig(Rig(cameras, survey.water), survey.marks, covariances, click_noise=noise)


def _check_marks(marks: ControlPoints, lens: Lens, where: str) -> None:
    if len(marks.names) < FEWEST_CORNERS:
        raise ShoalError(
            f"{where}: too few corners, {len(marks.names)}. Mark at least {FEWEST_CORNERS}."
        )
    directions = lens.unproject(marks.pixels)
    if (lost := np.isnan(directions[:, 0])).any():
        raise ShoalError(
            f"{where}: {marks.names[lost.argmax()]} lies where the lens model has no ray. Unmark "
            "it, or calibrate the lens with views that reach the image's corners."
        )
    if collinear(facing_plane(directions)[0]) or collinear(marks.points):
        raise ShoalError(
            f"{where}: the corners are collinear (on one line), which fixes no pose. Mark corners "
            "that span a face, from a camera that does not see it edge-on."
        )


def fit_to_marks(
    name: str, lens: Lens, interface: Interface, marks: ControlPoints
) -> Camera | None:
    """The camera that shows the marks through its interface, if one does."""
    held = {name: np.zeros((len(lens.terms),) * 2)}
    for points in _apparent_places(marks.points, interface):
        try:
            rough = resect(name, lens, points, marks.pixels)
        except ValueError:
            continue
        if interface.clearance(rough.centre) <= 0:
            continue
        rig = Rig({name: replace(rough, interface=interface)})
        parameters = Parameters(InitialRig(rig, {name: marks}, held, _RIGID))
        camera = parameters.camera(name, bundle_adjust(parameters).x)
        if _error(camera, marks) < _WORST_FIT * lens.width:
            return camera
    return None


def _apparent_places(points: Array, interface: Interface) -> Iterator[Array]:
    """Where straight rays may find the points: at their apparent depth, or else where they are.

    Four marks at their true depths can be so far from any pinhole's view that it faces away.
    """
    if isinstance(interface, Flat):
        depths = np.maximum((interface.point - points) @ interface.normal, 0)
        if depths.max() > 1e-9 * np.ptp(points):
            yield points + np.outer(depths * (1 - 1 / interface.water_index), interface.normal)
    yield points


def _error(camera: Camera, marks: ControlPoints) -> float:
    return float(np.linalg.norm(camera.project(marks.points) - marks.pixels, axis=1).max())


def _diagnosis(name: str, lens: Lens, survey: RigMeasurements, marks: ControlPoints) -> str:
    for remedy, other in _reorderings(marks):
        if fit_to_marks(name, lens, survey.interfaces[name], other) is not None:
            return f"the corners are misordered. {remedy} Follow the diagram on the marking page."
    return (
        "no pose fits these corners. They may be misordered or not all at the water's edge; or "
        "the tank's size, the face that the camera looks through, or its lens may be wrong."
    )


def _reorderings(marks: ControlPoints) -> Iterator[tuple[str, ControlPoints]]:
    mirrored = marks.points.copy()
    mirrored[:, 0] = mirrored[:, 0].max() + mirrored[:, 0].min() - mirrored[:, 0]
    yield "They run the wrong way round, as in a mirror.", replace(marks, points=mirrored)
    for i, j in itertools.combinations(range(min(len(marks.names), _MOST_SWAPPED)), 2):
        pixels = marks.pixels.copy()
        pixels[[i, j]] = pixels[[j, i]]
        remedy = f"They fit if {marks.names[i]} and {marks.names[j]} are swapped."
        yield remedy, replace(marks, pixels=pixels)
