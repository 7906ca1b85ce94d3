"""Rendering the targets, and finding them again as `shoal calibrate` would in real pictures.

Where a rig's pictures do not show a target well enough, a warning says so and projected pixels
take their place.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import cv2
import numpy as np

from synth.bodies.mesh import Mesh
from synth.bodies.props import sphere
from synth.render.still import StillRenderer
from synth.scene.scene import Scene
from synth.streams import random_stream
from synth.studies.calibration.setup import (
    DETECTION_NOISE,
    FAILURES,
    StudySetup,
    observe,
    reason,
    resolution,
)
from synth.studies.calibration.targets import (
    BALLS,
    BOARD_CORNERS,
    board_mesh,
    board_poses,
    wand_meshes,
)
from tracking.calibration.balls import find_balls
from tracking.calibration.boards import Board, find_board
from tracking.calibration.intrinsics import fit_lens
from tracking.calibration.lens_fit import LensFit
from tracking.calibration.recordings import watch_wand
from tracking.calibration.targets import TargetObservations, TargetPoses, locate, wand_observations
from tracking.errors import ShoalError, warn
from tracking.geometry.arrays import Array
from tracking.geometry.camera import Camera
from tracking.geometry.rig import Rig
from tracking.progress import progress

_BALLS_A_PICTURE = 6
_SQUARE_PIXELS = 5.0, 14.0  # the least in which a board is found, and enough; assumptions
_INSTEAD = f"Projected pixels with {DETECTION_NOISE:g} px of noise are used instead."


class TargetRenderer:
    """Takes and measures a study's pictures. `samples` keeps the first of each kind."""

    def __init__(self, scene: Scene, setup: StudySetup) -> None:
        self._setup, self._seed = setup, scene.seed
        self._grey = scene.sensor.monochrome or scene.light.infrared
        self._renderers = {False: StillRenderer(scene, dry=True), True: StillRenderer(scene)}
        self._shots = 0
        self.samples: dict[str, np.ndarray] = {}

    def lens_in_air(self, name: str, views: int) -> LensFit:
        """One camera's lens, from a checkerboard in air."""
        camera = replace(self._setup.rig.cameras[name], interface=None)
        board, rng = self._board(1.0), random_stream(self._seed, "board", name, "in air")
        poses = board_poses(camera, board, None, views, rng)
        try:
            return self._lens(camera, board, poses)
        except FAILURES as error:
            warn(f"Rendered boards do not calibrate '{name}' in air: {reason(error)}. {_INSTEAD}")
        corners = observe(Rig({name: camera}), poses.place(board.shape), DETECTION_NOISE, rng)
        return _fitted(camera, board, list(corners[name]))

    def lens_under_water(self, name: str, views: int) -> LensFit:
        """One camera's lens, from a board in the tank: as large as it needs, or as has room."""
        setup, rng = self._setup, random_stream(self._seed, "board", name, "under water")
        camera = setup.rig.cameras[name]
        pixels = resolution(camera, setup.grid) * self._board(1.0).square
        scale = max(1.0, _SQUARE_PIXELS[1] / pixels)
        while scale * pixels >= _SQUARE_PIXELS[0]:
            poses = board_poses(camera, self._board(scale), setup.water, views, rng)
            if len(poses.positions) == views:
                return self._lens(camera, self._board(scale), poses)
            scale *= 0.85
        raise ShoalError(f"The water has no room for a board that '{name}' can resolve.")

    def balls(self, count: int, rough: Rig) -> tuple[TargetObservations, dict[str, Array]]:
        """The wand in most of `count` poses, and by camera the balls (N, 2) of the setup's grid.

        The `rough` rig only tells the wand's balls from their mirror images.
        """
        setup, rng = self._setup, random_stream(self._seed, "wand")
        poses = setup.wands(count, rng)
        if self._grey:
            warn(f"Grey pictures cannot show the wand's coloured balls. {_INSTEAD}")
        elif (wand := self._wand(poses, rough)) is not None:
            return wand, self._grid()
        pixels = observe(setup.rig, poses, DETECTION_NOISE, rng)
        grid = observe(setup.rig, setup.grid, DETECTION_NOISE, rng)
        return wand_observations(setup.wand_length, pixels), grid

    def _board(self, scale: float) -> Board:
        narrowest = (self._setup.water.high - self._setup.water.low).min()
        return Board(*BOARD_CORNERS, float(0.06 * narrowest * scale))

    def _lens(self, camera: Camera, board: Board, poses: TargetPoses) -> LensFit:
        name, wet, found = camera.name, camera.interface is not None, []
        kind = "Board under water" if wet else "Board in air"
        placed = list(zip(poses.rotations, poses.positions, strict=True))
        for pose in progress(placed, f"{kind}, {name}"):
            image = self._render(kind, [board_mesh(board, *pose)], name, wet)[name]
            found.append(find_board(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), board))
        return _fitted(camera, board, found)

    def _wand(self, poses: Array, rough: Rig) -> TargetObservations | None:
        """The frames in which the wand is found, unless they are under half."""
        setup, found = self._setup, 0
        shots: Iterator[dict[str, np.ndarray]] = (
            self._render("Wand", wand_meshes(ends, setup.ball_radius))
            for ends in progress(poses, "Wand")
        )
        with suppress(ShoalError):  # no ball at all
            wand = locate(rough, watch_wand(shots, setup.wand_length, list(BALLS), rough))[0]
            if (found := len(wand)) >= len(poses) / 2:
                return wand
        scales = {name: resolution(c, setup.grid) for name, c in setup.rig.cameras.items()}
        name = min(scales, key=lambda name: scales[name])
        size = 2 * setup.ball_radius
        warn(
            f"The wand is found in {found} of {len(poses)} rendered frames. Its balls, {size:.1f} "
            f"cm across, span {size * scales[name]:.0f} px in '{name}'; they need 8 px, their "
            f"colour and a clear outline. {_INSTEAD}"
        )
        return None

    def _grid(self) -> dict[str, Array]:
        """NaN where a ball is not detected. The truth says which detection is which ball."""
        points, radius = self._setup.grid, self._setup.ball_radius
        pixels = {name: np.full((len(points), 2), np.nan) for name in self._setup.rig.cameras}
        order = random_stream(self._seed, "grid").permutation(len(points))
        for batch in progress(np.array_split(order, -(-len(order) // _BALLS_A_PICTURE)), "Grid"):
            images = self._render("Grid", [sphere(p, radius, BALLS["red"]) for p in points[batch]])
            for name, image in images.items():
                camera, found = self._setup.rig.cameras[name], find_balls(image, ["red"])[0]
                pixels[name][batch] = _matched_balls(camera, points[batch], radius, found)
        return pixels

    def _render(
        self, kind: str, meshes: list[Mesh], camera: str | None = None, wet: bool = True
    ) -> dict[str, np.ndarray]:
        self._shots += 1
        views = self._renderers[wet].shoot(meshes, camera=camera, shot=self._shots)
        images = {name: view.image for name, view in views.items() if view.image is not None}
        for name in list(images)[:2]:
            self.samples.setdefault(f"{kind}, {name}", images[name])
        return images


def _fitted(camera: Camera, board: Board, corners: Sequence[Array | None]) -> LensFit:
    views, lens = {f"view {n}": seen for n, seen in enumerate(corners, start=1)}, camera.lens
    return fit_lens(views, board, (lens.width, lens.height), lens.model, exact_board=True)


def _matched_balls(camera: Camera, points: Array, radius: float, found: Array) -> Array:
    """The detection (N, 2) of each ball; NaN if it has none, or lines up with another ball."""
    true = camera.project(points)
    sizes = camera.lens.K[0, 0] * radius / np.linalg.norm(points - camera.centre, axis=1)
    pixels = np.full_like(true, np.nan)
    for index, (pixel, size) in enumerate(zip(true, sizes, strict=True)):
        near = found[np.linalg.norm(found - pixel, axis=1) < size / 2]
        if len(near) == 1 and (np.linalg.norm(true - pixel, axis=1) < 2 * size).sum() == 1:
            pixels[index] = near[0]
    return pixels
