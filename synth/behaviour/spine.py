"""The body follows the head: it bends along the path, and a wave runs down it under thrust."""

import math

import numpy as np

from synth.behaviour.animals import SWIMMER, Animal
from synth.behaviour.arena import Walls, nearest_free
from synth.behaviour.kinematics import direction, store, vector
from synth.behaviour.outline import ABOVE, BELOW, WIDE
from synth.behaviour.poses import STEP
from synth.bodies.body import SPINE_NODES
from tracking.geometry.vectors import Vector, along, dot, minus, norm, unit
from tracking.kernels import kernel

SEGMENTS = SPINE_NODES - 1

# Assumptions.
STRAIGHTENING = 3.5
"""Lengths a second at which a bend runs off the tail of a fish that is not moving."""
MAX_BEND = math.radians(300) / SEGMENTS
"""Sharpest angle between segments: that of a body curled to 300° over its length."""
WAVELENGTH = 1.0
"""Of the tail beat, in body lengths."""
EFFORT_TIME = 0.03
"""Seconds in which the tail takes up or drops its beat."""


@kernel
def beat(animal: Animal) -> None:
    """Bring the tail's effort toward the burst's vigour, or to rest, and advance its phase."""
    wanted = animal.vigour if animal.burst_left > 0 else 0.0
    animal.effort += (wanted - animal.effort) * STEP / EFFORT_TIME
    animal.phase += animal.beat_rate * math.sqrt(animal.effort) * STEP


@kernel
def reach_at(animal: Animal, node: int) -> Vector:
    """Reach of the body to the side, above and below a node, allowing for its pitch, cm."""
    above, below = animal.outline[node, ABOVE], animal.outline[node, BELOW]
    leaning = max(above, below) * abs(animal.course[0, 2])
    return max(animal.outline[node, WIDE], leaning), above, below


@kernel
def _bent_at_most(ahead: Vector, wanted: Vector) -> Vector:
    """The unit vector nearest to `wanted` within MAX_BEND of `ahead`."""
    cosine = dot(ahead, wanted)
    if cosine >= math.cos(MAX_BEND):
        return wanted
    return unit(along(ahead, math.tan(MAX_BEND), unit(along(wanted, -cosine, ahead))))


@kernel
def _wave_slope(animal: Animal, place: float) -> float:
    """dy/ds of the travelling wave y = A u² sin 2π(phase − s/λ), u rising from neck to tail."""
    flexible = 1 - animal.rigid
    u, angle = (place - animal.rigid) / flexible, math.tau * (animal.phase - place / WAVELENGTH)
    slope = 2 * u / flexible * math.sin(angle) - u * u * math.tau / WAVELENGTH * math.cos(angle)
    return animal.beat_amplitude * animal.effort * slope


@kernel
def lay_spine(animal: Animal, walls: Walls, obstacles: np.ndarray) -> None:
    """Lay the spine back from the head point, which stays where it is.

    Each segment takes over the direction of the one before it at the speed of swimming, which is
    the advection equation, so the body lies along the path. It gives way to walls and rocks.
    """
    segment = animal.length / SEGMENTS
    ahead = direction(animal.yaw + animal.crabwise, animal.pitch)
    node = along(vector(animal.position), animal.head * segment, ahead)
    store(animal.spine[0], node)
    passed = min((animal.speed / animal.length + STRAIGHTENING) * STEP * SEGMENTS, 1.0)
    for index in range(SEGMENTS):
        laid = ahead
        if animal.kind == SWIMMER and index >= animal.rigid * SEGMENTS:
            before = vector(animal.course[index])
            course = unit(along(before, passed, minus(ahead, before)))
            wanted = along(node, -segment, course)
            free = nearest_free(animal, walls, obstacles, wanted, reach_at(animal, index + 1))
            ahead = _bent_at_most(ahead, unit(minus(node, free)))
            slope = _wave_slope(animal, (index + 0.5) / SEGMENTS)
            wanted = along(node, -segment, unit(along(ahead, slope, (ahead[1], -ahead[0], 0.0))))
            free = nearest_free(animal, walls, obstacles, wanted, reach_at(animal, index + 1))
            laid = minus(node, free)
            laid = unit(laid) if norm(laid) > segment / 2 else ahead
        store(animal.course[index], ahead)
        node = along(node, -segment, laid)
        store(animal.spine[index + 1], node)


@kernel
def record(animal: Animal, spine: np.ndarray, up: np.ndarray) -> None:
    """Write out its spine (S, 3) and the unit vector (3,) toward its back."""
    for node in range(SPINE_NODES):
        store(spine[node], vector(animal.spine[node]))
    store(up, direction(animal.yaw + animal.crabwise, animal.pitch + math.pi / 2))
