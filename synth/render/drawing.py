"""Putting subjects and their mirror images on a canvas, from far to near."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from synth.render import shading
from synth.render.backdrop import Backdrop, Optics
from synth.render.canvas import Canvas
from synth.render.labels import Appearance, cropped, enter_in_maps
from synth.render.mirrors import DIRECT, Mirror
from synth.render.rays import Rays
from synth.render.sensor import soften
from synth.render.subjects import Subject
from synth.render.trace import trace
from tracking.geometry.vectors import as_vector

Daylight = Callable[[np.ndarray], np.ndarray]
"""The factor on the overhead light at points (N, 3)."""

_LONGEST_STREAK = 200.0  # px


def draw_subjects(
    canvas: Canvas,
    optics: Optics,
    backdrop: Backdrop,
    subjects: list[Subject],
    mirrors: Sequence[Mirror] = (),
    daylight: Daylight | None = None,
    maps: dict[str, np.ndarray] | None = None,
    following: Rays | None = None,
) -> list[Appearance]:
    """Trace every subject, paint it if the canvas has a picture, and return those to label.

    `maps` are filled in; their flow needs the `following` frame's rays.
    """
    rays = optics.rays
    appearances = []
    for number, (subject, mirror) in enumerate(_far_to_near(rays, subjects, mirrors), start=1):
        skin, vertices = subject.mesh.skin, mirror.image(rays, subject.mesh.vertices)
        pixels = rays.project(vertices)
        hits = trace(rays, vertices, pixels, skin, mirror.inverted)
        if hits is None:
            continue
        direct = mirror is DIRECT
        mask, behind = canvas.claim(hits, number, direct and subject.id > 0)
        lit, distance = _light(optics, subject, mirror, vertices, pixels, daylight)
        texture = shading.texture_for(skin, pixels)
        if subject.id and (shape := cropped(mask, hits.left, hits.top)):
            winding = 1.0 if mirror.inverted else -1.0
            behind_it = backdrop.image, backdrop.response
            contrast = shading.contrast(
                pixels, skin.faces, skin.sheet, winding, texture, lit, *behind_it
            )
            sigma = float(optics.softness.at(distance))
            appearances.append(
                Appearance(subject, mirror, number, *shape, contrast * _left_by(sigma, shape[1]))
            )
        if maps and direct:
            flow = None
            if following is not None:
                later = vertices if subject.following is None else subject.following
                flow = following.project(later) - pixels
            enter_in_maps(maps, canvas, hits, number, subject, flow)
        if canvas.image is not None:
            if subject.ending is not None:
                ending = vertices + (subject.ending - subject.mesh.vertices) * mirror.signs
                still = rays.camera.project(vertices) if rays.rippled else pixels
                streak = 2 * (rays.camera.project(ending) - still)
                lit[:, shading.MOTION :] = np.nan_to_num(streak).clip(
                    -_LONGEST_STREAK, _LONGEST_STREAK
                )
            sigma = float(optics.softness.at(distance))
            pad = math.ceil(2.5 * sigma + shading.longest_streak(lit) / 2) + 1
            rgba = soften(shading.shade(hits, skin, texture, lit, pad), sigma)
            canvas.paint(rgba, hits, number, behind)
    return appearances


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
    """The vertex channels of a subject whose image has `vertices`, and its distance in water."""
    mesh = subject.mesh
    sight = optics.rays.sight(vertices, pixels)
    normals = shading.vertex_normals(mesh.vertices, mesh.skin.faces, mesh.skin.sheet)
    overhead = daylight(mesh.vertices) if daylight else np.ones(len(vertices))
    lit = shading.illuminate(
        optics.medium,
        optics.veil,
        mesh.vertices,
        normals,
        overhead,
        pixels,
        sight,
        as_vector(mirror.signs),
    )
    lit[:, shading.UV : shading.MOTION] = mesh.skin.uv
    if mirror is not DIRECT:
        lit[:, shading.OPACITY] = np.nan_to_num(mirror.strength(sight))
    distances = sight[~np.isnan(sight[:, 3]), 3]
    return lit, float(distances.mean()) if len(distances) else 0.0


def _left_by(sigma: float, mask: np.ndarray) -> float:
    """The share of its contrast that a bar with this mask's area and length keeps under a blur."""
    width = np.count_nonzero(mask) / math.hypot(*mask.shape)
    return math.erf(width / (2 * math.sqrt(2) * sigma + 1e-9))
