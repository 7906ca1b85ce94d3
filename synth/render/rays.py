"""The rays of one camera at one instant: pixel → lens → glass → water.

Rays are traced exactly at the nodes of a grid a few pixels wide, and interpolated between them in
Plücker coordinates. The grid is fine enough to keep that within 0.02 px of the exact ray.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial

import numpy as np

from synth.render.ray_tiles import RayTiles, linearised
from synth.render.waves import Waves
from synth.scene.environment import Tank
from synth.scene.visible_faces import window_of
from synth.simd import load, store
from tracking.geometry.arrays import unit
from tracking.geometry.camera import Camera, pixel_directions
from tracking.geometry.interfaces import Flat
from tracking.geometry.tank_faces import TankFaces, WalledSurface, edge_distance
from tracking.geometry.vectors import Vector, along, as_vector, cross, dot, minus, row
from tracking.kernels import in_place_kernel, inner_kernel

DIRECTION, MOMENT, START, MARGIN = 0, 3, 6, 7
"""Where a node keeps its ray's unit direction d, moment o × d and o · d (o being where it enters
the water), and how far inside the camera's window it passes, in cm."""

_FOCAL_PER_CELL = 150  # the error between nodes is about cell² / (8 × focal length)
_TILE_ERROR, _COARSE_TILE_ERROR = 0.015, 0.05  # px
_RIPPLE_STEPS = 4
_AT_GLASS = 0.05  # cm; ten times the error in depth that interpolating the rays may cause


