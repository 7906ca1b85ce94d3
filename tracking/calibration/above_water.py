"""A start for cameras above open water, with no corners to mark, from a submerged board alone."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial.transform import Rotation

from tracking.calibration.parameters import InitialRig, Priors
from tracking.calibration.targets import TargetObservations
from tracking.errors import ShoalError
from tracking.geometry.arrays import Array, unit
from tracking.geometry.camera import Camera
from tracking.geometry.interfaces import Flat
from tracking.geometry.lens import Lens
from tracking.geometry.pose import rough_pose
from tracking.geometry.rig import Rig

_AIR_SHARE = 0.9  # of the way down to the highest board, where the search for the surface starts


def start_above_water(
    board: TargetObservations, lenses: Mapping[str, Lens], covariances: Mapping[str, Array]
) -> InitialRig:
    """Chain the cameras by the board's apparent poses, as if there were no water.

    The origin is on the surface below the first camera, and x runs to the right in its picture.
    """
    seen = {name: _board_poses(board, name, lens) for name, lens in lenses.items()}
    poses, boards = _chain(seen)
    down = unit(np.mean([pose[2, :3] for pose in poses.values()], axis=0))
    across = unit(np.cross(down, [1.0, 0.0, 0.0]))
    axes = np.column_stack([np.cross(across, down), across, down])
    lowest_eye = max(np.linalg.inv(pose)[:3, 3] @ down for pose in poses.values())
    corners = np.concatenate([board.shape @ b[:3, :3].T + b[:3, 3] for b in boards.values()])
    highest = np.quantile(corners @ down, 0.01)
    if not highest > lowest_eye:
        raise ShoalError("Without corners, all cameras must look down on the water. Mark corners.")
    origin = down * (lowest_eye + _AIR_SHARE * (highest - lowest_eye))
    surface = Flat(np.zeros(3), np.array([0.0, 0.0, -1.0]))
    cameras = {}
    for name, lens in lenses.items():
        rotation, shift = poses[name][:3, :3], poses[name][:3, 3]
        cameras[name] = Camera(name, lens, rotation @ axes, shift + rotation @ origin, surface)
    return InitialRig(Rig(cameras), {}, covariances, Priors(level=0, anchored=True))


def _board_poses(board: TargetObservations, name: str, lens: Lens) -> dict[int, Array]:
    """By frame, the matrix (4, 4) from the board to the camera."""
    poses = {}
    for frame, pixels in enumerate(board.pixels.get(name, [])):
        directions = lens.unproject(pixels)
        seen = np.isfinite(directions[:, 0])
        try:
            pose = rough_pose(board.shape[seen], directions[seen])
        except ValueError:
            continue
        poses[frame] = _matrix(Rotation.from_rotvec(pose[:3]), pose[3:])
    return poses


def _chain(seen: dict[str, dict[int, Array]]) -> tuple[dict[str, Array], dict[int, Array]]:
    """Matrices from the first camera to each camera, and from each board to the first camera."""
    first, *waiting = seen
    poses, boards = {first: np.eye(4)}, dict(seen[first])
    while waiting:
        name = max(waiting, key=lambda name: len(seen[name].keys() & boards.keys()))
        shared = sorted(seen[name].keys() & boards.keys())
        if not shared:
            raise ShoalError(
                f"Too few views: '{name}' never sees the board together with "
                f"{' or '.join(poses)}. Hold it where their views overlap."
            )
        turns = [seen[name][f][:3, :3] @ boards[f][:3, :3].T for f in shared]
        turn = Rotation.from_matrix(turns).mean()
        shifts = [seen[name][f][:3, 3] - turn.apply(boards[f][:3, 3]) for f in shared]
        poses[name] = _matrix(turn, np.median(shifts, axis=0))
        back = np.linalg.inv(poses[name])
        boards = {frame: back @ pose for frame, pose in seen[name].items()} | boards
        waiting.remove(name)
    return poses, boards


def _matrix(turn: Rotation, shift: Array) -> Array:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = turn.as_matrix(), shift
    return matrix
