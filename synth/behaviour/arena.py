"""The free water, cm: a box or cylinder, less ellipsoids around rocks, ports and habitat solids."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from synth.behaviour.kinematics import TINY, vector
from synth.behaviour.state import CRAWLER, NEAR_OBSTACLES, Animal
from synth.bodies.props import rock_ellipsoids
from synth.habitats.catalogue import habitat_of
from synth.habitats.geometry import FLAT, Relief
from synth.scene.cameras import build_rig
from synth.scene.scene import Scene
from tracking.geometry.vectors import Vector, along, as_vector, minus, norm, scaled
from tracking.kernels import kernel

PORT_CLEARANCE = 12.0
"""How far animals stay from the window of a camera in the sea, cm (an assumption)."""
CENTRE, RADII, VELOCITY = range(3)
SIDES = ("left", "right", "back", "front")


class Walls(NamedTuple):
    """A box, or the upright cylinder inside it, in centimetres."""

    low: Vector
    high: Vector
    ground: float  # z of the floor or seabed, which may lie below the box
    cylinder: bool
    followed: tuple[bool, bool, bool, bool]  # which of SIDES attract fish
    relief: Relief = FLAT  # of a habitat's ground, about `ground`


def make_walls(scene: Scene) -> Walls:
    """The walls of a tank, or the unseen ones around the region of a sea."""
    low, high = (as_vector(corner) for corner in scene.bounds)
    ground = float(scene.sea.depth) if scene.sea else high[2]
    cylinder = scene.tank is not None and scene.tank.shape == "cylinder"
    left, right, back, front = (side in (bare_sides(scene) or SIDES) for side in SIDES)
    walls = Walls(low, high, ground, cylinder, (left, right, back, front))
    habitat = habitat_of(scene)
    return walls._replace(ground=habitat.level, relief=habitat.relief) if habitat else walls


def bare_sides(scene: Scene) -> list[str]:
    """The side walls of plain glass, in which a fish meets its mirror image."""
    if scene.tank is None:
        return []
    bare = [side for side in SIDES if side not in scene.tank.lined]
    return [] if scene.tank.shape == "cylinder" and len(bare) < len(SIDES) else bare


def make_obstacles(scene: Scene) -> np.ndarray:
    """(K, 3, 3) centre, radii and velocity of an ellipsoid around each solid object, cm."""
    rows: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = [
        (rock.centre, np.divide(rock.size, 2), (0, 0, 0)) for rock in rock_ellipsoids(scene)
    ]
    if scene.sea is not None and scene.rig is not None:
        cameras = build_rig(scene).cameras.values()
        rows += [(camera.centre, (PORT_CLEARANCE,) * 3, (0, 0, 0)) for camera in cameras]
    elif scene.sea is not None:
        rows += [
            (camera.position, (camera.port_distance + PORT_CLEARANCE,) * 3, camera.velocity)
            for camera in scene.cameras.values()
        ]
    obstacles = np.array(rows, float).reshape(-1, 3, 3)
    if (habitat := habitat_of(scene)) is None:
        return obstacles
    (centres, radii), (low, high) = habitat.solids.swapaxes(0, 1), scene.bounds
    within = ((centres + radii > low) & (centres - radii < high))[:, :2].all(axis=1)
    solids = np.stack([centres, radii, 0 * centres], axis=1)[within]
    # An animal heeds only the first few that are near it, so the largest come first.
    return np.concatenate([obstacles, solids[np.argsort(-radii[within].min(axis=1))]])


@kernel
def ground_under(walls: Walls, x: float, y: float) -> float:
    """The z of the floor, the seabed or a habitat's ground, cm."""
    z = walls.ground
    for per_x, per_y, phase, amplitude in walls.relief:
        if amplitude:
            z -= amplitude * math.cos(per_x * x + per_y * y + phase)
    return z


