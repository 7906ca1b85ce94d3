"""Points that are fixed to each animal's skin: where they are (cm), appear (px) and show.

Whether an animal hides its own point is found exactly, by casting the refracted ray back from the
point (Möller and Trumbore's test). Whether anything else does is read from the nearest pixel.
"""

import numpy as np

from synth.bodies.mesh import Mesh
from synth.render.frame import PointTracks
from synth.render.frame_buffer import FrameBuffer
from synth.render.rays import Rays
from synth.render.subjects import Subject
from tracking.geometry.vectors import cross, dot, minus, row
from tracking.kernels import kernel

POINTS = 64
"""On each animal."""
_SHARES = np.sort((np.arange(POINTS) + 0.5) * (5**0.5 - 1) / 2 % 1)
"""The golden-ratio sequence, which does not fall into step with a mesh's rings."""
_CLEARANCE = 1e-6  # cm between a point and what hides it, so that its own triangle does not


def skin_points(mesh: Mesh) -> np.ndarray:
    """(POINTS, 3) centroids of the same triangles in every pose, spread over the body's solids."""
    skin = mesh.skin
    faces = skin.faces if skin.sheet.all() else skin.faces[~skin.sheet]
    return mesh.vertices[faces[(_SHARES * len(faces)).astype(int)]].mean(axis=1)


def point_tracks(
    animals: list[Subject], rays: list[Rays], numbers: list[int], canvas: FrameBuffer
) -> PointTracks:
    """The points of `animals`, each seen by its `rays` and drawn on `canvas` under its number."""
    count = len(animals)
    positions, pixels = np.empty((count, POINTS, 3)), np.empty((count, POINTS, 2))
    flags = np.empty((count, POINTS), np.uint8)
    for n, animal in enumerate(animals):
        positions[n] = skin_points(animal.mesh)
        pixels[n] = rays[n].project(positions[n])
        sight = rays[n].sight(positions[n], pixels[n])
        inside = ((pixels[n] >= -0.5) & (pixels[n] < np.subtract(rays[n].size, 0.5))).all(axis=1)
        x, y = np.where(inside[:, None], pixels[n] + 0.5, 0).astype(int).T
        free = (np.abs(canvas.owner[y, x]) == numbers[n]) | (canvas.nearest[y, x] >= sight[:, 3])
        mesh = animal.mesh
        free &= (sight[:, 4] > 0) & ~_is_behind(positions[n], sight, mesh.vertices, mesh.skin.faces)
        flags[n] = inside * (1 + free)
    ids = np.array([animal.id for animal in animals], np.int64)
    return PointTracks(ids, positions, pixels, flags)


@kernel
def _is_behind(
    points: np.ndarray, sight: np.ndarray, vertices: np.ndarray, faces: np.ndarray
) -> np.ndarray:
    """Whether a triangle lies on the ray of each point, between it and the water's edge."""
    behind = np.zeros(len(points), np.bool_)
    for f in range(len(faces)):
        corner = row(vertices, faces[f, 0])
        first = minus(row(vertices, faces[f, 1]), corner)
        second = minus(row(vertices, faces[f, 2]), corner)
        normal = cross(first, second)
        for n in range(len(points)):
            direction, offset = row(sight, n), minus(row(points, n), corner)
            slope = dot(direction, normal)
            if _CLEARANCE < dot(offset, normal) / slope < sight[n, 3]:
                moment = cross(offset, direction)
                u, v = -dot(second, moment) / slope, dot(first, moment) / slope
                behind[n] |= u >= 0 and v >= 0 and u + v <= 1
    return behind
