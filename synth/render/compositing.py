"""Putting subjects and their mirror images on a canvas, from far to near."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from synth.render import shading
from synth.render.backdrop import Backdrop, Optics
from synth.render.frame_buffer import FrameBuffer
from synth.render.labels import DrawnSubject, cropped
from synth.render.lighting import MOTION, OPACITY, UV, illuminate, vertex_normals
from synth.render.maps import enter_in_maps
from synth.render.mesh_intersection import trace
from synth.render.mirrors import DIRECT, Mirror, through_face
from synth.render.rays import Rays
from synth.render.sensor import soften
from synth.render.silvering import add_silvering
from synth.render.subjects import Subject
from tracking.geometry.vectors import as_vector
from tracking.kernels import kernel

Daylight = Callable[[np.ndarray], np.ndarray]
"""The factor on the overhead light at points (N, 3)."""

_LONGEST_STREAK = 200.0  # px


def draw_subjects(
    canvas: FrameBuffer,
    optics: Optics,
    backdrop: Backdrop,
    subjects: list[Subject],
    mirrors: Sequence[Mirror] = (),
    daylight: Daylight | None = None,
    maps: dict[str, np.ndarray] | None = None,
    following: Rays | None = None,
) -> list[DrawnSubject]:
    """Trace every subject, paint it if the canvas has a picture, and return those to label.

    `maps` are filled in; their flow needs the `following` frame's rays.
    """
    images = [
        image
        for face, rays in optics.rays.faces.items()
        for image in through_face(optics.rays, face, _far_to_near(rays, subjects, mirrors))
    ]
    canvas.overlapped = np.zeros(len(images) + 1, bool)
    appearances = []
    if (shadows := backdrop.shadows) is not None:
        daylight = partial(_product, shadows, daylight) if daylight else shadows
    for number, (subject, mirror) in enumerate(images, start=1):
        rays = optics.rays.faces[mirror.face]
        skin, vertices = subject.mesh.skin, mirror.image(rays, subject.mesh.vertices)
        if not (subject.id or mirror.name):  # scenery may touch or cross the glass
            vertices = rays.in_water(vertices)
        pixels = rays.project(vertices)
        hits = trace(rays, vertices, pixels, skin, mirror.inverted)
        if hits is None:
            continue
        mask, behind = canvas.claim(hits, number, not mirror.name and subject.id > 0)
        lit, sigma = _light(optics, subject, mirror, vertices, pixels, daylight)
        texture = shading.texture_for(skin, pixels)
        if subject.id and (shape := cropped(mask, hits.left, hits.top)):
            surface = pixels, skin.faces, skin.sheet, 1.0 if mirror.inverted else -1.0, texture, lit
            contrast = shading.contrast(*surface, backdrop.image, backdrop.response)
            contrast *= _left_by(sigma, shape[1])
            appearances.append(DrawnSubject(subject, mirror, number, *shape, contrast))
        if maps and not mirror.reflections:
            later = vertices if subject.following is None else subject.following
            flow = following.faces[mirror.face].project(later) - pixels if following else None
            entered = replace(subject, id=0) if mirror.name else subject
            enter_in_maps(maps, canvas, hits, number, entered, flow, rays)
        if canvas.image is not None:
            streak = 0.0
            if subject.sweep is not None:
                steps = subject.sweep * mirror.signs if mirror.reflections else subject.sweep
                streak = _set_motion(lit, rays.shift(vertices, pixels, steps))
            pad = math.ceil(2.5 * sigma + streak / 2) + 1
            rgba = soften(shading.shade(hits, skin, texture, lit, streak, pad), sigma)
            canvas.paint(rgba, hits, number, behind)
    return appearances


def _product(first: Daylight, second: Daylight, points: np.ndarray) -> np.ndarray:
    return first(points) * second(points)


def _far_to_near(
    rays: Rays, subjects: list[Subject], mirrors: Sequence[Mirror]
) -> list[tuple[Subject, Mirror]]:
    """Every subject, and every mirror image that may be in view."""
    if not subjects:
        return []
    outlines = np.array([subject.outline for subject in subjects])
    images = [(subject, DIRECT) for subject in subjects]
    centres = [outlines[:, 1]]
    for mirror in mirrors:
        shown = np.flatnonzero(mirror.shows(rays, outlines))
        images += [(subjects[i], mirror) for i in shown]
        centres.append(outlines[shown, 1] * mirror.signs + mirror.shift)
    distances = np.linalg.norm(np.concatenate(centres) - rays.camera.centre, axis=1)
    return [images[i] for i in np.argsort(-distances, kind="stable")]


def _light(
    optics: Optics,
    subject: Subject,
    mirror: Mirror,
    vertices: np.ndarray,
    pixels: np.ndarray,
    daylight: Daylight | None,
) -> tuple[np.ndarray, float]:
    """The vertex channels of a subject whose image has `vertices`, and its blur in pixels."""
    points, skin = subject.mesh.vertices, subject.mesh.skin
    sight = optics.rays.faces[mirror.face].sight(vertices, pixels)
    normals = vertex_normals(points, skin.faces, skin.sheet)
    overhead = daylight(points) if daylight else np.ones(len(points))
    signs = as_vector(mirror.signs)
    lit = illuminate(optics.medium, optics.veil, points, normals, overhead, pixels, sight, signs)
    if skin.silver:
        add_silvering(lit, normals, sight[:, :3] * signs, optics.medium.scatter, skin.silver)
    lit[:, UV:MOTION] = skin.uv
    if mirror.reflections:
        lit[:, OPACITY] = mirror.strength(sight)
    return lit, optics.softness.at(_mean_distance(sight))


@kernel
def _mean_distance(sight: np.ndarray) -> float:
    total, count = 0.0, 1e-9
    for n in range(len(sight)):
        if not math.isnan(sight[n, 3]):
            total, count = total + sight[n, 3], count + 1
    return total / count


@kernel
def _set_motion(lit: np.ndarray, shifts: np.ndarray) -> float:
    """Enter each vertex's motion during the exposure, and return the longest, px."""
    longest = 0.0
    for v in range(len(lit)):
        for axis in range(2):
            length = (
                0.0 if math.isnan(shifts[v, axis]) else min(abs(shifts[v, axis]), _LONGEST_STREAK)
            )
            lit[v, MOTION + axis], longest = (
                math.copysign(length, shifts[v, axis]),
                max(longest, length),
            )
    return longest


def _left_by(sigma: float, mask: np.ndarray) -> float:
    """The share of its contrast that a bar with this mask's area and length keeps under a blur."""
    width = np.count_nonzero(mask) / math.hypot(*mask.shape)
    return math.erf(width / (2 * math.sqrt(2) * sigma + 1e-9))
