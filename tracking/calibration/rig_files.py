"""A rig's calibration from the files that a user brings."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tracking.calibration import recordings
from tracking.calibration.above_water import start_above_water
from tracking.calibration.balls import parse_colours
from tracking.calibration.boards import Board
from tracking.calibration.initial_rig import read_lenses, read_start
from tracking.calibration.parameters import InitialRig
from tracking.calibration.refinement import Calibration, calibrate
from tracking.calibration.targets import TargetObservations
from tracking.errors import ShoalError, suggest
from tracking.formats.camera_names import check_camera_names
from tracking.formats.footage import open_footage


@dataclass(frozen=True)
class RigFiles:
    """What a user brings. Each dictionary is by camera name.

    Attributes:
        start: A corners.json or a rig; None for cameras above water that share a board.
        wand: Footage of a two-ball wand, or tables of its balls.
        wand_length: Between the centres of the balls, cm.
        submerged: Footage of `board` in the water.
        points: Tables of anything else that cameras saw together, such as tracked heads.
    """

    start: Path | None
    lenses: dict[str, Path] = field(default_factory=dict)
    wand: dict[str, Path] = field(default_factory=dict)
    wand_length: float | None = None
    balls: str = "red,green"
    submerged: dict[str, Path] = field(default_factory=dict)
    board: Board | None = None
    points: dict[str, Path] = field(default_factory=dict)


def calibrate_files(files: RigFiles) -> Calibration:
    """Pose the cameras, then adjust them to every target that was recorded."""
    if bool(files.wand) != (files.wand_length is not None):
        raise ShoalError("Give --wand and --wand-length together.")
    if files.wand_length is not None and not 0 < files.wand_length < math.inf:
        raise ShoalError("--wand-length: give the distance between the balls' centres, in cm.")
    if bool(files.submerged) != (files.board is not None):
        raise ShoalError("Give --submerged, --board and --square together.")
    colours = parse_colours(files.balls)
    start, targets = _start(files)
    if files.wand_length is not None:
        targets.append(recordings.read_wand(files.wand, files.wand_length, colours, start.rig))
    if files.points:
        targets.append(recordings.read_tracked(files.points, start.rig))
    if not (targets or start.marks):
        raise ShoalError(
            f"{files.start} is a finished rig. To refine it, add --wand, --submerged or --points."
        )
    return calibrate(start, targets)


def first_frames(paths: dict[str, Path], cameras: list[str] | None = None) -> dict[str, np.ndarray]:
    """By camera, the first RGB frame of a photo or video. Names must be among any `cameras`."""
    for name in paths:
        if cameras is not None and name not in cameras:
            raise ShoalError(f"--image: there is no camera '{name}'. {suggest(name, cameras)}")
    if paths:
        check_camera_names(paths, "--image")
    return {name: next(open_footage(path).frames()) for name, path in paths.items()}


def _start(files: RigFiles) -> tuple[InitialRig, list[TargetObservations]]:
    """The rough rig, and the board's sightings if there is a board."""
    if files.start is not None:
        start = read_start(files.start, files.lenses)
        lenses = {name: camera.lens for name, camera in start.rig.cameras.items()}
        boards = (
            [recordings.read_board(files.submerged, files.board, lenses)] if files.board else []
        )
        return start, boards
    if files.board is None or not files.lenses:
        raise ShoalError(
            "Give a corners.json or a rig to start from. To mark corners, give --tank, --glass and "
            "an --image for each camera. Cameras above water can start from --lens and --submerged."
        )
    check_camera_names(files.lenses, "--lens")
    lenses, covariances = read_lenses(files.lenses, {})
    board = recordings.read_board(files.submerged, files.board, lenses)
    return start_above_water(board, lenses, covariances), [board]
