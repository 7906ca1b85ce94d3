"""Things that are not animals: rocks, weed and plain spheres."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from synth.bodies.atlas import grid_faces
from synth.bodies.block import block, placed
from synth.bodies.mesh import Mesh, Skin
from synth.bodies.noise import solid_noise
from synth.habitats.geometry import inside_tank
from synth.scene.base import Colour, Point
from synth.scene.environment import Rock, Sea, Tank
from synth.scene.scene import Scene
from synth.streams import random_stream

# Colours, roughness and sway are assumptions, chosen by eye beside footage from Limfjorden.
_STONE, _ALGAE, _WEED = (0.42, 0.40, 0.35), (0.33, 0.33, 0.24), (0.30, 0.33, 0.12)
_ROCK_TEXTURE = 96
_DENTS = 0.35  # deepest dent of a rock, as a share of its radius
_BLADES, _BLADE_ROWS = 7, 7
_SWAY, _SWAY_PERIOD = 0.15, 4.0  # swing of a blade's tip over its height; seconds


@dataclass(frozen=True, eq=False)
class Weed:
    """A tuft of blades: `sway` (2, V, 3) cm multiplies the cosine and sine of the swell."""

    rest: Mesh
    sway: np.ndarray

    def at(self, time: float) -> Mesh:
        """The tuft at `time`, s."""
        angle = 2 * np.pi * time / _SWAY_PERIOD
        moved = self.rest.vertices + np.cos(angle) * self.sway[0] + np.sin(angle) * self.sway[1]
        return Mesh(moved, self.rest.skin)


@dataclass(frozen=True, eq=False)
class Scenery:
    """A scene's props. Each of `rocks` lies inside its entry of `rock_ellipsoids`."""

    rocks: list[Mesh]
    weeds: list[Weed]


def scenery(scene: Scene) -> Scenery:
    """The placed rocks, then a seabed's random rocks and weed unless its background is off."""
    rocks = [
        _mesh(stone, random_stream(scene.seed, "rock", number))
        for number, stone in enumerate(_all_rocks(scene))
    ]
    if scene.tank is not None:
        rocks = [_cut_off(mesh, scene.tank) for mesh in rocks]
    weeds = []
    if (sea := scene.sea) is not None and sea.background:
        for number in range(sea.weeds):
            rng = random_stream(scene.seed, "weed", number)
            weeds.append(weed(_on_bed(sea, rng), sea.weed_height * rng.lognormal(0, 0.3), rng))
    return Scenery(rocks, weeds)


def rock_ellipsoids(scene: Scene) -> list[Rock]:
    """For each rock an unturned ellipsoid around it, for animals to keep out of."""
    return [_enclosure(stone) for stone in _all_rocks(scene)]


def sphere(centre: Point | np.ndarray, radius: float, colour: Colour) -> Mesh:
    """A matt ball of one colour, cm."""
    directions, faces, uv = _globe(25, 49)
    texture = np.full((2, 2, 4), np.rint(255 * np.array([*colour, 0])), np.uint8)
    skin = Skin(faces, np.zeros(len(faces), bool), uv, texture)
    return Mesh(np.asarray(centre) + radius * directions, skin)


def rock(centre: Point | np.ndarray, size: Point | np.ndarray, rng: np.random.Generator) -> Mesh:
    """A lumpy stone with algae on top, inside the ellipsoid of extent `size` (3,), cm."""
    directions, faces, uv = _globe(15, 25)
    lumps = solid_noise(directions, 1.6, rng) + 0.5 * solid_noise(directions, 0.5, rng)
    radius = 1 - _DENTS * (lumps - lumps.min()) / np.ptp(lumps)
    vertices = np.asarray(centre) + radius[:, None] * directions * np.asarray(size) / 2
    texels = _globe(_ROCK_TEXTURE, 2 * _ROCK_TEXTURE)[0]
    growth = np.clip(0.4 - 0.4 * texels[:, 2] + 0.3 * solid_noise(texels, 0.8, rng), 0, 1)
    grain = 1 + 0.12 * solid_noise(texels, 0.3, rng) + 0.16 * solid_noise(texels, 0.09, rng)
    grain += 0.6 * (solid_noise(texels, 0.15, rng) > 1.9)  # barnacles
    colour = (_STONE + growth[:, None] * np.subtract(_ALGAE, _STONE)) * grain[:, None]
    texture = _texture(colour * rng.uniform(0.7, 1.2), 0.0).reshape(_ROCK_TEXTURE, -1, 4)
    return Mesh(vertices, Skin(faces, np.zeros(len(faces), bool), uv, texture))


