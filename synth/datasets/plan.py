"""Which scenes a dataset holds: for each sequence, the first draw of a recipe that fits."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from synth.behaviour.replay import fit_to_recording
from synth.behaviour.spawn import check_room
from synth.bodies.body import Body
from synth.bodies.individuals import make_individuals
from synth.datasets.limits import MAX_SEQUENCES, MAX_STRIDE, check_count
from synth.datasets.redraws import (
    SEEDS,
    Rejection,
    check_cameras_are_free,
    first_feasible,
    starting_in_view,
)
from synth.render.frame import Frame
from synth.scene.cameras import fit_to_rig
from synth.scene.keys import Key, is_path
from synth.scene.loading import InfeasibleSceneError, Recipe, with_overrides
from synth.scene.random_ranges import merge
from synth.scene.scene import Scene
from synth.streams import random_stream
from tracking.errors import ShoalError

T = TypeVar("T")

_FIRST_EFFORT, _EFFORT = 60, 300
"""Failed draws allowed. The first sequence gets fewer, so that a hopeless recipe fails soon."""
_STEERING_COST = 5  # failed draws that one failure to frame, or to reach an occlusion, counts as


def fitted_scene(recipe: Recipe, seed: int | None = None) -> Scene:
    """A drawing, with the tank of its rig file and the animals and length of its replay."""
    return fit_to_recording(fit_to_rig(recipe.draw(seed)), keep_frames=recipe.fixes_frames())


@dataclass(frozen=True, eq=False)
class StartedSequence:
    """A scene that can be made, with its frames still to render, and the draws rejected for it."""

    scene: Scene
    individuals: list[Body]
    frames: Iterator[Frame]
    rejected: list[Rejection]


@dataclass(frozen=True)
class Plan:
    """An endless list of scenes. Each has a seed, and so animals, of its own.

    Attributes:
        stride: Frames of the recipe for each one that is kept.
    """

    recipe: Recipe
    stride: int = 1

    def __post_init__(self) -> None:
        check_count("--stride", self.stride, MAX_STRIDE)

    @property
    def seed(self) -> int:
        """The seed of the whole dataset."""
        return self.recipe.seed

    def sequence_seed(self, index: int) -> int:
        """Seeds run on from a random start, so cycles take turns and datasets share no animal."""
        return self._first_seed + index

    def scene(self, index: int) -> Scene:
        """The first valid draw for the sequence at `index`, from 0. `start` may reject it."""
        return self._first_feasible(index, self._draw)[0]

    def start(
        self, index: int, render: Callable[[Scene, list[Body]], Iterator[Frame]]
    ) -> StartedSequence:
        """Draw the sequence at `index` until `render(scene, individuals)` accepts it."""

        def attempt(seed: int) -> StartedSequence:
            scene = self._draw(seed)
            individuals, cost = make_individuals(scene), 1
            try:
                check_cameras_are_free(scene)
                check_room(scene, individuals)
                framed = bool(individuals) and scene.behaviour.framing is not None
                cost = _STEERING_COST if framed or scene.behaviour.occlusion is not None else 1
                frames = render(scene, individuals)
                frames = starting_in_view(frames) if framed else frames
                return StartedSequence(scene, individuals, frames, [])
            except ShoalError as error:
                failure = InfeasibleSceneError(str(error))
                failure.cost = cost
                raise failure from error

        started, rejected = self._first_feasible(index, attempt)
        return replace(started, rejected=rejected)

    def _first_feasible(self, index: int, make: Callable[[int], T]) -> tuple[T, list[Rejection]]:
        effort = _EFFORT if index else _FIRST_EFFORT
        return first_feasible(self.sequence_seed(index), make, effort, f"sequence {index + 1}")

    def _draw(self, seed: int) -> Scene:
        scene = fitted_scene(self.recipe, seed)
        if self.stride == 1:
            return scene
        if scene.behaviour.replay is not None:
            raise ShoalError("A replay keeps every frame of its recording. Leave --stride out.")
        try:
            # Swimming does not depend on the frame rate, so these are every stride-th frame.
            return with_overrides(scene, {"fps": scene.fps / self.stride})
        except ShoalError:
            raise ShoalError(
                f"--stride {self.stride} leaves too few of {scene.fps:g} frames a second. Lower it."
            ) from None

    def identity(self, count: int) -> dict[str, Any]:
        """What decides the first `count` scenes, all of which are validated on the way.

        The recipe as written lets a change be named; the digests catch whatever it misses.
        """
        check_count("--sequences", count, MAX_SEQUENCES)
        written: dict[str, Any] = {}
        for layer in self.recipe.layers:
            value = layer.value
            for part in reversed(layer.key):
                value = {str(part): value}
            written = merge(written, value)
        written.pop("seed", None)
        drawn = hashlib.sha256()
        inputs: set[str] = set()
        for scene in map(self.scene, range(count)):
            drawn.update(scene.model_dump_json().encode())
            inputs.update(_paths(scene.model_dump(mode="json")))
        return {
            "seed": self.seed,
            "stride": self.stride,
            "scene": written,
            "digest of file": {name: _digest(Path(name)) for name in sorted(inputs)},
            "digest of the scenes": drawn.hexdigest()[:16],
        }

    @cached_property
    def _first_seed(self) -> int:
        return int(random_stream(self.seed, "dataset").integers(SEEDS))


def _paths(values: dict[str, Any], key: Key = ()) -> Iterator[str]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _paths(value, (*key, name))
        elif isinstance(value, str) and is_path((*key, name), value):
            yield value


def _digest(path: Path) -> str:
    """Of a file, or of the rig and tracks that a folder may stand for."""
    if not path.exists():
        raise ShoalError(f"{path} does not exist. Check the path in the scene.")
    patterns = ("*.json", "*.csv", "gt.txt", "gt/gt.txt", "truth/tracks_3d.csv")
    inside = sorted(file for pattern in patterns for file in path.glob(pattern))
    digest = hashlib.sha256()
    for file in inside if path.is_dir() else [path]:
        with file.open("rb") as stream:
            digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()[:16]
