"""Initial positions (cm) and headings: a random cluster for each group, by rejection sampling."""

import math
from collections.abc import Sequence

import numpy as np

from synth.behaviour.arena import CENTRE, RADII, Walls
from synth.behaviour.bursts import DRIFTER_PITCH
from synth.behaviour.state import CRAWLER, DRIFTER, SWIMMER
from synth.bodies.body import Body
from synth.bodies.props import rock_ellipsoids
from synth.scene.cameras import water_of
from synth.scene.environment import Tank
from synth.scene.scene import Scene
from tracking.errors import ShoalError
from tracking.geometry.vectors import Vector

START_SPACING = 1.2
"""Body lengths between the fish of a group as it is put into the water."""
MAX_DRAWS = 30
"""Most places drawn for an animal that keeps landing in a rock."""
LEAST_FREE = 0.03
"""Share of the water that rocks must leave; in less, animals are crushed into its corners."""


def check_room(scene: Scene, bodies: Sequence[Body]) -> None:
    """Refuse an animal that does not fit into the water, fins aside, or among the rocks."""
    if bodies and scene.rocks and _free_share(scene) < LEAST_FREE:
        raise ShoalError("The rocks leave the animals no room. Give them a smaller size, in cm.")
    x, y, z = np.ptp(scene.bounds, axis=0)
    wells = scene.tank.wells if scene.tank else None
    if wells is not None:
        x = y = wells.diameter
    for body in bodies:
        if body.length > max(x, y) or body.width > min(x, y) or body.height > z:
            setting = "tank.size" if scene.tank else "the region from sea.low to sea.high"
            setting += " and tank.wells.diameter" * (wells is not None)
            raise ShoalError(
                f"A {body.species.name} of {body.length:.1f}×{body.width:.1f}×{body.height:.1f} cm "
                f"does not fit into {x:g}×{y:g}×{z:g} cm of water. Enlarge {setting}, or give "
                "its group a smaller length."
            )


def spawn(
    animals: np.ndarray, walls: Walls, obstacles: np.ndarray, rng: np.random.Generator
) -> None:
    """Put the animals into the water, clear of rocks if there is room."""
    pending = np.ones(len(animals), bool)
    for _ in range(MAX_DRAWS):
        places, yaw = _scatter(animals, walls, rng)
        animals["position"][pending], animals["yaw"][pending] = places[pending], yaw[pending]
        room = obstacles[:, RADII] + animals["length"][pending, None, None]
        apart = (places[pending, None] - obstacles[:, CENTRE]) / room
        pending[pending] = (np.linalg.norm(apart, axis=2) < 1).any(axis=1)
        if not pending.any():
            break
    animals["aim_yaw"] = animals["yaw"]
    animals["pitch"] = animals["aim_pitch"] = np.where(animals["kind"] == DRIFTER, DRIFTER_PITCH, 0)
    animals["wait"] = rng.random(len(animals)) * animals["period"]
    animals["speed"] = animals["cruise"]
    animals["spine"] = animals["position"][:, None]


def move_into_wells(animals: np.ndarray, tank: Tank, rng: np.random.Generator) -> None:
    """Give each animal a well, and put it near the middle, facing any way."""
    assert tank.wells is not None
    grid, radius = tank.wells.grid, tank.wells.diameter / 2
    chosen = np.resize(rng.permutation(math.prod(grid)), len(animals))
    middles = (np.column_stack(np.unravel_index(chosen, grid)) + 0.5) / grid * tank.size[:2]
    animals["well"] = np.column_stack([middles, np.full(len(animals), radius)])
    animals["position"][:, :2] = middles + rng.uniform(-0.5, 0.5, middles.shape) * radius
    animals["yaw"] = animals["aim_yaw"] = rng.uniform(-np.pi, np.pi, len(animals))
    animals["spine"] = animals["position"][:, None]


def immobilise(animals: np.ndarray, share: float, rng: np.random.Generator) -> None:
    """Make a share of the animals, chosen at random, neither burst nor take fright."""
    chosen = rng.permutation(len(animals))[: round(share * len(animals))]
    animals["wait"][chosen], animals["since_escape"][chosen] = np.inf, -np.inf
    animals["speed"][chosen] = 0


def face_current(animals: np.ndarray, current: Vector) -> None:
    """Turn the swimmers into the current, so that their yaws become courses over the ground."""
    rows = animals["kind"] == SWIMMER
    through = animals["cruise"][rows] * np.exp(1j * animals["yaw"][rows]) - complex(*current[:2])
    animals["yaw"][rows] = animals["aim_yaw"][rows] = np.angle(through)
    animals["speed"][rows] = animals["pace"][rows] = np.abs(through)


def _free_share(scene: Scene) -> float:
    """The share of the water that lies outside all rocks, counted on a grid."""
    low, high = np.array(scene.bounds)
    points = low + (high - low) * (np.indices((12, 12, 12)).reshape(3, -1).T + 0.5) / 12
    points = points[water_of(scene).contains(points)]
    free = np.ones(len(points), bool)
    for rock in rock_ellipsoids(scene):
        free &= np.linalg.norm((points - rock.centre) / rock.size, axis=1) > 0.5
    return float(free.mean())


def _scatter(
    animals: np.ndarray, walls: Walls, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Places (N, 3) and yaws (N,): a cloud for each group of swimmers, anywhere for others."""
    low, size = np.array(walls.low), np.subtract(walls.high, walls.low)
    places = rng.random((len(animals), 3))
    yaw = rng.uniform(-np.pi, np.pi, len(animals))
    for number in np.unique(animals["group"][animals["kind"] == SWIMMER]):
        group = animals["group"] == number
        first = np.argmax(group)
        share = _cluster_size(size, group.sum() * (START_SPACING * animals["length"][first]) ** 3)
        centre = np.append(rng.uniform(0.3, 0.7, 2), (animals["depth"][first] - low[2]) / size[2])
        places[group] = np.clip(centre, share / 2, 1 - share / 2) + (places[group] - 0.5) * share
        yaw[group] = yaw[first] + rng.normal(0, 0.7, group.sum())
    if walls.cylinder:  # squeeze the square into its circle
        x, y = 2 * places[:, :2].T - 1
        places[:, :2] = np.column_stack([x * np.sqrt(1 - y**2 / 2), y * np.sqrt(1 - x**2 / 2)])
        places[:, :2] = (places[:, :2] + 1) / 2
    places = low + places * size
    grounded = animals["kind"] >= CRAWLER
    places[grounded, 2] = walls.ground - animals["stance"][grounded]
    return places, yaw


def _cluster_size(size: np.ndarray, volume: float) -> np.ndarray:
    """Sides, as shares of the box's, of the most compact cloud of this volume that fits in it."""
    sides = np.zeros(3)
    for left, axis in zip((3, 2, 1), np.argsort(size), strict=True):
        sides[axis] = min(size[axis], volume ** (1 / left))
        volume /= sides[axis]
    return sides / size