def weed(root: Point | np.ndarray, height: float, rng: np.random.Generator) -> Weed:
    """A tuft of twisted ribbons that rises about `height` from `root`, cm."""
    rise = np.linspace(0, 1, _BLADE_ROWS)[None, :, None, None]
    side = np.array([-1.0, 1.0])[None, None, :, None]
    tall = height * rng.uniform(0.5, 1.1, (_BLADES, 1, 1, 1))
    lean = rng.normal(0, 0.25, (_BLADES, 1, 1, 3)) * (1, 1, 0)
    twist = rng.uniform(0, np.pi, tall.shape) + rng.normal(0, 1.5, tall.shape) * rise
    across = np.concatenate([np.cos(twist), np.sin(twist), 0 * twist], axis=-1)
    width = 0.035 * np.sin(np.pi * (0.1 + 0.85 * rise))
    blades = tall * (rise * (0, 0, -1) + lean * rise**1.6 + side * width * across)
    lag = rng.normal(0, 0.5, tall.shape) + 1.5 * rise + 0 * side  # a wave runs up each blade
    swing = _SWAY * tall * rise**2 * (1.0, 0.3, 0.0)
    sway = np.stack([swing * np.cos(lag), swing * np.sin(lag)]).reshape(2, -1, 3)
    first = 2 * _BLADE_ROWS * np.arange(_BLADES, dtype=np.int32)[:, None, None]
    faces = (first + grid_faces(_BLADE_ROWS, 2)).reshape(-1, 3)
    uv = np.concatenate(np.broadcast_arrays(rise, 0.5 + 0 * lag), axis=-1).reshape(-1, 2)
    colour = np.linspace(0.7, 1.3, 8)[:, None] * _WEED * rng.uniform(0.8, 1.25, 3)
    texture = _texture(np.stack([colour, colour]), 0.95)
    skin = Skin(faces, np.ones(len(faces), bool), uv.astype(np.float32), texture)
    return Weed(Mesh(np.asarray(root) + blades.reshape(-1, 3), skin), sway)


def _all_rocks(scene: Scene) -> list[Rock]:
    rocks = list(scene.rocks)
    if (sea := scene.sea) is None or not sea.background:
        return rocks
    rng = random_stream(scene.seed, "rocks")
    for _ in range(sea.rocks):
        size = sea.rock_size * rng.lognormal(0, 0.35) * rng.uniform(0.7, 1.3, 3) * (1, 1, 0.7)
        x, y, z = _on_bed(sea, rng)
        rocks.append(Rock.model_construct(centre=(x, y, z - 0.15 * size[2]), size=tuple(size)))
    rng = random_stream(scene.seed, "blocks")
    for _ in range(sea.blocks):
        size = sea.rock_size * rng.uniform(1.2, 2.8, 3)
        x, y, z = _on_bed(sea, rng)
        centre, turn = (x, y, z - 0.45 * size[2]), rng.uniform(-60, 60)
        rocks.append(Rock.model_construct(centre=centre, size=tuple(size), kind="block", turn=turn))
    return rocks


def _mesh(stone: Rock, rng: np.random.Generator) -> Mesh:
    if stone.kind == "block":
        return block(stone, rng)
    unit = rock((0, 0, 0), (1, 1, 1), rng)
    return Mesh(placed(unit.vertices, stone), unit.skin)


def _cut_off(mesh: Mesh, tank: Tank) -> Mesh:
    """A rock without what lies under the floor or behind a lined wall."""
    return Mesh(inside_tank(mesh.vertices, tank, ("floor", *tank.lined), 0.0), mesh.skin)


def _enclosure(stone: Rock) -> Rock:
    """An ellipsoid along the world's axes that holds a turned ellipsoid or box."""
    x, y, z = np.multiply(stone.size, np.sqrt(3) if stone.kind == "block" else 1)
    cos, sin = np.cos(np.radians(stone.turn)), np.sin(np.radians(stone.turn))
    shear = abs((x * x - y * y) * cos * sin)  # adding it to the diagonal dominates the rest
    squares = (x * cos) ** 2 + (y * sin) ** 2 + shear, (x * sin) ** 2 + (y * cos) ** 2 + shear
    return Rock.model_construct(centre=stone.centre, size=(*np.sqrt(squares), z))


def _on_bed(sea: Sea, rng: np.random.Generator) -> Point:
    x, y = rng.uniform(sea.low[:2], sea.high[:2])
    return float(x), float(y), sea.depth


def _texture(colour: np.ndarray, alpha: float) -> np.ndarray:
    return np.rint(255 * np.insert(colour, 3, alpha, axis=-1).clip(0, 1)).astype(np.uint8)


@cache
def _globe(rows: int, columns: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Vertices, faces and texture coordinates of a unit sphere with its poles on the z axis."""
    v, u = (axis.ravel() for axis in np.mgrid[0 : 1 : rows * 1j, 0 : 1 : columns * 1j])
    ring, around = np.sin(np.pi * v), 2 * np.pi * u
    points = np.stack([ring * np.cos(around), ring * np.sin(around), np.cos(np.pi * v)], axis=1)
    faces = grid_faces(rows, columns)
    has_area = (ring[faces] < 1e-9).sum(axis=1) < 2
    return points, faces[has_area], np.stack([u, v], axis=1).astype(np.float32)
