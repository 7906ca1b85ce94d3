"""The simulation loop: steps all the animals of a scene by `STEP` seconds at a time."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from synth.behaviour.arena import (
    CENTRE,
    VELOCITY,
    Walls,
    find_obstacles,
    make_obstacles,
    make_walls,
)
from synth.behaviour.boids import Rules, make_rules, steering_force
from synth.behaviour.bursts import begin_burst, begin_escape, is_startled
from synth.behaviour.chasing import chase
from synth.behaviour.collisions import separate
from synth.behaviour.encounters import plan_encounters
from synth.behaviour.framing import Framer
from synth.behaviour.locomotion import avoid, look_ahead, propel, turn
from synth.behaviour.neighbour_grid import NeighbourGrid, fill_grid, make_grid
from synth.behaviour.poses import STEP, Poses
from synth.behaviour.scripted_paths import follow_script, lead_time
from synth.behaviour.spawn import check_room, face_current, immobilise, move_into_wells, spawn
from synth.behaviour.spine import beat, pose_spine, record
from synth.behaviour.state import make_animals
from synth.bodies.body import Body
from synth.scene.scene import Scene
from synth.streams import random_stream
from tracking.geometry.vectors import Vector
from tracking.kernels import kernel

TICK = 6
"""Steps between the moments at which a script or the occlusion dial may steer."""
WARM_UP = 5.0
"""Seconds simulated before the first frame, so that it shows a shoal and not a random start."""
FRAMED_WARM_UP = 0.4
"""The same for animals that were placed in view, and need only take up their stroke."""
CROWD = 150
"""More animals than this have neighbours from the start, and warm up for less."""

_NO_EYE = (math.nan, math.nan, math.nan)


class School:
    """A simulation, which starts before time zero. Until then the cameras are at rest."""

    def __init__(self, scene: Scene, bodies: Sequence[Body]) -> None:
        check_room(scene, bodies)
        self.rules, self.walls = make_rules(scene), make_walls(scene)
        self.animals = make_animals(scene, bodies)
        self.obstacles = make_obstacles(scene)
        self.grid = make_grid(self.walls.low, self.walls.high, self.animals["length"])
        self.script = plan_encounters(scene, self.animals)
        warm_up = WARM_UP * float(np.clip(CROWD / max(len(bodies), 1), 0.2, 1))
        self.framer = None
        if scene.behaviour.framing is not None:
            self.framer, warm_up = Framer(scene, self.walls, self.obstacles), FRAMED_WARM_UP
        self.step = -TICK * math.ceil(max(warm_up, lead_time(self.script)) / STEP / TICK)
        spawn(self.animals, self.walls, self.obstacles, random_stream(scene.seed, "release"))
        if self.framer:
            self.framer.place(self.animals)
        if scene.tank and scene.tank.wells:
            move_into_wells(self.animals, scene.tank, random_stream(scene.seed, "wells"))
        face_current(self.animals, self.rules.current)
        immobilise(self.animals, scene.behaviour.motionless, random_stream(scene.seed, "still"))

    def copy(self) -> "School":
        """An independent copy with the same future, for rollouts."""
        twin = copy.copy(self)
        twin.animals, twin.obstacles = self.animals.copy(), self.obstacles.copy()
        return twin

    def tick(self, rules: Rules | None = None, eye: Vector = _NO_EYE) -> Poses:
        """Take `TICK` steps, by other `rules` if given, and return the run of poses before each.

        A chase that starts now keeps two fish in line with the `eye`, cm, if one is given.
        """
        rules = rules or self.rules
        if self.step >= 0:
            self.obstacles[:, CENTRE] += self.obstacles[:, VELOCITY] * (TICK * STEP)
        if self.framer:
            self.framer.attract(self.animals, self.step * STEP)
        follow_script(self.script, self.animals, self.step * STEP, rules.current)
        chase(self.animals, rules, self.walls, eye, TICK * STEP)
        run = Poses.blank(TICK, len(self.animals))
        _advance(self.animals, rules, self.walls, self.obstacles, self.grid, run)
        self.step += TICK
        return run


@kernel
def _decide(animals: np.ndarray, row: int, rules: Rules, walls: Walls, grid: NeighbourGrid) -> None:
    animal = animals[row]
    animal.probe_yaw = 0.0
    if is_startled(animal, rules):
        begin_escape(animals, row, grid)
    else:
        begin_burst(animal, steering_force(animals, row, rules, walls, grid), rules, walls)
    animal.alarmed = False


@kernel
def _advance(
    animals: np.ndarray,
    rules: Rules,
    walls: Walls,
    obstacles: np.ndarray,
    grid: NeighbourGrid,
    run: Poses,
) -> None:
    for step in range(len(run.phase)):
        fill_grid(grid, animals)
        for row in range(len(animals)):
            animal = animals[row]
            record(animal, run, step, row)
            animal.wait -= STEP
            animal.since_escape += STEP
            if animal.wait <= 0 and not animal.scripted:
                _decide(animals, row, rules, walls, grid)
            find_obstacles(animal, obstacles, 2 * animal.reach + look_ahead(animal, rules))
            avoid(animal, rules, walls, obstacles)
            turn(animal)
            propel(animal, rules, walls)
            beat(animal)
            pose_spine(animal, walls, obstacles)
        separate(animals, walls, obstacles, grid)
