"""The entry point of behaviour: a scene's poses through time, simulated, steered or replayed."""

from collections.abc import Iterator, Sequence

from synth.behaviour.occlusion.dial import steer
from synth.behaviour.poses import STEP, Poses
from synth.behaviour.replay import replay
from synth.behaviour.school import TICK, School
from synth.behaviour.scripted_paths import warn_of_misses
from synth.bodies.body import Body
from synth.scene.scene import Scene
from tracking.errors import ShoalError


def swim(scene: Scene, bodies: Sequence[Body]) -> Iterator[Poses]:
    """The poses at every `STEP` from time zero on, without end. Bad settings fail at once."""
    behaviour = scene.behaviour
    if behaviour.framing and (behaviour.replay or behaviour.occlusion not in (None, {})):
        raise ShoalError(
            "behaviour.framing steers the animals, and so do behaviour.occlusion and "
            "behaviour.replay. Set behaviour.framing=none to use either."
        )
    if behaviour.occlusion_length is not None and behaviour.occlusion in (None, {}):
        raise ShoalError(
            "behaviour.occlusion_length needs a level to go with it. Add one, as in "
            "--occlusion 0.3."
        )
    if behaviour.replay is not None:
        if behaviour.occlusion is not None or behaviour.encounters:
            raise ShoalError(
                "A replayed recording cannot be steered. Leave out either behaviour.replay, "
                "or behaviour.occlusion and behaviour.encounters."
            )
        return replay(scene, bodies)
    school = School(scene, bodies)
    if behaviour.occlusion in (None, {}):
        return _stream(school, iter(school.tick, None))
    if not bodies:
        raise ShoalError("behaviour.occlusion needs animals to steer. Raise fish.count.")
    return _stream(school, steer(school, scene, bodies))


def _stream(school: School, runs: Iterator[Poses]) -> Iterator[Poses]:
    for run in runs:
        time = school.step * STEP
        warn_of_misses(school.script, school.animals, time - TICK * STEP, time)
        if school.step > 0:
            yield from run.instants()
