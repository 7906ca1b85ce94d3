"""The occlusion dial: swimming that reaches a requested level, or word of the range that can."""

import copy
import pickle
from collections.abc import Iterator, Sequence
from hashlib import sha256

import numpy as np

from synth.behaviour.camera_views import named_camera
from synth.behaviour.occlusion.controller import ControlInput, OcclusionController, play
from synth.behaviour.occlusion.meter import OcclusionMeter
from synth.behaviour.poses import STEP, Poses
from synth.behaviour.school import School
from synth.bodies.body import Body
from synth.scene.cameras import build_rig
from synth.scene.scene import Scene
from tracking.errors import ShoalError, warn

GOOD, TOLERANCE = 0.01, 0.019
"""A miss that ends the search, and one beyond which it has failed. The promise is 0.02."""
SAMPLING_ERROR = 0.004
"""What is kept in hand when the gauge skips frames."""
HOPELESS = 1.0
"""Seconds of full occlusion too many or too few that no further attempt will make up."""
PLANNED, PLANNED_FRAMES = 20.0, 300
"""The least seconds and frames that are solved at a time, so that a long sequence starts soon."""
EFFORT = 45.0
"""Seconds of sequence that all attempts together may cover, so short ones get more attempts."""
ATTEMPTS = (2, 12)
"""The fewest and the most."""
REMEMBERED = 32
"""Solved scenes that a process keeps."""

_solved: dict[bytes, tuple[list[ControlInput], OcclusionController]] = {}


def steer(school: School, scene: Scene, cast: Sequence[Body]) -> Iterator[Poses]:
    """The school's runs, tick by tick, steered to the scene's occlusion level."""
    wanted, rig = scene.behaviour.occlusion, build_rig(scene)
    if isinstance(wanted, dict):
        cameras = [named_camera(rig, name, "behaviour.occlusion") for name in wanted]
        targets = np.array(list(wanted.values()), float)
    else:
        cameras, targets = list(rig.cameras.values()), np.array([wanted], float)
    gauge = OcclusionMeter(scene, cast, cameras)
    key = _fingerprint(school, gauge)
    if key not in _solved:
        if len(_solved) >= REMEMBERED:
            del _solved[next(iter(_solved))]
        _solved[key] = _search(school, gauge, targets)
    moves, governor = _solved[key]
    return _perform(school, moves, copy.copy(governor))


def _fingerprint(school: School, gauge: OcclusionMeter) -> bytes:
    """A digest of all that the search depends on, which the look of water and light is not."""
    scene = gauge.scene
    settings = scene.model_dump(include={"frames", "fps", "behaviour", "cameras", "rocks"})
    optics = [(c.lens.K, c.lens.distortion, c.R, c.t, repr(c.interface)) for c in gauge.cameras]
    state = school.animals.tobytes(), school.rules, school.walls, school.obstacles, gauge.hulls
    sizes = [(camera.lens.width, camera.lens.height) for camera in gauge.cameras]
    return sha256(pickle.dumps((settings, optics, sizes, state))).digest()


def _search(
    school: School, gauge: OcclusionMeter, targets: np.ndarray
) -> tuple[list[ControlInput], OcclusionController]:
    until = _stretch(gauge.scene)
    tried = []
    for attempt in range(int(np.clip(EFFORT / until, *ATTEMPTS))):
        governor = OcclusionController(school, gauge, targets, attempt)
        tried.append((governor.run(until), governor))
        if not GOOD < governor.error < HOPELESS / until:
            break
    moves, governor = min(tried, key=lambda pair: pair[1].error)
    if governor.error > TOLERANCE - SAMPLING_ERROR * (gauge.stride > 1):
        raise ShoalError(_refusal(school, governor, until))
    return moves, governor


def _refusal(school: School, nearest: OcclusionController, until: float) -> str:
    """Find how low and how high the level goes, and say so."""
    gauge, targets = nearest.gauge, nearest.targets
    ends = [nearest.reached]
    for level in (0.0, 1.0):
        if (targets != level).any():
            governor = OcclusionController(school, gauge, np.full(len(targets), level), 0)
            governor.run(until)
            ends.append(governor.reached)
    low, high = np.min(ends, axis=0), np.max(ends, axis=0)
    named = isinstance(gauge.scene.behaviour.occlusion, dict)
    places = [f" in {camera.name}" for camera in gauge.cameras] if named else [""]

    def listed(form: str, *columns: np.ndarray) -> str:
        rows = zip(places, *columns, strict=True)
        return " and ".join(form.format(*values) + place for place, *values in rows)

    if (targets > high).any():
        remedy = "Ask for less, or use more or larger fish."
    elif (targets < low).any():
        remedy = "Ask for more, or use fewer or smaller fish."
    else:
        apart = " or levels nearer to each other" if len(targets) > 1 else ""
        remedy = f"The nearest was {listed('{:.2f}', nearest.reached)}: use more frames{apart}."
    return (
        f"behaviour.occlusion: {listed('{:g}', targets)} cannot be reached. The range for this "
        f"scene and seed is {listed('{:.2f} to {:.2f}', low, high)}. {remedy}"
    )


def _perform(
    school: School, moves: list[ControlInput], governor: OcclusionController
) -> Iterator[Poses]:
    """Play the solved moves, then solve and play one further stretch after another."""
    while True:
        for move in moves:
            yield from play(school, move, governor.gauge)
        now = school.step * STEP
        if now >= governor.duration:
            moves = governor.run(now + STEP)
            continue
        moves = governor.run(min(now + _stretch(governor.gauge.scene), governor.duration))
        if governor.school.step * STEP >= governor.duration and governor.error > TOLERANCE:
            warn(f"The occlusion level could not be held: it is off by {governor.error:.2f}.")


def _stretch(scene: Scene) -> float:
    return min(scene.frames, max(PLANNED * scene.fps, PLANNED_FRAMES)) / scene.fps