@kernel
def find_obstacles(animal: Animal, obstacles: np.ndarray, distance: float) -> None:
    """List in `animal.near` the obstacles that come within `distance` cm of its head."""
    count = 0
    for row in range(len(obstacles)):
        level = 0.0
        for axis in range(3):
            apart = animal.position[axis] - obstacles[row, CENTRE, axis]
            level += (apart / (obstacles[row, RADII, axis] + distance)) ** 2
        if level < 1 and count < NEAR_OBSTACLES:
            animal.near[count] = row
            count += 1
    if count < NEAR_OBSTACLES:
        animal.near[count] = -1


@kernel
def _between(value: float, low: float, high: float) -> float:
    return min(max(value, low), high) if low <= high else (low + high) / 2


@kernel
def _out_of_ellipsoid(obstacle: np.ndarray, point: Vector, margin: float, flat: bool) -> Vector:
    """The shift along the gradient by the first-order distance to the surface; 0 outside it."""
    a, b, c = along(vector(obstacle[RADII]), margin, (1.0, 1.0, 1.0))
    x, y, z = minus(point, vector(obstacle[CENTRE]))
    level = norm((x / a, y / b, z / c))
    if level >= 1:
        return 0.0, 0.0, 0.0
    gradient = (x / a**2 + TINY, y / b**2, 0.0 if flat else z / c**2)
    steepness = norm(gradient)
    return scaled(gradient, min((level + TINY) * (1 - level) / steepness, a) / steepness)


@kernel
def _round_wall(animal: Animal, walls: Walls) -> Vector:
    """The x, y and radius of the animal's well, or else of a cylinder, cm."""
    radius = walls.high[0] / 2
    return vector(animal.well) if animal.well[2] else (radius, radius, radius)


@kernel
def nearest_free(
    animal: Animal, walls: Walls, obstacles: np.ndarray, point: Vector, reach: Vector
) -> Vector:
    """The nearest place to `point` with room for `reach` cm to the side, above and below it."""
    wide, above, below = reach
    grounded = animal.kind >= CRAWLER
    for row in animal.near:
        if row < 0:
            break
        rise = _between(obstacles[row, CENTRE, 2] - point[2], -above, below)
        closest = (point[0], point[1], point[2] + rise)  # at the height nearest to its equator
        point = along(point, 1.0, _out_of_ellipsoid(obstacles[row], closest, wide, grounded))
    x, y, z = point
    if not grounded:
        z = _between(z, walls.low[2] + above, min(walls.high[2], ground_under(walls, x, y)) - below)
    if not (walls.cylinder or animal.well[2]):
        x = _between(x, walls.low[0] + wide, walls.high[0] - wide)
        return x, _between(y, walls.low[1] + wide, walls.high[1] - wide), z
    middle_x, middle_y, radius = _round_wall(animal, walls)
    out = math.sqrt((x - middle_x) ** 2 + (y - middle_y) ** 2)
    if out <= radius - wide:
        return x, y, z
    shrink = max(radius - wide, 0.0) / (out + TINY)
    return middle_x + (x - middle_x) * shrink, middle_y + (y - middle_y) * shrink, z


@kernel
def nearest_wall(animal: Animal, walls: Walls) -> tuple[float, float]:
    """The yaw toward the nearest side wall of those that fish follow, and its distance, cm."""
    x, y, _ = vector(animal.position)
    if walls.cylinder or animal.well[2]:
        middle_x, middle_y, radius = _round_wall(animal, walls)
        x, y = x - middle_x, y - middle_y
        return math.atan2(y, x), radius - norm((x, y, 0.0))
    distances = (x - walls.low[0], walls.high[0] - x, y - walls.low[1], walls.high[1] - y)
    yaws = (math.pi, 0.0, -math.pi / 2, math.pi / 2)
    yaw, nearest = 0.0, math.inf
    for side in range(len(SIDES)):
        if walls.followed[side] and distances[side] < nearest:
            yaw, nearest = yaws[side], distances[side]
    return yaw, nearest
