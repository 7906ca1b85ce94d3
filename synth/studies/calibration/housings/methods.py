"""Three calibrations of cameras in housings, by bundle adjustment on a board's projected corners.

Each starts near the true rig, so it shows the error of its model and not that of a poor start.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from synth.studies.calibration.housings.setup import HousingSetup
from synth.studies.calibration.setup import DETECTION_NOISE, observe, seen_whole
from synth.studies.calibration.targets import BOARD_VIEWS, board_poses
from tracking.calibration.bundle_adjustment import bundle_adjust
from tracking.calibration.intrinsics import loose_covariance
from tracking.calibration.parameters import InitialRig, Parameters, Priors
from tracking.calibration.ports import port_of
from tracking.calibration.refinement import FEWEST_FRAMES
from tracking.calibration.targets import TargetObservations, TargetPoses
from tracking.errors import ShoalError
from tracking.geometry.arrays import unit
from tracking.geometry.camera import Camera
from tracking.geometry.control_points import lens_terms, with_terms
from tracking.geometry.interfaces import WATER_INDEX, Flat
from tracking.geometry.rig import Rig

Views = tuple[TargetObservations, TargetPoses]

# Assumptions.
_SHARED_VIEWS = 8  # for each camera, together with another
_MOST_OBLIQUE = 0.3  # cosine; the board is printed on both sides
_PORT_MISMEASURED = 0.2  # cm, or a quarter of the gap between camera and port if that is less


def without_ports(rig: Rig) -> Rig:
    return Rig({name: replace(camera, interface=None) for name, camera in rig.cameras.items()})


def in_fresh_water(rig: Rig) -> Rig:
    return Rig({name: _in_water(camera, WATER_INDEX) for name, camera in rig.cameras.items()})


def board_views(setup: HousingSetup, rig: Rig, rng: np.random.Generator) -> Views:
    """Boards that fill a third of each camera's picture, and further ones that cameras share."""
    board, found = setup.board, []
    for camera in rig.cameras.values():
        further = board_poses(camera, board, None, 10 * _SHARED_VIEWS, rng, setup.board_ranges)
        shared = np.flatnonzero(_readable(rig, further, board.shape).sum(0) > 1)[:_SHARED_VIEWS]
        found += [board_poses(camera, board, None, BOARD_VIEWS, rng), further.take(shared)]
    poses = TargetPoses(
        np.concatenate([p.rotations for p in found]), np.concatenate([p.positions for p in found])
    )
    seen = _readable(rig, poses, board.shape)
    groups = connected_components(seen.astype(int) @ seen.T >= FEWEST_FRAMES["board"])[1]
    if groups.any():
        names = list(rig.cameras)
        raise ShoalError(
            f"No board links the cameras '{names[0]}' and '{names[groups.argmax()]}'. Their views "
            f"must overlap within {setup.board_ranges[1] / 100:g} m: turn them toward each other."
        )
    pixels = observe(rig, poses.place(board.shape), DETECTION_NOISE, rng)
    for corners, readable in zip(pixels.values(), seen, strict=True):
        corners[~readable] = np.nan
    used = np.flatnonzero(seen.any(0))
    return TargetObservations("board", board.shape, pixels).take(used), poses.take(used)


def straight_rays(rig: Rig, views: Views) -> InitialRig:
    """Lenses and poses with no ports, from the `views` of a `rig` that may have had some."""
    cameras = {}
    for name, camera in rig.cameras.items():
        terms = lens_terms(camera.lens)
        terms[:2] *= camera.interface.water_index if isinstance(camera.interface, Flat) else 1
        cameras[name] = replace(camera, lens=with_terms(camera.lens, terms), interface=None)
    loose = {name: loose_covariance(camera.lens) for name, camera in cameras.items()}
    parameters = Parameters(InitialRig(Rig(cameras), {}, loose, Priors(anchored=True)))
    solution = bundle_adjust(parameters, [views[0]], [views[1]])
    known = {name: parameters.lens_covariance(name, solution.covariance) for name in cameras}
    return InitialRig(parameters.rig(solution.x), {}, known)


def with_ports(truth: Rig, in_air: InitialRig, pool: Views, rng: np.random.Generator) -> Rig:
    """Lenses from air, and poses and mismeasured ports fitted in the `pool`; then set to the sea's
    index."""
    fresh = in_fresh_water(truth).cameras
    cameras = {name: replace(c, lens=in_air.rig.cameras[name].lens) for name, c in fresh.items()}
    gap = min(port_of(camera).clearance(camera.centre) for camera in cameras.values())
    priors = Priors(port=min(_PORT_MISMEASURED, gap / 4), anchored=True)
    exact = Parameters(InitialRig(Rig(cameras), {}, in_air.lens_covariances, priors, housed=True))
    of_port = np.array([block == "port" for block, _ in exact.blocks])
    wrong = rng.normal(0, np.sqrt(np.diag(exact.prior))) * of_port
    parameters = Parameters(replace(exact.origin, rig=exact.rig(exact.start + wrong)))
    fitted = parameters.rig(bundle_adjust(parameters, [pool[0]], [pool[1]]).x).cameras
    return Rig({n: _in_water(c, port_of(truth.cameras[n]).water_index) for n, c in fitted.items()})


def _in_water(camera: Camera, index: float) -> Camera:
    return replace(camera, interface=replace(port_of(camera), water_index=index))


def _readable(rig: Rig, poses: TargetPoses, shape: np.ndarray) -> np.ndarray:
    """(cameras, F): whether a board is wholly in view, and not seen nearly edge-on."""
    sights = np.array([unit(poses.positions - camera.centre) for camera in rig.cameras.values()])
    facing = np.abs((sights * poses.rotations[..., 2]).sum(-1)) > _MOST_OBLIQUE
    return facing & seen_whole(rig, poses.place(shape))
