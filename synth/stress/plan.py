"""The cases of a sweep: one scene for each level and seed, all checked before any is rendered."""

import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from synth.datasets.limits import MAX_CASES
from synth.datasets.plan import fitted_scene
from synth.scene.loading import load_recipe, with_overrides
from synth.scene.scene import Scene
from synth.streams import random_stream
from synth.stress.detections import FITTED, DetectorFaults
from tracking.errors import ShoalError
from tracking.geometry.rig import Rig

OCCLUSION = "behaviour.occlusion"
CALIBRATION_ERROR = "calibration_error"
"""Not a key of the scene: the degrees by which each camera is turned in the trackers' rig."""
TURBIDITY = "turbidity"
"""Not a key of the scene: a factor on the attenuation and forward scatter of its water."""

SHORT_KEYS = {"occlusion": OCCLUSION, "fish": "fish.count"}
_HIGHEST = {CALIBRATION_ERROR: 45, TURBIDITY: 100}


@dataclass(frozen=True)
class Case:
    """One level and seed. Cases that differ only in calibration error share their sequence."""

    level: Any
    scene: Scene
    calibration_error: float
    name: str
    sequence: str
    faults: DetectorFaults = FITTED

    def trackers_rig(self, rig: Rig) -> Rig:
        """`rig` with each camera turned by the calibration error, in a random direction."""
        cameras = {}
        for name, camera in rig.cameras.items():
            bearing = random_stream(self.scene.seed, "calibration error", name).uniform(0, math.tau)
            axis = np.array([math.cos(bearing), math.sin(bearing), 0])
            turn = Rotation.from_rotvec(axis * self.calibration_error, degrees=True).as_matrix()
            cameras[name] = replace(camera, R=turn @ camera.R, t=turn @ camera.t)
        return replace(rig, cameras=cameras)


def plan_cases(
    scene: Scene | str | Path,
    overrides: dict[str, Any],
    key: str,
    levels: Sequence[Any],
    seeds: int,
) -> list[Case]:
    """Every level of `key` with `seeds` seeds, counting up from the scene's own."""
    if seeds < 1 or not levels or len(levels) * seeds > MAX_CASES:
        raise ShoalError(
            f"A sweep has from 1 to {MAX_CASES:,} sequences, not {len(levels)} levels times "
            f"{seeds} seeds. Change the levels or --seeds."
        )
    if key == "seed":
        raise ShoalError("Every level is run with several seeds already. Use --seeds.")
    if any(level in levels[:place] for place, level in enumerate(levels)):
        raise ShoalError(f"A level of {key} is given twice. Give each once.")
    cases = []
    others = {name: value for name, value in overrides.items() if name != key}
    for level in levels:
        if key in _HIGHEST and not (isinstance(level, int | float) and 0 <= level <= _HIGHEST[key]):
            raise ShoalError(f"{key} is {level}. Give a number from 0 to {_HIGHEST[key]}.")
        recipe = load_recipe(scene, others if key in _HIGHEST else others | {key: level})
        first = recipe.draw().seed
        cases += [
            _case(fitted_scene(recipe, seed), key, level) for seed in range(first, first + seeds)
        ]
    return cases


def _case(scene: Scene, key: str, level: Any) -> Case:
    if not any(group.count for group in scene.groups):
        raise ShoalError(f"At {key} = {level} there is no animal to track. Raise fish.count.")
    if key == TURBIDITY:
        scene = _with_turbidity(scene, level)
    digest = hashlib.sha256(scene.model_dump_json().encode()).hexdigest()[:8]
    sequence = f"seed{scene.seed}_{digest}"
    name = f"{slug(f'{level:.12g}' if isinstance(level, float) else str(level))}_{sequence}"
    if key == CALIBRATION_ERROR:
        return Case(level, scene, level, name, sequence)
    return Case(level, scene, 0.0, name, name)


def _with_turbidity(scene: Scene, factor: float) -> Scene:
    water = scene.water
    if not any(water.attenuation):
        raise ShoalError(f"{TURBIDITY} multiplies water.attenuation, which is 0 here. Set it.")
    changes = {
        "water.attenuation": [factor * value for value in water.attenuation],
        "water.forward_scatter": factor * water.forward_scatter,
    }
    return with_overrides(scene, changes)


def slug(text: str) -> str:
    """A user's text as a harmless part of a folder's name."""
    return re.sub(r"[^A-Za-z0-9.-]+", "-", text)[-40:].strip(".") or "-"
