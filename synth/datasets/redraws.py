"""Rejection sampling of scenes: a draw that cannot be made is followed by one of another seed."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import TypeVar

import numpy as np

from synth.bodies.props import rock_ellipsoids, scenery
from synth.render.frame import Frame
from synth.scene.cameras import build_rig
from synth.scene.loading import InfeasibleSceneError
from synth.scene.scene import Scene
from synth.streams import random_stream
from tracking.errors import ShoalError

T = TypeVar("T")

SEEDS = 2**52
"""JSON readers hold such numbers exactly."""

_CYCLES = math.lcm(*range(1, 23))  # seeds this far apart take the same turn in any usual cycle
_SAME_TURN = 12  # draws, after which a sequence's turn in the cycles may be what does not fit
_IN_VIEW = 0.5  # the visibility at which an animal counts as shown; an assumption


@dataclass(frozen=True)
class Rejection:
    """A draw that could not be made, and why."""

    seed: int
    cause: str


def first_feasible(
    seed: int, make: Callable[[int], T], effort: int, name: str
) -> tuple[T, list[Rejection]]:
    """What `make` gives for `seed`, or for the first of the seeds that follow from it to fit.

    Args:
        effort: The most to spend on failures, in units of `InfeasibleSceneError.cost`.
        name: What the scene is for, in the message if no draw fits.
    """
    rejected: list[Rejection] = []
    while effort > 0:
        drawn = _seed(seed, len(rejected))
        try:
            return make(drawn), rejected
        except InfeasibleSceneError as error:
            rejected.append(Rejection(drawn, str(error)))
            effort -= error.cost
    raise ShoalError(
        f"No scene for {name} could be made in {len(rejected)} draws. With seed {seed}: "
        f"{rejected[0].cause}"
    )


def check_cameras_are_free(scene: Scene) -> None:
    """Refuse a camera inside a rock, by the winding number of the rock's mesh around it."""
    rocks = rock_ellipsoids(scene)
    for name, camera in build_rig(scene).cameras.items() if rocks else ():
        if all(np.linalg.norm((camera.centre - rock.centre) / rock.size) > 0.5 for rock in rocks):
            continue
        for mesh in scenery(scene).rocks:
            if abs(_winding_number(mesh.vertices[mesh.skin.faces] - camera.centre)) > 0.5:
                raise ShoalError(f"The camera '{name}' is inside a rock. Move one of them.")


def starting_in_view(frames: Iterator[Frame]) -> Iterator[Frame]:
    """The same frames, refused unless the first camera plainly shows an animal in the first."""
    first = next(frames)
    name, view = next(iter(first.views.items()))
    if all(label.faint or label.visibility < _IN_VIEW for label in view.labels):
        raise ShoalError(
            f"behaviour.framing brings no animal into the view of '{name}': all are hidden, faint "
            "or outside it. Use clearer water, a thinner habitat or larger animals."
        )
    return chain([first], frames)


def _seed(first: int, attempt: int) -> int:
    if not attempt:
        return first
    seed = int(random_stream(first, "redraw", attempt).integers(SEEDS))
    return seed - seed % _CYCLES + first % _CYCLES if attempt < _SAME_TURN else seed


def _winding_number(triangles: np.ndarray) -> float:
    """Of (F, 3, 3) triangles about the origin, by Van Oosterom and Strackee's solid angle."""
    a, b, c = np.moveaxis(triangles / (np.linalg.norm(triangles, axis=2)[..., None] + 1e-12), 1, 0)
    volume, spread = (a * np.cross(b, c)).sum(axis=1), 1 + (a * b + b * c + c * a).sum(axis=1)
    return float(np.arctan2(volume, spread).sum() / (2 * math.pi))
