"""The midline, cm: it follows the head's path, curves in turns, and carries a travelling wave."""

import math

import numpy as np

from synth.behaviour.arena import Walls, nearest_free
from synth.behaviour.kinematics import clamp, direction, store, vector
from synth.behaviour.outline import ABOVE, BELOW, WIDE
from synth.behaviour.poses import STEP, Poses
from synth.behaviour.state import SWIMMER, Animal
from synth.bodies.body import SPINE_NODES
from tracking.geometry.vectors import Vector, along, dot, minus, scaled, unit
from tracking.kernels import kernel

SEGMENTS = SPINE_NODES - 1

CURVATURE_TIME = 0.26
"""Over one length, a body curves by the angle that its head turns in this many seconds (fitted to
the outlines of the zebrafish in idtracker.ai's clip)."""

# Assumptions.
MAX_CURVATURE = math.radians(200)
"""The greatest such angle."""
STRAIGHTENING = 3.5
"""Lengths a second at which a bend runs off the tail of a fish that is not moving."""
MAX_BEND = math.tan(math.radians(360) / SEGMENTS)
"""Slope of the sharpest angle between segments: that of a body curled into a ring."""
MAX_DEFLECTION = math.tan(math.radians(900) * STEP)
"""The same of the turn that a wall can force on a segment in one step; then the body shifts."""
MAX_FOLD = math.tan(math.radians(85))
"""The same where shifting does not help."""
WAVELENGTH = 1.0
"""Of the tail beat, in body lengths."""
RESPONSE_TIME = 0.03
"""Seconds in which the tail takes up or drops its beat."""


@kernel
def beat(animal: Animal) -> None:
    """Relax the tail's amplitude and curvature toward their targets, and advance its phase."""
    wanted = animal.burst_gain if animal.burst_left > 0 else 0.0
    animal.tail_gain += (wanted - animal.tail_gain) * STEP / RESPONSE_TIME
    curvature = MAX_CURVATURE * math.tanh(CURVATURE_TIME * animal.yaw_rate / MAX_CURVATURE)
    animal.curvature += (curvature - animal.curvature) * STEP / RESPONSE_TIME
    animal.phase += animal.beat_rate * math.sqrt(animal.tail_gain) * STEP


@kernel
def reach_at(animal: Animal, node: int) -> Vector:
    """Reach of the body to the side, above and below a node, allowing for its pitch, cm."""
    above, below = animal.outline[node, ABOVE], animal.outline[node, BELOW]
    leaning = max(above, below) * abs(animal.course[min(node, SEGMENTS - 1), 2])
    return max(animal.outline[node, WIDE], leaning), above, below


@kernel
def _clamp_to_cone(axis: Vector, wanted: Vector, slope: float) -> Vector:
    """The unit vector nearest to `wanted` in the cone about `axis` whose side has this slope."""
    cosine = dot(axis, wanted)
    if cosine > 0 and cosine * cosine * (1 + slope * slope) >= 1:
        return wanted
    return unit(along(axis, slope, unit(along(wanted, -cosine, axis))))


@kernel
def _deflect(
    animal: Animal, walls: Walls, obstacles: np.ndarray, index: int, wanted: Vector, limit: float
) -> Vector:
    """The direction of a segment, turned by a slope of at most `limit` to keep its end free."""
    node = vector(animal.spine[index])
    end = along(node, -animal.length / SEGMENTS, wanted)
    free = nearest_free(animal, walls, obstacles, end, reach_at(animal, index + 1))
    if free == end:
        return wanted
    normal = unit(minus(free, end))
    rise = clamp(dot(minus(node, free), normal) * SEGMENTS / animal.length, 1.0)
    tangent = unit(along(wanted, -dot(wanted, normal), normal))
    grazing = along(scaled(normal, rise), math.sqrt(1 - rise * rise), tangent)
    return _clamp_to_cone(wanted, grazing, limit)


@kernel
def _lateral_angle(animal: Animal, place: float) -> float:
    """The angle between the body and its path: a circular arc, and the tail beat.

    The beat is the travelling wave y = A u² sin 2π(phase − s/λ), with u rising from neck to tail.
    """
    flexible = 1 - animal.rigid
    u, angle = (place - animal.rigid) / flexible, math.tau * (animal.phase - place / WAVELENGTH)
    slope = 2 * u / flexible * math.sin(angle) - u * u * math.tau / WAVELENGTH * math.cos(angle)
    wave = math.atan(animal.beat_amplitude * animal.tail_gain * slope)
    return animal.curvature * (place - animal.rigid) + wave


@kernel
def pose_spine(animal: Animal, walls: Walls, obstacles: np.ndarray) -> None:
    """Pose the spine backward from the head point, which stays where it is.

    Each segment takes over the direction of the one before it at the speed of swimming, which is
    the advection equation, so the body lies along the path. It gives way to walls and rocks.
    """
    segment = animal.length / SEGMENTS
    ahead = direction(animal.yaw + animal.yaw_offset, animal.pitch)
    node = along(vector(animal.position), animal.head * segment, ahead)
    store(animal.spine[0], node)
    passed = min((animal.speed / animal.length + STRAIGHTENING) * STEP * SEGMENTS, 1.0)
    for index in range(SEGMENTS):
        laid = ahead
        if animal.kind == SWIMMER and index >= animal.rigid * SEGMENTS:
            before = vector(animal.course[index])
            course = unit(along(before, passed, minus(ahead, before)))
            course = _deflect(animal, walls, obstacles, index, course, MAX_DEFLECTION)
            ahead = _clamp_to_cone(ahead, course, MAX_BEND)
            swing = _lateral_angle(animal, (index + 0.5) / SEGMENTS)
            aside = (ahead[1], -ahead[0], 0.0)
            laid = unit(along(scaled(ahead, math.cos(swing)), math.sin(swing), aside))
            slack = math.tan(min(abs(swing), math.atan(MAX_FOLD)))
            laid = _deflect(animal, walls, obstacles, index, laid, slack)
        store(animal.course[index], ahead)
        node = along(node, -segment, laid)
        store(animal.spine[index + 1], node)


@kernel
def fold(animal: Animal, walls: Walls, obstacles: np.ndarray) -> None:
    """Bend the tail as far as it takes to fit, for a fish that is wedged across a narrow tank."""
    for index in range(math.ceil(animal.rigid * SEGMENTS), SEGMENTS):
        course = _deflect(animal, walls, obstacles, index, vector(animal.course[index]), MAX_FOLD)
        store(animal.course[index], course)
        node = along(vector(animal.spine[index]), -animal.length / SEGMENTS, course)
        store(animal.spine[index + 1], node)


@kernel
def record(animal: Animal, run: Poses, step: int, row: int) -> None:
    """Write the animal's spine, up vector and gait phase into a run of poses."""
    for node in range(SPINE_NODES):
        store(run.spine[step, row, node], vector(animal.spine[node]))
    store(run.up[step, row], direction(animal.yaw + animal.yaw_offset, animal.pitch + math.pi / 2))
    run.phase[step, row] = animal.phase
