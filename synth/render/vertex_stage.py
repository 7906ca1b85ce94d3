"""From subjects to a batch: mirroring, projecting and lighting the vertices of all at once."""

import math
from collections.abc import Callable
from itertools import groupby
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from synth.bodies.mesh import Skin
from synth.render.backdrop import Optics
from synth.render.batch import INSTANCE, MOTION, UV, Batch
from synth.render.lighting import illuminate, vertex_normals
from synth.render.mesh_intersection import window_of
from synth.render.mirrors import Mirror
from synth.render.ray_tiles import RayTiles
from synth.render.silvering import add_silvering
from synth.render.subjects import Subject
from synth.simd import floats, lanes, load, maximum, minimum, store, where
from tracking.kernels import in_place_kernel

Daylight = Callable[[np.ndarray], np.ndarray]
"""The factor on the overhead light at points (N, 3)."""

_LONGEST_STREAK = 200.0  # px
_mipmaps: WeakKeyDictionary[Skin, dict[int, np.ndarray]] = WeakKeyDictionary()


def batch_of(
    images: list[tuple[Subject, Mirror]],
    first_number: int,
    optics: Optics,
    daylight: Daylight | None,
    moving: bool,
) -> tuple[Batch, np.ndarray]:
    """The batch of `images`, which run from far to near, and `Rays.sight` of its vertices with
    the directions turned back from behind any mirrors.

    Each mesh's landmarks follow its vertices. Motion is entered only if `moving`.
    """
    rays = optics.rays
    instances, runs, points, steps, faces, sheet, uv = _joined(images, first_number)
    starts, ends = instances["first_vertex"].tolist(), instances["last_vertex"].tolist()
    vertices = np.concatenate([mirror.image(rays, points[run]) for mirror, run in runs])
    for (subject, mirror), start, end in zip(images, starts, ends, strict=True):
        if not (subject.id or mirror.name):  # scenery may touch or cross the glass
            vertices[start:end] = rays.in_water(vertices[start:end])
    pixels = rays.project(vertices)
    _find_windows(instances, rays.tiles, pixels)
    sight, opacity = rays.sight(vertices, pixels), np.ones(len(points))
    for mirror, run in runs:
        if mirror.reflections:
            opacity[run] = mirror.strength(sight[run])
            for axis in np.flatnonzero(mirror.signs < 0):
                sight[run, axis] *= -1
                steps[run, axis] *= -1
    normals = vertex_normals(points, faces, sheet)
    overhead = daylight(points) if daylight else np.ones(len(points))
    lit = illuminate(optics.medium, optics.veil, points, normals, overhead, pixels, sight)
    for (subject, _), start, end in zip(images, starts, ends, strict=True):
        if silver := subject.mesh.skin.silver:
            own = lit[start:end], normals[start:end], sight[start:end]
            add_silvering(*own, optics.medium.scatter, float(silver))
    shifts = rays.shift(vertices, pixels, steps) if moving else np.zeros_like(pixels)
    _finish(instances, pixels, sight, faces, uv, opacity, shifts, lit)
    instances["sigma"] = optics.softness.at(instances["distance"])
    texels = _texels([subject.mesh.skin for subject, _ in images], instances)
    return Batch(instances, vertices, pixels, faces, sheet, lit, texels), sight


def _joined(images: list[tuple[Subject, Mirror]], first_number: int) -> tuple:
    """The instances, each mirror with its slice of the vertices, and the joined points, their
    steps during the exposure, faces, sheets and texture coordinates."""
    count = sum(len(each.mesh.vertices) + len(each.landmarks) for each, _ in images)
    points, steps, uv = np.empty((count, 3)), np.zeros((count, 3)), np.zeros((count, 2), np.float32)
    faces, sheets, rows, runs = [], [], [], []
    vertex = face = 0
    order = sorted(range(len(images)), key=lambda n: images[n][1].name)
    for _, group in groupby(order, lambda n: images[n][1].name):
        start = vertex
        for n in group:
            subject, mirror = images[n]
            skin, end = subject.mesh.skin, vertex + len(subject.mesh.vertices)
            following = end + len(subject.landmarks)
            points[vertex:end], points[end:following] = subject.mesh.vertices, subject.landmarks
            uv[vertex:end] = skin.uv
            if subject.sweep is not None:
                steps[vertex:end] = subject.sweep
            faces.append(skin.faces + vertex)
            sheets.append(skin.sheet)
            place = vertex, end, face, face + len(skin.faces), first_number + n
            labelled = subject.id > 0
            rows.append((*place, 2 * mirror.inverted - 1, labelled, labelled and not mirror.name))
            vertex, face = following, face + len(skin.faces)
        runs.append((mirror, slice(start, vertex)))
    instances = np.empty(len(images), INSTANCE)
    instances[order] = [row + (0,) * (len(INSTANCE.names or ()) - len(row)) for row in rows]
    joined = np.concatenate(faces, dtype=np.int32), np.concatenate(sheets)
    return instances, runs, points, steps, *joined, uv


