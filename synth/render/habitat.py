"""A habitat as a camera sees it, by deferred shading.

Its meshes are traced with the rays that animals are traced with. Each pixel's point then gets its
material, shadow and occlusion, and is lit and hazed by the function that lights the animals.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from synth.habitats.geometry import HabitatGeometry, HabitatMesh
from synth.habitats.texturing import apply_materials
from synth.render.backdrop import Optics, Surroundings
from synth.render.batch import DIFFUSE, GLINT, VEIL
from synth.render.lighting import illuminate, vertex_normals
from synth.render.mesh_intersection import GRAZED, SHEET, SOLID, Hits, Window, trace, window_of
from synth.render.sensor import soften
from synth.render.shading import COVERAGE
from synth.render.shadow_map import openness, shadow_map, sunlight
from tracking.geometry.vectors import Vector, along, as_vector, dot, minus, row, scaled, unit
from tracking.kernels import fast_kernel, inner_kernel

_DOWN = (0.0, 0.0, 1.0)
_SHADE = 0.15  # share of the overhead light that water scatters into shadows; an assumption
_TRANSLUCENCY = 0.35  # how far a sheet's normal is turned toward the light; an assumption
_BLUR_STEP = 1.8  # ratio between the blurs that a picture is mixed from
_BATCH = 1 << 14  # pixels shaded at once, so that their arrays stay in the cache
_TILE_ERROR = 0.05  # px that a ray may be off, for tiles that trace large triangles faster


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
        return replace(image, light=_blurred(image, optics))

    def _draw(
        self, image: HabitatImage, optics: Optics, mesh: HabitatMesh | None, time: float
    ) -> None:
        if mesh is None:
            return
        rays, vertices = optics.rays, mesh.at(time)
        tiles, pixels = rays.tiles_within(_TILE_ERROR), rays.project(vertices)
        window = window_of(tiles, pixels)
        if not window[2]:
            return
        hits = trace(tiles, vertices, pixels, mesh.faces, mesh.sheet, window)
        normals = vertex_normals(vertices, mesh.faces, np.zeros_like(mesh.sheet))
        for layer in (SOLID, SHEET):
            visible = _visible(hits, window, layer, image.depth)
            for start in range(0, len(visible[0]), _BATCH):
                spots, faces, weights = (values[start : start + _BATCH] for values in visible)
                corners = mesh.faces[faces]
                values = vertices, mesh.vertices, normals, mesh.tints
                surface = (_interpolate(each, corners, weights) for each in values)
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
    width = min(width, nearest.shape[1] - left)
    spots, faces = np.empty((height * width, 2), np.int32), np.empty(height * width, np.int32)
    weights, count = np.empty((height * width, 2), np.float32), 0
    for j in range(height):
        for i in range(width):
            z = hits.depth[layer, j, i]
            z = z - GRAZED if z >= GRAZED else z
            covered = (
                layer == SOLID and hits.cover[SHEET, j, i] == 255 and hits.depth[SHEET, j, i] < z
            )
            if z < nearest[top + j, left + i] and not covered:
                spots[count, 0], spots[count, 1] = left + i, top + j
                faces[count] = hits.face[layer, j, i]
                for k in range(2):
                    weights[count, k] = hits.weights[layer, k, j, i]
                count += 1
    return spots[:count], faces[:count], weights[:count]


@inner_kernel
def _store(array: np.ndarray, n: int, vector: Vector) -> None:
    array[n, 0], array[n, 1], array[n, 2] = vector


@fast_kernel
def _interpolate(values: np.ndarray, corners: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Vertex `values` (V, 3) at points given by their faces' corners and barycentric weights."""
    mixed = np.empty((len(corners), 3))
    for n in range(len(corners)):
        for k in range(3):
            first = values[np.uint64(corners[n, 0]), k]
            second = weights[n, 0] * (values[np.uint64(corners[n, 1]), k] - first)
            mixed[n, k] = (
                first + second + weights[n, 1] * (values[np.uint64(corners[n, 2]), k] - first)
            )
    return mixed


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


@fast_kernel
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


def _blurred(image: HabitatImage, optics: Optics) -> np.ndarray:
    """Each pixel's light spread by the blur at its depth, as a mix of a few Gaussian blurs."""
    beside = cv2.erode(image.depth, np.ones((7, 7), np.uint8))
    depth = np.where(np.isinf(image.depth), beside, image.depth)
    sigma = optics.softness.at(np.where(depth < GRAZED, depth, np.float32(optics.softness.focus)))
    least = max(float(sigma.min()), 0.4)
    level = np.log(np.maximum(sigma, least) / least) / np.float32(np.log(_BLUR_STEP))
    weighted = cv2.cvtColor(image.light, cv2.COLOR_RGB2RGBA)
    total = np.zeros_like(weighted)
    for step in range(int(level.max()) + 2):
        weight = np.maximum(1 - np.abs(level - step), 0, dtype=np.float32)
        total += soften(cv2.multiply(weighted, cv2.merge([weight] * 4)), least * _BLUR_STEP**step)
    return total[..., :3] / total[..., 3:]
