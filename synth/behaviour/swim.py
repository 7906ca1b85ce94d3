"""The one way in: from a scene and its bodies to their poses through time."""

from collections.abc import Iterator, Sequence

from synth.behaviour.poses import Poses
from synth.behaviour.school import School
from synth.bodies.body import Body
from synth.scene.scene import Scene


def swim(scene: Scene, cast: Sequence[Body]) -> Iterator[Poses]:
    """The poses at every `STEP` from time zero on, without end."""
    school = School(scene, cast)
    school.warm_up()
    return _stream(school)


def _stream(school: School) -> Iterator[Poses]:
    while True:
        run = school.advance(12)
        yield from map(Poses, run.spine, run.up, run.phase, run.present)
