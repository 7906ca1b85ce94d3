"""Checkerboards and wands as meshes, cm, and boards' random poses by rejection sampling."""

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from synth.bodies.mesh import Mesh, Skin
from synth.bodies.props import sphere
from tracking.calibration.boards import Board
from tracking.calibration.targets import TargetPoses
from tracking.geometry.arrays import Array, unit
from tracking.geometry.camera import Camera
from tracking.geometry.rig import WaterVolume

BOARD_CORNERS = 9, 6
BOARD_VIEWS = 15
"""For each lens."""
BALLS = {"red": (0.85, 0.12, 0.1), "green": (0.1, 0.7, 0.15)}
"""The wand's balls, by the names under which they are detected."""

_INK, _PAPER, _ROD = 30, 225, 70  # grey levels
_TEXELS = 32  # along a square
_FACETS = 2  # along a square, so that no triangle is large enough for refraction to curve it
_TILT = np.radians([10.0, 40.0])
_TRIES = 250  # for each pose under water; a tenth as many where there are no walls


def board_mesh(board: Board, rotation: Array, position: Array) -> Mesh:
    """A checkerboard with a margin of one square, its corners at the posed `Board.shape`."""
    squares = np.array([board.columns, board.rows]) + 3
    shades = np.where(np.indices(squares[::-1] - 2).sum(0) % 2, _PAPER, _INK)
    grey = np.kron(np.pad(shades, 1, constant_values=_PAPER), np.ones((_TEXELS, _TEXELS)))
    texture = np.dstack([grey, grey, grey, np.full_like(grey, 255)]).astype(np.uint8)
    across, down = squares * _FACETS + 1
    v, u = np.mgrid[:down, :across].reshape(2, -1)
    uv = np.column_stack([u / (across - 1), v / (down - 1)])
    first = np.flatnonzero((u < across - 1) & (v < down - 1))[:, None]
    faces = np.concatenate([first + np.array(t) for t in ([0, across, 1], [1, across, across + 1])])
    skin = Skin(faces.astype(np.int32), np.ones(len(faces), bool), uv.astype(np.float32), texture)
    return Mesh(position + (uv - 0.5) * squares * board.square @ rotation[:, :2].T, skin)


def wand_meshes(ends: Array, radius: float) -> list[Mesh]:
    """Two balls at `ends` (2, 3) and the rod between them, cm."""
    rod = trimesh.creation.cylinder(radius / 8, segment=ends, sections=8)
    skin = Skin(
        rod.faces.astype(np.int32),
        np.zeros(len(rod.faces), bool),
        np.zeros((len(rod.vertices), 2), np.float32),
        np.full((2, 2, 4), [_ROD, _ROD, _ROD, 0], np.uint8),
    )
    balls = [sphere(end, radius, colour) for end, colour in zip(ends, BALLS.values(), strict=True)]
    return [*balls, Mesh(np.array(rod.vertices), skin)]


def board_poses(
    camera: Camera,
    board: Board,
    water: WaterVolume | None,
    count: int,
    rng: np.random.Generator,
    distances: tuple[float, float] | None = None,
) -> TargetPoses:
    """Up to `count` poses of a board that faces `camera`, tilted, and wholly in its view.

    The board is in the `water`; or without it, between two `distances`; or without those, where it
    spans about a third of the image.
    """
    lens = camera.lens
    rim = (np.abs(board.shape).max(0) + 2 * board.square) * [[1, 1, 0], [1, -1, 0]]
    rim = np.concatenate([rim, -rim])
    if water is None:
        filling = np.ptp(rim) * lens.K[0, 0] / lens.width
        near, far = distances or (2.2 * filling, 4.0 * filling)
        pixels = rng.uniform([0, 0], [lens.width, lens.height], (_TRIES * count // 10, 2))
        origins, rays = camera.back_project(pixels)
        positions = origins + rng.uniform(near, far, (len(rays), 1)) * rays
    else:
        positions = rng.uniform(water.low, water.high, (_TRIES * count, 3))
    bearings, spins = rng.uniform(0, 2 * np.pi, len(positions)), rng.normal(0, 0.3, len(positions))
    axes = np.column_stack([np.cos(bearings), np.sin(bearings), 0 * bearings])
    tilts = Rotation.from_rotvec(rng.uniform(_TILT[0], _TILT[1], (len(axes), 1)) * axes)
    turns = tilts * Rotation.from_rotvec(np.outer(spins, [0, 0, 1]))
    poses = TargetPoses(camera.R.T @ turns.as_matrix(), positions)
    corners = poses.place(rim)
    kept = (poses.rotations[..., 2] * unit(positions - camera.centre)).sum(1) > 0.55
    kept &= lens.sees(camera.project(corners)).reshape(-1, len(rim)).all(1)
    if water is not None:
        kept &= water.contains(corners).reshape(-1, len(rim)).all(1)
    return poses.take(np.flatnonzero(kept)[:count])
