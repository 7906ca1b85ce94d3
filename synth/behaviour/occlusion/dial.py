"""The occlusion dial: runs the controller until it meets a level, or reports the feasible range."""

import copy
import pickle
from collections.abc import Iterator, Sequence
from hashlib import sha256

import numpy as np

from synth.behaviour.camera_views import named_camera
from synth.behaviour.occlusion.controller import ControlInput, OcclusionController, simulate
from synth.behaviour.occlusion.meter import OcclusionMeter
from synth.behaviour.poses import STEP, Poses
from synth.behaviour.school import School
from synth.bodies.body import Body
from synth.scene.cameras import build_rig
from synth.scene.scene import Scene
from tracking.errors import ShoalError, warn

GOOD_ERROR, TOLERANCE = 0.01, 0.019
"""An error that ends the search, and one beyond which it has failed. The promise is 0.02."""
GOOD_LENGTH_ERROR, LENGTH_TOLERANCE = 0.08, 0.14
"""The same for the length of occlusions, as a share of it. The promise is 0.15."""
SAMPLING_ERROR = 0.004
"""The margin on that tolerance when the meter skips frames."""
MAX_DEFICIT = 1.0
"""Seconds of integrated error that no further attempt will make up."""
PLANNED, PLANNED_FRAMES = 20.0, 300
"""The least seconds and frames that are solved at a time, so that a long sequence starts soon."""
SEARCH_BUDGET = 45.0
"""Seconds of sequence that all attempts together may cover, so short ones get more attempts."""
ATTEMPTS = (2, 12)
"""The fewest and the most."""
CACHE_SIZE = 32
"""Solved scenes that a process keeps."""

_solved: dict[bytes, tuple[list[ControlInput], OcclusionController]] = {}


class UnreachableOcclusionError(ShoalError):
    """The fish of a valid scene cannot be steered to its level or length of occlusion."""


def steer(school: School, scene: Scene, bodies: Sequence[Body]) -> Iterator[Poses]:
    """The school's runs, tick by tick, steered to the scene's occlusion level."""
    wanted, rig = scene.behaviour.occlusion, build_rig(scene)
    if isinstance(wanted, dict):
        cameras = [named_camera(rig, name, "behaviour.occlusion") for name in wanted]
        targets = np.array(list(wanted.values()), float)
    else:
        cameras, targets = list(rig.cameras.values()), np.array([wanted], float)
    meter = OcclusionMeter(scene, bodies, cameras)
    key = _fingerprint(school, meter)
    if key not in _solved:
        if len(_solved) >= CACHE_SIZE:
            del _solved[next(iter(_solved))]
        _solved[key] = _search(school, meter, targets)
    actions, control = _solved[key]
    return _execute(school, actions, copy.copy(control))


def _fingerprint(school: School, meter: OcclusionMeter) -> bytes:
    """A digest of all that the search depends on, which leaves out water and light."""
    scene = meter.scene
    settings = scene.model_dump(include={"frames", "fps", "behaviour", "cameras", "rocks"})
    optics = [(c.lens.K, c.lens.distortion, c.R, c.t, repr(c.interface)) for c in meter.cameras]
    state = school.animals.tobytes(), school.rules, school.walls, school.obstacles, meter.meshes
    sizes = [(camera.lens.width, camera.lens.height) for camera in meter.cameras]
    return sha256(pickle.dumps((settings, optics, sizes, state))).digest()


def _search(
    school: School, meter: OcclusionMeter, targets: np.ndarray
) -> tuple[list[ControlInput], OcclusionController]:
    until = _horizon(meter.scene)
    tried = []
    for attempt in range(int(np.clip(SEARCH_BUDGET / until, *ATTEMPTS))):
        control = OcclusionController(school, meter, targets, attempt)
        tried.append((control.run(until), control))
        good = control.error <= GOOD_ERROR and control.length_error <= GOOD_LENGTH_ERROR
        if good or (attempt and control.error >= MAX_DEFICIT / until):
            break
    actions, control = min(tried, key=lambda pair: _miss(pair[1]))
    if _miss(control) > 1:
        explain = _length_message if control.length else _range_message
        raise UnreachableOcclusionError(explain(school, control, until))
    return actions, control


def _miss(control: OcclusionController) -> float:
    """The larger of the errors of level and length, over its tolerance."""
    tolerance = TOLERANCE - SAMPLING_ERROR * (control.meter.stride > 1)
    return max(control.error / tolerance, control.length_error / LENGTH_TOLERANCE)


def _length_message(school: School, nearest: OcclusionController, until: float) -> str:
    levels = nearest.targets, nearest.reached
    wanted, reached = (" and ".join(f"{level:.2f}" for level in each) for each in levels)
    length = np.nan_to_num(nearest.length_reached)
    return (
        f"behaviour.occlusion_length: {nearest.length:g} s at a level of {wanted} cannot be "
        f"reached. The nearest for this scene and seed is {length:.2f} s at {reached}. Ask for "
        "values nearer to those, or use more frames."
    )


def _range_message(school: School, nearest: OcclusionController, until: float) -> str:
    """The message for a level that is out of reach, with the lowest and highest that are not."""
    meter, targets = nearest.meter, nearest.targets
    ends = [nearest.reached]
    for level in (0.0, 1.0):
        if (targets != level).any():
            control = OcclusionController(school, meter, np.full(len(targets), level), 0)
            control.run(until)
            ends.append(control.reached)
    low, high = np.min(ends, axis=0), np.max(ends, axis=0)
    named = isinstance(meter.scene.behaviour.occlusion, dict)
    places = [f" in {camera.name}" for camera in meter.cameras] if named else [""]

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


def _execute(
    school: School, actions: list[ControlInput], control: OcclusionController
) -> Iterator[Poses]:
    """Simulate the solved inputs, then solve and simulate one further horizon after another."""
    while True:
        for action in actions:
            yield from simulate(school, action, control.meter)
        now = school.step * STEP
        if now >= control.duration:
            actions = control.run(now + STEP)
            continue
        actions = control.run(min(now + _horizon(control.meter.scene), control.duration))
        ended = control.school.step * STEP >= control.duration
        if ended and control.error > TOLERANCE:
            warn(f"The occlusion level could not be held: it is off by {control.error:.2f}.")
        if ended and control.length_error > LENGTH_TOLERANCE:
            warn(f"The occlusion length could not be held: it is {control.length_reached:.2f} s.")


def _horizon(scene: Scene) -> float:
    return min(scene.frames, max(PLANNED * scene.fps, PLANNED_FRAMES)) / scene.fps
