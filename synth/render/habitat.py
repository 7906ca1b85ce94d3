"""A habitat as a camera sees it, by deferred shading.

Its meshes are traced with the rays that animals are traced with. Each pixel's point then gets its
material, shadow and occlusion, and is lit and hazed by the function that lights the animals.
"""

from dataclasses import dataclass, replace

import numpy as np

from synth.habitats.geometry import HabitatGeometry, HabitatMesh
from synth.habitats.texturing import apply_materials
from synth.render.backdrop import Optics, Surroundings
from synth.render.batch import DIFFUSE, GLINT, VEIL
from synth.render.depth_of_field import blurred_by_depth
from synth.render.lighting import illuminate, vertex_normals
from synth.render.mesh_intersection import GRAZED, SHEET, SOLID, Hits, Window, trace, window_of
from synth.render.shading import COVERAGE
from synth.render.shadow_map import openness, shadow_map, sunlight
from synth.simd import any_lane, load, store
from tracking.geometry.vectors import Vector, along, as_vector, dot, minus, row, scaled, unit
from tracking.kernels import fast_kernel, in_place_kernel, inner_kernel

_DOWN = (0.0, 0.0, 1.0)
_SHADE = 0.15  # share of the overhead light that water scatters into shadows; an assumption
_TRANSLUCENCY = 0.35  # how far a sheet's normal is turned toward the light; an assumption
_BATCH = 1 << 13  # pixels shaded at once, so that their arrays stay in the cache


@dataclass(frozen=True, eq=False)
class HabitatImage:
    """A picture in the making, before any blur. All are float32.

    Attributes:
        light: (H, W, 3) linear light.
        depth: (H, W) length in water of the ray through each pixel's centre, cm, or infinite.
        sunlit: (H, W) the share of the light that came from overhead.
    """

    light: np.ndarray
    depth: np.ndarray
    sunlit: np.ndarray


class HabitatRenderer:
    """Draws one habitat, whose shadows are finest around `centre`, for any camera."""

    def __init__(
        self, habitat: HabitatGeometry, centre: np.ndarray, sun: Vector, source_size: float
    ) -> None:
        self.habitat = habitat
        self._sky = shadow_map(habitat.meshes, centre, _DOWN)
        self._sun = self._sky if sun == _DOWN else shadow_map(habitat.meshes, centre, sun)
        self._softness = 0.8 + source_size / 10

    def daylight(self, points: np.ndarray, dither: bool = False) -> np.ndarray:
        """The factor (N,) that the habitat's shadows put on the overhead light at `points`."""
        return _SHADE + (1 - _SHADE) * sunlight(self._sun, points, self._softness, dither)

    def rigid(self, optics: Optics, empty: Surroundings) -> HabitatImage:
        """What stands still, in front of the empty scene."""
        shape = empty.light.shape[:2]
        depth, sunlit = np.full(shape, np.inf, np.float32), np.zeros(shape, np.float32)
        image = HabitatImage(empty.light.copy(), depth, sunlit)
        for rays in optics.rays.faces.values():
            self._draw(image, replace(optics, rays=rays), self.habitat.rigid, 0.0)
        return image

    def whole(self, optics: Optics, rigid: HabitatImage, time: float) -> HabitatImage:
        """That with what sways, as it is at `time`, blurred by distance."""
        image = HabitatImage(rigid.light.copy(), rigid.depth.copy(), rigid.sunlit.copy())
        for rays in optics.rays.faces.values():
            self._draw(image, replace(optics, rays=rays), self.habitat.swaying, time)
        return replace(image, light=blurred_by_depth(image.light, image.depth, optics.softness))

    def _draw(
        self, image: HabitatImage, optics: Optics, mesh: HabitatMesh | None, time: float
    ) -> None:
        if mesh is None:
            return
        rays, vertices = optics.rays, mesh.at(time)
        tiles, pixels = rays.coarse_tiles, rays.project(vertices)
        window = window_of(tiles, pixels)
        if not window[2]:
            return
        hits = trace(tiles, vertices, pixels, mesh.faces, mesh.sheet, window)
        normals = vertex_normals(vertices, mesh.faces, np.zeros_like(mesh.sheet))
        attributes = np.hstack([vertices, mesh.vertices, normals, mesh.tints], dtype=float)
        for layer in (SOLID, SHEET):
            visible = _visible(hits, window, layer, image.depth)
            for start in range(0, len(visible[0]), _BATCH):
                spots, faces, weights = (values[start : start + _BATCH] for values in visible)
                surface = np.empty((4, len(faces), 3))
                _interpolate(attributes, mesh.faces, faces, weights, surface)
                shaded = self._shade(optics, spots, mesh.material[faces], layer == SHEET, *surface)
                _paint(image.light, image.depth, image.sunlit, hits, window, layer, spots, *shaded)

    def _shade(
        self,
        optics: Optics,
        spots: np.ndarray,
        which: np.ndarray,
        sheets: bool,
        *surface: np.ndarray,
    ) -> tuple[np.ndarray, ...]:
        """What `_paint` takes, for the pixels `spots`, which show the materials `which`.

        `surface` is their points now and at rest, their normals and their tints, each (N, 3).
        """
        points, rest, normals, colours = surface
        rays, medium, materials = optics.rays, optics.medium, self.habitat.materials
        pixels = spots.astype(float)
        sight = rays.sight(points, pixels)
        eye, focal = as_vector(rays.camera.centre), rays.focal * optics.softness.index
        footprints = _face_camera(normals, points, sight, eye, focal, sheets)
        apply_materials(materials, which, rest, footprints, normals, colours)
        daylight = self.daylight(rest, dither=True)
        lit = illuminate(medium, optics.veil, points, normals, daylight, pixels, sight)
        overhead = medium.overhead[1] * daylight * np.maximum(-normals[:, 2], 0)
        shares = overhead / (overhead + medium.ambient[1] + 1e-6)
        return lit, colours, materials["sheen"][which], openness(self._sky, rest), shares


