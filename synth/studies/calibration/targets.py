"""Checkerboards and wands as meshes, cm, and their random poses by rejection sampling."""

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from synth.bodies.mesh import Mesh, Skin
from synth.bodies.props import sphere
from tracking.calibration.boards import Board
from tracking.errors import ShoalError
from tracking.geometry.arrays import Array, unit
from tracking.geometry.camera import Camera
from tracking.geometry.rig import WaterVolume

BALLS = {"red": (0.85, 0.12, 0.1), "green": (0.1, 0.7, 0.15)}
"""The wand's balls, by the names under which they are detected."""

_INK, _PAPER, _ROD = 30, 225, 70  # grey levels
_TEXELS = 32  # along a square
_FACETS = 2  # along a square, so that no triangle is large enough for refraction to curve it
_TILT = np.radians([10.0, 40.0])
_TRIES = 4000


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


def wand_poses(
    water: WaterVolume, length: float, margin: float, count: int, rng: np.random.Generator
) -> Array:
    """Ends (count, 2, 3) of a wand all through the water, `margin` cm clear of its bounds."""
    middles = rng.uniform(water.low, water.high, (40 * count, 1, 3))
    ends = middles + unit(rng.normal(size=middles.shape)) * [[-length / 2], [length / 2]]
    return ends[water.contains(ends, -margin).reshape(-1, 2).all(1)][:count]


def board_poses(
    camera: Camera, board: Board, water: WaterVolume | None, count: int, rng: np.random.Generator
) -> list[tuple[Array, Array]]:
    """Rotations and positions of a board that faces `camera`, tilted, and wholly in its view.

    The board is in the `water` or, without it, in air where it spans about a third of the image.
    """
    lens, poses = camera.lens, []
    rim = (np.abs(board.shape).max(0) + 2 * board.square) * [[1, 1, 0], [1, -1, 0]]
    rim = np.concatenate([rim, -rim])
    for _ in range(_TRIES):
        if water is None:
            origin, ray = camera.back_project(rng.uniform([0, 0], [lens.width, lens.height]))
            distance = np.ptp(rim) * lens.K[0, 0] / lens.width * rng.uniform(2.2, 4.0)
            position = (origin + distance * ray)[0]
        else:
            position = rng.uniform(water.low, water.high)
        bearing = rng.uniform(0, 2 * np.pi)
        tilt = rng.uniform(*_TILT) * np.array([np.cos(bearing), np.sin(bearing), 0])
        turn = Rotation.from_rotvec(tilt) * Rotation.from_rotvec([0, 0, rng.normal(0, 0.3)])
        rotation = camera.R.T @ turn.as_matrix()
        corners = position + rim @ rotation.T
        facing = rotation[:, 2] @ unit(position - camera.centre) > 0.55
        wet = water is None or water.contains(corners).all()
        if facing and wet and lens.sees(camera.project(corners)).all():
            poses.append((rotation, position))
        if len(poses) == count:
            return poses
    raise ShoalError(f"The camera '{camera.name}' sees too little water for a board. Move it back.")
