"""All the animals of a scene, stepped through time together."""

from collections.abc import Sequence

import numpy as np

from synth.behaviour.animals import CRAWLER, DRIFTER, SWIMMER, make_animals
from synth.behaviour.arena import (
    VELOCITY,
    Walls,
    carry_obstacles,
    make_obstacles,
    make_walls,
    notice_obstacles,
)
from synth.behaviour.boids import Rules, make_rules, place_pull, social_pull
from synth.behaviour.bursts import DRIFTER_PITCH, begin_burst, begin_escape, takes_fright
from synth.behaviour.contacts import separate
from synth.behaviour.grid import Grid, fill_grid, make_grid
from synth.behaviour.locomotion import avoid, look_ahead, propel, turn
from synth.behaviour.poses import STEP, Poses
from synth.behaviour.spine import back_direction, beat, lay_spine
from synth.bodies.body import SPINE_NODES, Body
from synth.scene.scene import Scene
from synth.streams import random_stream
from synth.vectors import along, store
from tracking.kernels import kernel

WARM_UP = 4.0
"""Seconds simulated before the first frame, so that it shows a shoal and not a random start."""
START_SPACING = 1.5
"""Body lengths between the fish of a group as it is put into the water."""


class School:
    """The state of a simulation. `animals` and `obstacles` are all that changes with time."""

    def __init__(self, scene: Scene, cast: Sequence[Body]) -> None:
        self.rules, self.walls = make_rules(scene), make_walls(scene)
        self.animals = make_animals(scene, cast)
        self.obstacles = make_obstacles(scene)
        self.grid = make_grid(self.walls.low, self.walls.high, self.animals["length"])
        _release(self.animals, self.walls, random_stream(scene.seed, "release"))

    def warm_up(self) -> None:
        """Swim up to time zero, with the current and the cameras at rest."""
        rules, obstacles = self.rules, self.obstacles.copy()
        self.rules = rules._replace(current=(0.0, 0.0, 0.0))
        self.obstacles[:, VELOCITY] = 0
        for _ in range(40):
            self.advance(round(WARM_UP / STEP / 40))
        self.rules, self.obstacles = rules, obstacles

    def advance(self, steps: int) -> Poses:
        """Take `steps` steps. The poses before each are stacked along a new first axis."""
        shape = (steps, len(self.animals))
        poses = Poses(
            np.empty((*shape, SPINE_NODES, 3)),
            np.empty((*shape, 3)),
            np.empty(shape),
            np.ones(shape, bool),
        )
        world = self.rules, self.walls, self.obstacles, self.grid
        _advance(self.animals, *world, poses.spine, poses.up, poses.phase)
        return poses


def _release(animals: np.ndarray, walls: Walls, rng: np.random.Generator) -> None:
    """Put each group of swimmers in as a loose cloud, and scatter all other animals."""
    low, size = np.array(walls.low), np.subtract(walls.high, walls.low)
    places = rng.random((len(animals), 3))
    yaw = rng.uniform(-np.pi, np.pi, len(animals))
    for number in np.unique(animals["group"][animals["kind"] == SWIMMER]):
        group = animals["group"] == number
        leader = np.argmax(group)
        volume = group.sum() * (START_SPACING * animals["length"][leader]) ** 3
        share = _cloud_share(size, volume)
        centre = np.append(rng.uniform(0.3, 0.7, 2), (animals["depth"][leader] - low[2]) / size[2])
        places[group] = np.clip(centre, share / 2, 1 - share / 2) + (places[group] - 0.5) * share
        yaw[group] = yaw[leader] + rng.normal(0, 0.7, group.sum())
    if walls.cylinder:  # squeeze the square into its circle
        x, y = 2 * places[:, :2].T - 1
        places[:, :2] = np.column_stack([x * np.sqrt(1 - y**2 / 2), y * np.sqrt(1 - x**2 / 2)])
        places[:, :2] = (places[:, :2] + 1) / 2
    animals["position"] = low + places * size
    grounded = animals["kind"] >= CRAWLER
    animals["position"][grounded, 2] = walls.ground - animals["stance"][grounded]
    animals["yaw"] = animals["aim_yaw"] = yaw
    animals["pitch"] = animals["aim_pitch"] = np.where(animals["kind"] == DRIFTER, DRIFTER_PITCH, 0)
    animals["wait"] = rng.random(len(animals)) * animals["period"]
    animals["spine"] = animals["position"][:, None]


def _cloud_share(size: np.ndarray, volume: float) -> np.ndarray:
    """Sides, as shares of the box's, of the most compact cloud of this volume that fits in it."""
    sides = np.zeros(3)
    for left, axis in zip((3, 2, 1), np.argsort(size), strict=True):
        sides[axis] = min(size[axis], volume ** (1 / left))
        volume /= sides[axis]
    return sides / size


@kernel
def _decide(animals: np.ndarray, row: int, rules: Rules, walls: Walls, grid: Grid) -> None:
    animal = animals[row]
    if takes_fright(animal, rules):
        begin_escape(animals, row, grid)
    else:
        pull = along(social_pull(animals, row, rules, grid), 1.0, place_pull(animal, rules, walls))
        begin_burst(animal, pull, rules, walls)
    animal.alarmed = False


@kernel
def _advance(
    animals: np.ndarray,
    rules: Rules,
    walls: Walls,
    obstacles: np.ndarray,
    grid: Grid,
    spines: np.ndarray,
    ups: np.ndarray,
    phases: np.ndarray,
) -> None:
    for step in range(len(phases)):
        fill_grid(grid, animals)
        for row in range(len(animals)):
            animal = animals[row]
            for node in range(SPINE_NODES):
                for axis in range(3):
                    spines[step, row, node, axis] = animal.spine[node, axis]
            store(ups[step, row], back_direction(animal))
            phases[step, row] = animal.phase
            animal.wait -= STEP
            animal.since_escape += STEP
            if animal.wait <= 0:
                _decide(animals, row, rules, walls, grid)
            notice_obstacles(animal, obstacles, 2 * animal.reach + look_ahead(animal, rules))
            avoid(animal, rules, walls, obstacles)
            turn(animal)
            propel(animal, rules, walls)
            beat(animal)
            lay_spine(animal, walls, obstacles)
        separate(animals, walls, obstacles, grid)
        carry_obstacles(obstacles, STEP)
