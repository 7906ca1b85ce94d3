"""Rendering the targets, and finding them again as `shoal calibrate` would in real pictures."""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from synth.bodies.mesh import Mesh
from synth.bodies.props import sphere
from synth.render.still import StillRenderer
from synth.scene.scene import Scene
from synth.streams import random_stream
from synth.studies.calibration.setup import StudySetup
from synth.studies.calibration.targets import (
    BALLS,
    board_mesh,
    board_poses,
    wand_meshes,
    wand_poses,
)
from tracking.calibration.balls import find_balls
from tracking.calibration.boards import find_board
from tracking.calibration.intrinsics import fit_lens
from tracking.calibration.lens_fit import LensFit
from tracking.calibration.recordings import watch_wand
from tracking.calibration.targets import TargetObservations
from tracking.geometry.arrays import Array
from tracking.geometry.camera import Camera
from tracking.geometry.rig import Rig
from tracking.progress import progress

_BALLS_A_PICTURE = 6


class TargetRenderer:
    """Takes and measures a study's pictures. `samples` keeps the first of each kind."""

    def __init__(self, scene: Scene, setup: StudySetup) -> None:
        self._setup, self._seed = setup, scene.seed
        self._renderers = {False: StillRenderer(scene, dry=True), True: StillRenderer(scene)}
        self._shots = 0
        self.samples: dict[str, np.ndarray] = {}

    def lens(self, name: str, views: int, *, wet: bool) -> LensFit:
        """One camera's lens, from a checkerboard in air or under water."""
        camera, board = self._setup.rig.cameras[name], self._setup.board
        place = "under water" if wet else "in air"
        rng = random_stream(self._seed, "board", name, place)
        if wet:
            poses = board_poses(camera, board, self._setup.water, views, rng)
        else:
            poses = board_poses(replace(camera, interface=None), board, None, views, rng)
        found = {}
        for view, pose in enumerate(progress(poses, f"Board {place}, {name}"), start=1):
            image = self._render(f"Board {place}", [board_mesh(board, *pose)], name, wet)[name]
            found[f"view {view}"] = find_board(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), board)
        return fit_lens(found, board, (camera.lens.width, camera.lens.height), camera.lens.model)

    def wand(self, count: int, rough: Rig) -> TargetObservations:
        """The wand in `count` poses. The `rough` rig only tells balls from their mirror images."""
        setup, rng = self._setup, random_stream(self._seed, "wand")
        poses = wand_poses(setup.water, setup.wand_length, 1.5 * setup.ball_radius, count, rng)
        shots: Iterator[dict[str, np.ndarray]] = (
            self._render("Wand", wand_meshes(ends, setup.ball_radius))
            for ends in progress(poses, "Wand")
        )
        return watch_wand(shots, setup.wand_length, list(BALLS), rough)

    def grid(self) -> dict[str, Array]:
        """By camera, where balls at the setup's grid are detected (N, 2); NaN if they are not.

        The truth says which detection is which ball, and does not move it.
        """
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
