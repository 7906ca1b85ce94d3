"""One camera's picture of one instant: backdrop, shadows, subjects, specks, sensor, labels."""

from functools import partial

import numpy as np

from synth.render.compositing import draw_subjects
from synth.render.frame import View
from synth.render.frame_buffer import FrameBuffer
from synth.render.labels import empty_maps, labels_of
from synth.render.particles import draw_particles
from synth.render.prepared_scene import PreparedCamera, PreparedScene
from synth.render.sensor import flicker, read_out
from synth.render.shadows import relight, unshadowed
from synth.render.subjects import Subject
from synth.render.waves import Waves, caustics
from synth.streams import random_stream


def render_view(
    stage: PreparedScene,
    camera: str,
    subjects: list[Subject],
    *,
    time: float,
    shot: int,
    images: bool,
    maps: tuple[str, ...],
    picture: np.ndarray | None = None,
) -> View:
    """Render `subjects`. `shot` picks the noise, and `picture` is a user's background."""
    scene = stage.scene
    outlook = stage.outlook(camera, time, picture)
    optics, backdrop = outlook.optics, outlook.backdrop
    image = _lit_backdrop(stage, outlook, subjects, time) if images else None
    mirrors = stage.mirrors[camera]
    canvas = FrameBuffer(backdrop, image, len(subjects) * (1 + len(mirrors)))
    following = stage.rays(camera, time + 1 / scene.fps) if "flow" in maps else None
    moved = following if following and (stage.moves(camera) or following.rippled) else optics.rays
    truth = empty_maps(maps, backdrop, optics.rays, moved)
    daylight = partial(_daylight, stage.swell, scene.light.caustics, time) if stage.swell else None
    drawn = draw_subjects(canvas, optics, backdrop, subjects, mirrors, daylight, truth, following)
    labels = sorted(
        labels_of(drawn, canvas, optics.rays), key=lambda label: (label.id, label.mirror)
    )
    if image is not None:
        if stage.specks is not None:
            centre = np.mean([stage.camera(name, time).centre for name in stage.cameras], axis=0)
            exposure = scene.sensor.exposure / 1000
            draw_particles(canvas, backdrop.response, optics, stage.specks, time, exposure, centre)
        rng = random_stream(scene.seed, "noise", camera, shot)
        read_out(image, scene.sensor, flicker(scene.light, scene.sensor, time), rng)
    eye = optics.rays.camera
    return View(
        image,
        [label for label in labels if not label.mirror],
        [label for label in labels if label.mirror],
        truth,
        np.column_stack([eye.R, eye.t]) if stage.moves(camera) else None,
    )


def _daylight(swell: Waves, strength: float, time: float, points: np.ndarray) -> np.ndarray:
    return 1 + strength * caustics(swell, points, time).astype(np.float64)


def _lit_backdrop(
    stage: PreparedScene, outlook: PreparedCamera, subjects: list[Subject], time: float
) -> np.ndarray:
    """A copy of the backdrop with this instant's shadows and caustics on its floor."""
    scene, backdrop = stage.scene, outlook.backdrop
    image = backdrop.image.copy()
    blobs = [subject.blobs for subject in subjects if len(subject.blobs) and scene.light.shadows]
    if (blobs or stage.swell) and backdrop.sunlit.any():
        light = np.ones(1, np.float32)
        if blobs:
            light = unshadowed(scene, np.concatenate(blobs), backdrop)
        if stage.swell:
            light = light * _daylight(stage.swell, scene.light.caustics, time, backdrop.ground)
        relight(image, backdrop, outlook.optics.rays.cell, light)
    return image