@fast_kernel
def _visible(hits: Hits, window: Window, layer: int, nearest: np.ndarray) -> tuple[np.ndarray, ...]:
    """The pixels (N, 2) in which a layer is the nearest so far, its faces and their weights."""
    left, top, width, height = window
    depth, cover, face, weight = hits
    spots, faces = np.empty((height * width, 2), np.int32), np.empty(height * width, np.int32)
    weights, count = np.empty((height * width, 2), np.float32), 0
    for j in range(height):
        for start in range(0, width, 8):
            if not any_lane(load(depth, (layer, j, start), 8) < np.inf):
                continue
            for i in range(start, min(start + 8, nearest.shape[1] - left)):
                z = depth[layer, j, i]
                z = z - GRAZED if z >= GRAZED else z
                covered = layer == SOLID and cover[SHEET, j, i] == 255 and depth[SHEET, j, i] < z
                if z < nearest[top + j, left + i] and not covered:
                    spots[count, 0], spots[count, 1], faces[count] = (
                        left + i,
                        top + j,
                        face[layer, j, i],
                    )
                    weights[count, 0], weights[count, 1] = (
                        weight[layer, 0, j, i],
                        weight[layer, 1, j, i],
                    )
                    count += 1
    return spots[:count], faces[:count], weights[:count]


@inner_kernel
def _store(array: np.ndarray, n: int, vector: Vector) -> None:
    array[n, 0], array[n, 1], array[n, 2] = vector


@in_place_kernel
def _interpolate(
    values: np.ndarray,
    corners: np.ndarray,
    faces: np.ndarray,
    weights: np.ndarray,
    mixed: np.ndarray,
) -> None:
    """Fill (K, N, 3) with vertex `values` (V, 3 K) at barycentric `weights` on N `faces`."""
    for n in range(len(faces)):
        a, b, c = corners[faces[n], 0], corners[faces[n], 1], corners[faces[n], 2]
        for k in range(len(mixed)):
            first = load(values, (a, 3 * k), 3)
            second = (load(values, (b, 3 * k), 3) - first) * weights[n, 0]
            store(
                mixed,
                (k, n, 0),
                first + second + (load(values, (c, 3 * k), 3) - first) * weights[n, 1],
            )


@fast_kernel
def _face_camera(
    normals: np.ndarray,
    points: np.ndarray,
    sight: np.ndarray,
    eye: Vector,
    focal: float,
    sheets: bool,
) -> np.ndarray:
    """Scale `normals` to unit length and turn those of sheets toward the camera, in place.
    Returns the size (N,) of a pixel on each surface, cm."""
    footprints = np.empty(len(points))
    for n in range(len(points)):
        normal, offset = unit(row(normals, n)), minus(row(points, n), eye)
        cosine = dot(normal, row(sight, n))
        if sheets:
            normal = scaled(normal, -1.0 if cosine > 0 else 1.0)
            normal = unit(along(normal, -_TRANSLUCENCY, _DOWN))
        _store(normals, n, normal)
        footprints[n] = np.sqrt(dot(offset, offset) / (abs(cosine) + 0.05)) / focal
    return footprints


@in_place_kernel
def _paint(
    light: np.ndarray,
    depth: np.ndarray,
    sunlit: np.ndarray,
    hits: Hits,
    window: Window,
    layer: int,
    spots: np.ndarray,
    lit: np.ndarray,
    colours: np.ndarray,
    sheen: np.ndarray,
    open_sky: np.ndarray,
    overhead: np.ndarray,
) -> None:
    """Lay shaded points over the picture, by the share of each pixel that their layer covers."""
    for n in range(len(spots)):
        x, y = spots[n, 0], spots[n, 1]
        j, i = y - window[1], x - window[0]
        alpha, share = COVERAGE[hits.cover[layer, j, i]], 0.0
        for c in range(3):
            albedo = colours[n, c]
            own = albedo * (albedo * lit[n, DIFFUSE + c] + sheen[n] * lit[n, GLINT + c])
            own *= 1.3 * open_sky[n] ** 2 / (0.3 + open_sky[n])
            light[y, x, c] += alpha * (own + lit[n, VEIL + c] - light[y, x, c])
            share += overhead[n] * own / (own + lit[n, VEIL + c] + 1e-9) / 3
        sunlit[y, x] += alpha * (share - sunlit[y, x])
        if hits.depth[layer, j, i] < GRAZED:
            depth[y, x] = hits.depth[layer, j, i]
