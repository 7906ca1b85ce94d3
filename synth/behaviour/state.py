"""Each animal's record for kernels: traits, state and random generator, in cm, s and rad."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from synth.behaviour.outline import measure_outline
from synth.bodies.body import SPINE_NODES, Body
from synth.bodies.gait import Gait
from synth.scene.scene import Scene
from synth.streams import random_stream
from tracking.kernels import kernel

SWIMMER, DRIFTER, CRAWLER, SITTER = range(4)
"""Kinds from CRAWLER on keep to the bottom."""
KINDS = {"swimmer": SWIMMER, "drifter": DRIFTER, "crawler": CRAWLER, "sitter": SITTER}
STIFF_NECK = 0.07
"""Share of the length behind the rigid head in which the mesh would not follow a bend."""
NOBODY = -1
NEAR_OBSTACLES = 6
"""How many rocks and ports an animal heeds at once."""

Animal = Any
"""One record of an array of `ANIMAL`, whose fields a kernel reads as attributes."""
ANIMAL = np.dtype(
    [
        # Traits, in centimetres, seconds and radians.
        ("kind", "i8"),
        ("group", "i8"),
        ("length", "f8"),
        ("head", "f8"),  # from the snout to the head point, in segments of the spine
        ("rigid", "f8"),  # share of the length that does not bend
        ("outline", "f8", (SPINE_NODES, 3)),
        ("reach", "f8"),  # radius of a ball about the middle node that holds the body
        ("girth", "f8"),  # its greatest reach from the spine
        ("stance", "f8"),  # height of the spine over the ground it stands on
        ("cruise", "f8"),  # mean speed
        ("peak", "f8"),  # speed at the end of an ordinary burst
        ("escape", "f8"),
        ("period", "f8"),  # from one burst to the next
        ("burst_time", "f8"),
        ("coast_time", "f8"),
        ("max_turn_rate", "f8"),
        ("max_pitch", "f8"),
        ("beat_rate", "f8"),
        ("beat_amplitude", "f8"),
        ("yaw_offset", "f8"),  # from the direction of travel to that of the body
        ("sociability", "f8"),
        ("depth", "f8"),  # preferred z
        ("well", "f8", (3,)),  # x, y and radius of its well; the radius is 0 without one
        # State.
        ("rng_state", "u8"),
        ("position", "f8", (3,)),  # of the head point
        ("yaw", "f8"),
        ("pitch", "f8"),
        ("speed", "f8"),  # through the water
        ("yaw_rate", "f8"),
        ("aim_yaw", "f8"),
        ("aim_pitch", "f8"),
        ("yaw_drift", "f8"),  # rate at which the aim drifts until the next burst
        ("pace", "f8"),  # desired mean speed through the water
        ("thrust", "f8"),  # acceleration while the burst lasts
        ("burst_left", "f8"),
        ("wait", "f8"),  # until the next burst
        ("alarmed", "?"),  # the next burst is an escape
        ("since_escape", "f8"),
        ("burst_gain", "f8"),  # tail-beat amplitude of the burst, relative to an ordinary one
        ("tail_gain", "f8"),  # that amplitude at this instant; 0 in a coast
        ("phase", "f8"),
        ("curvature", "f8"),  # curvature in a turn, radians a body length
        ("course", "f8", (SPINE_NODES - 1, 3)),  # forward direction of each segment, without beat
        ("spine", "f8", (SPINE_NODES, 3)),
        ("near", "i8", (NEAR_OBSTACLES,)),  # rows of the obstacles within reach, then -1
        ("probe_yaw", "f8"),  # from the aim to the direction tested for walls; for glass surfing
        ("lure", "f8", (3,)),  # the steering force of the occlusion dial or of framing
        ("quarry", "i8"),  # row of the fish that it chases, or NOBODY
        ("axis", "i8"),  # along which it keeps apart from that fish; see `chasing`
        ("side", "f8"),  # and to which side, 1 or -1
        ("eye", "f8", (3,)),  # of the camera with which it may keep in line
        ("scripted", "?"),  # a script leads it, in place of the rules
    ],
    align=True,
)


def make_animals(scene: Scene, bodies: Sequence[Body]) -> np.ndarray:
    """(N,) records with every trait filled in, not yet placed in the water."""
    animals = np.zeros(len(bodies), ANIMAL)
    counts = [group.count for group in scene.groups]
    animals["group"] = np.repeat(np.arange(len(counts)), counts)
    animals["near"], animals["quarry"] = -1, NOBODY
    for row, body in enumerate(bodies):
        rng = random_stream(scene.seed, "motion", row)
        for name, value in (_body_traits(body) | _random_traits(scene, body, rng)).items():
            animals[name][row] = value
    return animals


def _body_traits(body: Body) -> dict[str, Any]:
    gait, outline = body.species.gait, measure_outline(body)
    from_middle = np.abs(np.arange(SPINE_NODES) - SPINE_NODES // 2) / (SPINE_NODES - 1)
    return {
        "kind": KINDS[gait.kind],
        "length": body.length,
        "head": body.head * (SPINE_NODES - 1),
        "rigid": max(body.species.rigid, body.head) + STIFF_NECK if gait.kind == "swimmer" else 1.0,
        "outline": outline,
        "reach": (from_middle * body.length + outline.max(axis=1)).max(),
        "girth": outline.max(),
        "stance": outline[:, -1].max(),
        "escape": gait.escape_speed * body.length,
        "coast_time": gait.coast_time,
        "max_turn_rate": math.radians(gait.turn_rate),
        "max_pitch": math.radians(gait.pitch),
        "beat_rate": gait.beat_rate,
        "beat_amplitude": gait.beat_amplitude,
        "yaw_offset": math.pi / 2 if gait.sideways and gait.kind == "crawler" else 0.0,
    }


def _random_traits(scene: Scene, body: Body, rng: np.random.Generator) -> dict[str, Any]:
    gait, rules = body.species.gait, scene.behaviour
    speed, rate, sociability, depth = rules.variation * np.clip(rng.standard_normal(4), -1.9, 1.9)
    cruise = gait.speed * body.length * rules.speed * (1 + speed)
    period = 1 / (gait.burst_rate * (1 + rate))
    (_, _, top), (_, _, bottom) = scene.bounds
    return {
        "cruise": cruise,
        "pace": cruise,
        "peak": cruise / _mean_over_peak(gait, period),
        "period": period,
        "burst_time": gait.burst_share * period,
        "sociability": 1 + sociability,
        "depth": top + (bottom - top) * np.clip(rules.depth + depth / 2, 0, 1),
        "rng_state": rng.integers(2**63),
    }


def _mean_over_peak(gait: Gait, period: float) -> float:
    """Mean speed over peak speed of a linear rise followed by an exponential coast."""
    left = math.exp(-(1 - gait.burst_share) * period / gait.coast_time)
    return gait.burst_share * (1 + left) / 2 + gait.coast_time * (1 - left) / period


@kernel
def uniform(animal: Animal) -> float:
    """The animal's next random number in (0, 1), by SplitMix64 (Steele et al., 2014).

    The generator's state is part of the record, so a copy of the records has the same future.
    """
    animal.rng_state += np.uint64(0x9E3779B97F4A7C15)
    bits = animal.rng_state
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@kernel
def normal(animal: Animal) -> float:
    """The animal's next standard normal number, by the Box-Muller transform."""
    return math.sqrt(-2 * math.log(uniform(animal))) * math.cos(math.tau * uniform(animal))
