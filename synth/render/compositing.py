"""Putting subjects and their mirror images in a frame buffer, from far to near."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from synth.render.backdrop import Backdrop, Optics
from synth.render.frame_buffer import FrameBuffer
from synth.render.labels import DrawnBatch, drawn_batch
from synth.render.maps import enter_in_maps
from synth.render.mirrors import DIRECT, Mirror, shown_in, through_face
from synth.render.rays import Rays
from synth.render.sparse_picture import SparsePicture
from synth.render.subjects import Subject
from synth.render.vertex_stage import Daylight, batch_of

_BATCH = 48_000  # vertices drawn by one call, which bounds the memory that a crowd takes


def draw_subjects(
    optics: Optics,
    backdrop: Backdrop,
    picture: SparsePicture,
    subjects: list[Subject],
    mirrors: Sequence[Mirror] = (),
    daylight: Daylight | None = None,
    maps: dict[str, np.ndarray] | None = None,
    following: Rays | None = None,
) -> tuple[FrameBuffer, list[DrawnBatch]]:
    """Trace every subject, and paint it unless the picture has no rows.

    `maps` are filled in; their flow needs the `following` frame's rays.
    """
    canvas = FrameBuffer(picture, backdrop.response, backdrop.blocked)
    by_face = {
        face: through_face(optics.rays, face, _far_to_near(rays, subjects, mirrors))
        for face, rays in optics.rays.faces.items()
    }
    canvas.overlapped = np.zeros(sum(map(len, by_face.values())) + 1, bool)
    if (shadows := backdrop.shadows) is not None:
        daylight = partial(_product, shadows, daylight) if daylight else shadows
    moving = len(picture.image) > 0 and any(subject.sweep is not None for subject in subjects)
    drawn, number = [], 1
    for face, rays in optics.rays.faces.items():
        for images in _batched(by_face[face]):
            batch, sight = batch_of(images, number, replace(optics, rays=rays), daylight, moving)
            masks = canvas.draw(batch, rays.tiles)
            drawn.append(drawn_batch(images, batch, sight, masks))
            number += len(images)
            if maps:
                later = following.faces[face] if following else None
                enter_in_maps(maps, canvas.owner, images, batch, rays, later)
    return canvas, drawn


def _product(first: Daylight, second: Daylight, points: np.ndarray) -> np.ndarray:
    return first(points) * second(points)


def _batched(images: list[tuple[Subject, Mirror]]) -> Iterator[list[tuple[Subject, Mirror]]]:
    first = vertices = 0
    for last, (subject, _) in enumerate(images, start=1):
        vertices += len(subject.mesh.vertices)
        if vertices >= _BATCH or last == len(images):
            yield images[first:last]
            first, vertices = last, 0


def _far_to_near(
    rays: Rays, subjects: list[Subject], mirrors: Sequence[Mirror]
) -> list[tuple[Subject, Mirror]]:
    """Every subject, and every mirror image that may be in view."""
    if not subjects:
        return []
    outlines = np.array([subject.outline for subject in subjects])
    images = [(subject, DIRECT) for subject in subjects]
    centres = [outlines[:, 1]]
    for mirror, shown in zip(mirrors, shown_in(mirrors, rays, outlines), strict=True):
        images += [(subjects[i], mirror) for i in shown]
        centres.append(outlines[shown, 1] * mirror.signs + mirror.shift)
    distances = np.linalg.norm(np.concatenate(centres) - rays.camera.centre, axis=1)
    return [images[i] for i in np.argsort(-distances, kind="stable")]