@dataclass(frozen=True, eq=False)
class Rays:
    """Node (j, i) is the ray of the pixel corner (i × cell − 0.5, j × cell − 0.5).

    Attributes:
        nodes: (rows, columns, 8); NaN where no ray reaches the water.
        rippled: Whether waves bend the rays away from those of `camera`.
        in_tank: Whether the rays start at a face of a tank.
        parts: By face, the rays of a camera that sees through several; see `faces`.
    """

    camera: Camera
    cell: int
    nodes: np.ndarray
    rippled: bool
    in_tank: bool = False
    parts: dict[str, "Rays"] = field(default_factory=dict)

    @property
    def faces(self) -> dict[str, "Rays"]:
        """The rays through each face of a tank, or these under "" if there is just one.

        Rays are discontinuous between faces, so meshes must be traced with each of these in turn.
        """
        return self.parts or {"": self}

    @property
    def size(self) -> tuple[int, int]:
        """Width and height of the image."""
        return self.camera.lens.width, self.camera.lens.height

    @property
    def focal(self) -> float:
        """Focal length in air, px."""
        return float(self.camera.lens.K[0, 0])

    @cached_property
    def tiles(self) -> RayTiles:
        """The rays as meshes are traced with them."""
        return self._tiles_within(_TILE_ERROR)

    @cached_property
    def coarse_tiles(self) -> RayTiles:
        """Larger ones, which trace a habitat's large triangles faster."""
        return self._tiles_within(_COARSE_TILE_ERROR)

    def _tiles_within(self, tolerance: float) -> RayTiles:
        origin = as_vector(self.camera.centre)
        planes, side = linearised(self.nodes, self.cell, origin, tolerance)
        width, height = map(int, self.size)
        slack = 1.5 if self.rippled else 0.55
        return RayTiles(planes, side, origin, width, height, slack, 0.3 / self.focal)

    def moved_to(self, camera: Camera) -> "Rays":
        """The rays of this camera in another pose, to which it has carried its port."""
        turn = camera.R.T @ self.camera.R
        shift = camera.centre - turn @ self.camera.centre
        matrix = np.eye(8)
        matrix[:MOMENT, :MOMENT] = matrix[MOMENT:START, MOMENT:START] = turn.T
        matrix[:MOMENT, MOMENT:START], matrix[:MOMENT, START] = (
            np.cross(shift, turn.T),
            shift @ turn,
        )
        nodes = np.empty_like(self.nodes)
        _transform(self.nodes, matrix, nodes)
        return replace(self, camera=camera, nodes=nodes)

    def points(self, depth: np.ndarray | float, stride: int = 1) -> np.ndarray:
        """The points (rows, columns, 3) that lie `depth` cm into the water along the nodes."""
        nodes = np.ascontiguousarray(self.nodes[::stride, ::stride])
        points = np.empty((*nodes.shape[:2], 3))
        _points(nodes, np.full(nodes.shape[:2], depth, float), points)
        return points

    def sight(self, points: np.ndarray, pixels: np.ndarray) -> np.ndarray:
        """For points seen at `pixels`: (N, 8) the ray's direction, its length in water (cm), its
        margin, and its nearest point. Outside the image, the ray at the image's edge stands in."""
        seen = np.empty((len(points), 8))
        points, pixels = np.ascontiguousarray(points), np.ascontiguousarray(pixels)
        _sight(self.nodes, self.cell, points, pixels, seen)
        return seen

    def shift(self, points: np.ndarray, pixels: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """How far (N, 2) the images of points seen at `pixels` move if they take small `steps`."""
        shifts = np.zeros((len(points), 2))
        _shift(self.nodes, self.cell, points, pixels, steps, shifts)
        return shifts

    def project(self, points: np.ndarray) -> np.ndarray:
        """The pixels (N, 2) whose rays pass through `points` (N, 3)."""
        still = self.camera.project(points)
        if not self.rippled:
            return still
        inside = ((still >= 0) & (still < self.size)).all(axis=1, keepdims=True)
        pixels = still
        for _ in range(_RIPPLE_STEPS):
            reached = self.sight(points, pixels)[:, 5:]
            miss = np.nan_to_num(still - self.camera.project(reached))
            pixels = pixels + inside * miss
        return pixels

    def reproject(self, points: np.ndarray, pixels: np.ndarray) -> np.ndarray:
        """As `project`, through the faces that `pixels` (N, 2) look through."""
        if not self.parts:
            return self.project(points)
        faces = self.parts.values()
        margins = np.nan_to_num([rays.sight(points, pixels)[:, 4] for rays in faces], nan=-np.inf)
        images = np.array([rays.project(points) for rays in faces])
        return images[margins.argmax(axis=0), np.arange(len(points))]

    def in_water(self, vertices: np.ndarray) -> np.ndarray:
        """A mesh's vertices (N, 3), with any at or before the tank's face moved into the water.

        They slide along their rays, so the picture stays the same, but rays start in the water
        and would miss them otherwise. A mesh wholly outside the water stays there.
        """
        eye, face = self.camera.centre, self.camera.interface
        if face is None or not self.in_tank:
            return vertices
        origins, directions = face.trace(eye, unit(face.aim(eye, vertices)))
        depth = np.einsum("ij,ij->i", vertices - origins, directions)
        if not ((depth < _AT_GLASS).any() and (depth > 0).any()):
            return vertices
        return np.where((depth < _AT_GLASS)[:, None], origins + _AT_GLASS * directions, vertices)


def node_pixels(camera: Camera) -> tuple[np.ndarray, int]:
    """The pixel coordinates (rows, columns, 2) of a camera's nodes, and their spacing."""
    lens = camera.lens
    cell = int(np.clip(lens.K[0, 0] // _FOCAL_PER_CELL, 2, 8))
    cell = 1 << int(math.log2(cell))
    return _grid(lens.width, lens.height, cell), cell


@lru_cache(maxsize=2)
def _grid(width: int, height: int, cell: int) -> np.ndarray:
    x, y = (np.arange(-(-side // cell) + 1) * cell - 0.5 for side in (width, height))
    return np.stack(np.meshgrid(x, y), axis=-1)


def cast_rays(
    camera: Camera, tank: Tank | None, ripples: Waves | None = None, time: float = 0.0
) -> Rays:
    """Trace a camera's nodes into the water. `ripples` count if it looks through the surface."""
    if not isinstance(camera.interface, TankFaces):
        return _cast(camera, tank, ripples, time)
    parts = {
        face: _cast(replace(camera, interface=part), tank, ripples, time, camera.interface, face)
        for face, part in camera.interface.parts.items()
    }
    nodes = np.array([rays.nodes for rays in parts.values()])
    entered = np.nan_to_num(nodes[..., MARGIN:], nan=-np.inf).argmax(axis=0)
    merged = np.take_along_axis(nodes, entered[None], axis=0)[0]
    rippled = any(rays.rippled for rays in parts.values())
    return Rays(camera, node_pixels(camera)[1], merged, rippled, True, parts)


def sees_surface(camera: Camera, tank: Tank) -> bool:
    """Whether a camera looks through the water's surface."""
    if isinstance(camera.interface, TankFaces):
        return "surface" in camera.interface.faces
    return window_of(tank, camera.centre) == "surface"


def _cast(
    camera: Camera,
    tank: Tank | None,
    ripples: Waves | None,
    time: float,
    among: TankFaces | None = None,
    face: str = "",
) -> Rays:
    """The rays through one interface, which may be one `face` `among` several."""
    pixels, cell = node_pixels(camera)
    origins, directions = camera.back_project(pixels.reshape(-1, 2))
    margin, eye = np.ones(len(origins)), camera.centre
    rippled = False
    if among is not None:
        in_air = unit(pixel_directions(camera, pixels.reshape(-1, 2)))
        margin = among.margin(face, eye, in_air)
        if isinstance(camera.interface, WalledSurface):
            eye = origins - camera.interface.past_walls(eye, in_air)[1]
    elif tank is not None and camera.interface is not None:
        face = window_of(tank, eye)
        margin = _margin(tank, face, eye, origins)
    if ripples and face == "surface" and isinstance(camera.interface, Flat | WalledSurface):
        origins, directions = ripples.refract(eye, origins, camera.interface.water_index, time)
        rippled = True
    start = np.einsum("ij,ij->i", origins, directions)
    nodes = np.column_stack([directions, np.cross(origins, directions), start, margin])
    return Rays(camera, cell, nodes.reshape(*pixels.shape[:2], 8), rippled, tank is not None)


def _margin(tank: Tank, face: str, eye: np.ndarray, entries: np.ndarray) -> np.ndarray:
    """How far inside the tank's `face` rays enter, cm; negative for those that pass outside."""
    inside = partial(edge_distance, np.array(tank.size), tank.shape, face)
    margin = inside(entries)
    if face == "surface" and eye[2] < -tank.rim and set(tank.lined) - {"floor"}:
        at_rim = entries + (eye - entries) * (-tank.rim / eye[2])  # linings block the view
        margin = np.minimum(margin, inside(at_rim))
    return margin


@in_place_kernel
def _transform(nodes: np.ndarray, matrix: np.ndarray, moved: np.ndarray) -> None:
    for j in range(nodes.shape[0]):
        for i in range(nodes.shape[1]):
            ray = load(matrix, (0, 0), 8) * nodes[j, i, 0]
            for c in range(1, 8):
                ray += load(matrix, (c, 0), 8) * nodes[j, i, c]
            store(moved, (j, i, 0), ray)


@in_place_kernel
def _points(nodes: np.ndarray, depth: np.ndarray, points: np.ndarray) -> None:
    for j in range(nodes.shape[0]):
        for i in range(nodes.shape[1]):
            ray = load(nodes, (j, i, 0), 8)
            direction = ray[0], ray[1], ray[2]
            foot = cross(direction, (ray[MOMENT], ray[MOMENT + 1], ray[MOMENT + 2]))
            point = along(foot, ray[START] + depth[j, i], direction)
            points[j, i, 0], points[j, i, 1], points[j, i, 2] = point


@in_place_kernel
def _sight(
    nodes: np.ndarray, cell: int, points: np.ndarray, pixels: np.ndarray, seen: np.ndarray
) -> None:
    for n in range(len(points)):
        x, y = (pixels[n, 0] + 0.5) / cell, (pixels[n, 1] + 0.5) / cell
        if x + y != x + y:
            store(seen, (n, 0), load(nodes, (0, 0, 0), 8) + np.nan)
            continue
        x = min(max(x, 0.0), nodes.shape[1] - 1.000001)
        y = min(max(y, 0.0), nodes.shape[0] - 1.000001)
        i, j = int(x), int(y)
        upper, lower = load(nodes, (j, i, 0), 8), load(nodes, (j + 1, i, 0), 8)
        upper += (load(nodes, (j, i + 1, 0), 8) - upper) * (x - i)
        lower += (load(nodes, (j + 1, i + 1, 0), 8) - lower) * (x - i)
        ray = upper + (lower - upper) * (y - j)
        direction = ray[0], ray[1], ray[2]
        reach, scale = dot(row(points, n), direction), 1 / dot(direction, direction)
        foot = cross(direction, (ray[MOMENT], ray[MOMENT + 1], ray[MOMENT + 2]))
        nearest = along(foot, reach, direction)
        store(seen, (n, 0), ray)
        seen[n, 3], seen[n, 4] = reach - ray[START], ray[MARGIN]
        seen[n, 5], seen[n, 6], seen[n, 7] = (
            nearest[0] * scale,
            nearest[1] * scale,
            nearest[2] * scale,
        )


@inner_kernel
def _miss(nodes: np.ndarray, j: int, i: int, point: Vector) -> Vector:
    """point × d − m, which is zero if a node's ray passes through the point."""
    ray = load(nodes, (j, i, 0), 8)
    direction, moment = (ray[0], ray[1], ray[2]), (ray[MOMENT], ray[MOMENT + 1], ray[MOMENT + 2])
    return minus(cross(point, direction), moment)


@in_place_kernel
def _shift(
    nodes: np.ndarray,
    cell: int,
    points: np.ndarray,
    pixels: np.ndarray,
    steps: np.ndarray,
    shifts: np.ndarray,
) -> None:
    """Ray differentials: the change of pixel that keeps the miss at zero, by least squares."""
    for n in range(len(points)):
        if math.isnan(pixels[n, 0] + pixels[n, 1]):
            continue
        i = int(min(max(pixels[n, 0] / cell, 0.0), nodes.shape[1] - 2.0))
        j = int(min(max(pixels[n, 1] / cell, 0.0), nodes.shape[0] - 2.0))
        point = row(points, n)
        here = _miss(nodes, j, i, point)
        x, y = (
            minus(_miss(nodes, j, i + 1, point), here),
            minus(_miss(nodes, j + 1, i, point), here),
        )
        wanted = cross((nodes[j, i, 0], nodes[j, i, 1], nodes[j, i, 2]), row(steps, n))
        determinant = (dot(x, x) * dot(y, y) - dot(x, y) ** 2) / cell
        if determinant > 0:
            shifts[n, 0] = (dot(y, y) * dot(x, wanted) - dot(x, y) * dot(y, wanted)) / determinant
            shifts[n, 1] = (dot(x, x) * dot(y, wanted) - dot(x, y) * dot(x, wanted)) / determinant
