"""One camera's picture of one instant: backdrop, shadows, subjects, particles, sensor, labels."""

import math
from dataclasses import replace

import cv2
import numpy as np

from synth.render.compositing import draw_subjects
from synth.render.daylight import daylight_of
from synth.render.detectability import PictureNeededError, with_faint_marked
from synth.render.frame import Label, View
from synth.render.image_processing import ImageProcessor, is_processed
from synth.render.labels import FAINT, labels_of
from synth.render.maps import empty_maps
from synth.render.oriented_boxes import oriented_boxes
from synth.render.overlay import overlay_of
from synth.render.particles import draw_particles
from synth.render.point_tracks import point_tracks
from synth.render.prepared_scene import PreparedCamera, PreparedScene
from synth.render.sensor import flicker, read_out
from synth.render.shadows import relight, unshadowed
from synth.render.sparse_picture import SparsePicture, dense, untouched
from synth.render.subjects import Subject
from synth.render.vertex_stage import Daylight
from synth.streams import random_stream

_BLOCK_BLUR = 1.0  # px; keeps the ringing of compression from counting as an animal's contrast
_BLOCK_REACH = 4  # px, of that blur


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
    scene, sensor = stage.scene, stage.scene.sensor
    if scene.light.infrared:
        sensor = sensor.model_copy(update={"monochrome": True})
    prepared = stage.outlook(camera, time, picture)
    optics, backdrop = prepared.optics, prepared.backdrop
    if overlay := overlay_of(sensor, optics.rays.size, camera, shot, time):
        behind = np.float32(np.inf) if backdrop.blocked is None else backdrop.blocked
        backdrop = replace(backdrop, blocked=np.where(overlay.covered, np.float32(0), behind))
    processor = ImageProcessor.metered(sensor, backdrop.image) if is_processed(sensor) else None
    daylight = None if stage.dry else daylight_of(scene, time)
    painted = images or processor is not None  # contrast is then measured on the picture
    if not painted:
        shown = dense(backdrop.image[:0], backdrop.image)
    elif processor or sensor.monochrome or stage.specks:  # each of these reads every pixel
        shown = dense(backdrop.image.copy(), backdrop.image)
    else:
        shown = untouched(backdrop.image)
    if painted:
        _light_floor(shown, stage, prepared, subjects, daylight)
    image = shown.image if painted else None
    following = stage.rays(camera, time + 1 / scene.fps) if "flow" in maps else None
    moved = following if following and (stage.moves(camera) or following.rippled) else optics.rays
    truth = empty_maps(maps, backdrop, optics.rays, moved)
    buffer, drawn = draw_subjects(
        optics, backdrop, shown, subjects, stage.mirrors[camera], daylight, truth, following
    )
    labels = [label for batch in drawn for label in labels_of(batch, buffer)]
    labels.sort(key=lambda label: (label.id, label.mirror))
    if image is not None:
        if processor is not None and labels:
            labels = _with_processed_contrast(labels, processor, image, backdrop.image)
        if stage.specks is not None:
            centre = np.mean([stage.camera(name, time).centre for name in stage.cameras], axis=0)
            exposure = sensor.exposure / 1000
            for rays in optics.rays.faces.values():
                face = replace(optics, rays=rays)
                draw_particles(
                    buffer, backdrop.response, face, stage.specks, time, exposure, centre
                )
        rng = random_stream(scene.seed, "noise", camera, shot)
        read_out(shown, sensor, flicker(scene.light, sensor, time), rng)
        if processor is not None:
            image = processor.apply(image)
        if overlay:
            cv2.copyTo(overlay.image, overlay.covered.view(np.uint8), image)
    noise = math.hypot(sensor.shot_noise, sensor.read_noise)
    empty = backdrop.image if processor is None else None
    weedy = not all(subject.id for subject in subjects)
    try:
        labels = with_faint_marked(labels, image, empty, buffer.owner if weedy else None, noise)
    except PictureNeededError:
        view = render_view(
            stage, camera, subjects, time=time, shot=shot, images=True, maps=maps, picture=picture
        )
        return replace(view, image=None)
    animals = sorted((subject for subject in subjects if subject.id), key=lambda each: each.id)
    direct = {
        subject.id: (optics.rays.faces[mirror.face], number)
        for batch in drawn
        for (subject, mirror), number in zip(batch.images, batch.instances["number"], strict=True)
        if not mirror.name
    }
    found = [direct.get(animal.id, (optics.rays, -1)) for animal in animals]
    seeing, numbers = [rays for rays, _ in found], [number for _, number in found]
    eye = optics.rays.camera
    return View(
        image if images else None,
        [label for label in labels if not label.mirror],
        [label for label in labels if label.mirror],
        truth,
        np.column_stack([eye.R, eye.t]) if stage.moves(camera) else None,
        boxes3d=oriented_boxes(animals, seeing) if "boxes3d" in maps else None,
        points=point_tracks(animals, seeing, numbers, buffer) if "points" in maps else None,
    )


def _with_processed_contrast(
    labels: list[Label], processor: ImageProcessor, image: np.ndarray, empty: np.ndarray
) -> list[Label]:
    """Scale each contrast as processing scales the difference between `image` and `empty`."""
    pairs = (image, empty), (processor.apply(image), processor.apply(empty))

    def scaled(label: Label) -> Label:
        (left, top), (height, width) = label.corner, label.mask.shape
        x, y = min(left, _BLOCK_REACH), min(top, _BLOCK_REACH)
        window = np.s_[
            top - y : top + height + _BLOCK_REACH, left - x : left + width + _BLOCK_REACH
        ]
        mask, energies = label.full_mask.view(np.uint8), []
        for shown, behind in pairs:
            difference = cv2.subtract(shown[window], behind[window], dtype=cv2.CV_32F)
            own = cv2.GaussianBlur(difference, (0, 0), _BLOCK_BLUR)[y : y + height, x : x + width]
            energies.append(cv2.norm(own, cv2.NORM_L2SQR, mask) + 1)
        old, new = energies
        contrast = min(label.contrast * math.sqrt(new / old), 1.0)
        return replace(label, contrast=contrast, faint=contrast < FAINT)

    return [scaled(label) for label in labels]


def _light_floor(
    picture: SparsePicture,
    stage: PreparedScene,
    prepared: PreparedCamera,
    subjects: list[Subject],
    daylight: Daylight | None,
) -> None:
    """Put this instant's shadows and caustics on the backdrop's floor."""
    scene, backdrop = stage.scene, prepared.backdrop
    blobs = [subject.blobs for subject in subjects if len(subject.blobs) and scene.light.shadows]
    if (blobs or daylight) and backdrop.sunlit.any():
        light = np.ones(1, np.float32)
        if blobs:
            light = unshadowed(scene, np.concatenate(blobs), backdrop)
        if daylight:
            light = light * daylight(backdrop.ground)
        relight(picture, backdrop, prepared.optics.rays.cell, light)