def _texels(skins: list[Skin], instances: np.ndarray) -> np.ndarray:
    """Join the skins' textures, each halved until a texel is about as large as a pixel."""
    textures, rows, first = [], [], 0
    for skin, share in zip(skins, instances["texture_share"].tolist(), strict=True):
        texture = _mipmap(skin, share)
        textures.append(texture.ravel())
        rows.append((first, *texture.shape[:2]))
        first += texture.size
    instances["first_texel"], instances["texture_height"], widths = zip(*rows, strict=True)
    instances["texture_width"] = widths
    return np.concatenate([*textures, np.zeros(4 * max(widths) + 8, np.uint8)])


def _mipmap(skin: Skin, share: float) -> np.ndarray:
    height, width = skin.texture.shape[:2]
    if not share:  # out of view
        return skin.texture[:1, :1]
    level = int(0.5 * math.log2(max(share * width * height, 1.0)))
    level = min(level, min(width, height).bit_length() - 2)
    if level <= 0:
        return skin.texture
    levels = _mipmaps.setdefault(skin, {})
    if level not in levels:
        size = width >> level, height >> level
        levels[level] = cv2.resize(skin.texture, size, interpolation=cv2.INTER_AREA)
    return levels[level]


@in_place_kernel
def _find_windows(instances: np.ndarray, tiles: RayTiles, pixels: np.ndarray) -> None:
    """Enter each mesh's window. One out of view loses its pixels, which spares it all work."""
    for n in range(len(instances)):
        instance = instances[n]
        window = window_of(tiles, pixels[instance.first_vertex : instance.last_vertex])
        instance.left, instance.top, instance.width, instance.height = window
        if not instance.width:
            for v in range(instance.first_vertex, instance.last_vertex):
                pixels[v, 0] = np.nan


@in_place_kernel
def _finish(
    instances: np.ndarray,
    pixels: np.ndarray,
    sight: np.ndarray,
    faces: np.ndarray,
    uv: np.ndarray,
    opacity: np.ndarray,
    shifts: np.ndarray,
    lit: np.ndarray,
) -> None:
    """Complete `lit`, and enter each mesh's distance, streak and share of its texture."""
    for n in range(len(instances)):
        instance = instances[n]
        if not instance.width:
            continue
        total, count, longest = 0.0, 1e-9, lanes((0, 0))
        for v in range(instance.first_vertex, instance.last_vertex):
            if sight[v, 3] == sight[v, 3]:
                total, count = total + sight[v, 3], count + 1
            shift = floats(load(shifts, (v, 0), 2))
            shift = where(shift == shift, shift, 0)
            shift = minimum(maximum(shift, -_LONGEST_STREAK), _LONGEST_STREAK)
            longest = maximum(longest, maximum(shift, 0 - shift))
            store(lit, (v, 0), load(lit, (v, 0), 16) * opacity[v])
            store(lit, (v, UV), load(uv, (v, 0), 2))
            store(lit, (v, MOTION), shift)
        instance.distance, instance.streak = total / count, max(longest[0], longest[1])
        on_texture, on_image = 1e-30, 1e-9
        for f in range(instance.first_face, instance.last_face):
            a, b, c = faces[f, 0], faces[f, 1], faces[f, 2]
            p = load(pixels, (b, 0), 2) - load(pixels, (a, 0), 2)
            q = load(pixels, (c, 0), 2) - load(pixels, (a, 0), 2)
            area = abs(p[0] * q[1] - p[1] * q[0])
            if area == area:
                s = load(uv, (b, 0), 2) - load(uv, (a, 0), 2)
                t = load(uv, (c, 0), 2) - load(uv, (a, 0), 2)
                on_image, on_texture = on_image + area, on_texture + abs(s[0] * t[1] - s[1] * t[0])
        instance.texture_share = on_texture / on_image
