"""A twin's estimates, and the commented scene file that holds them with their ranges."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_args

import numpy as np

from synth.scene.environment import Wall
from synth.scene.loading import Recipe, load_recipe
from synth.twin.geometry import Geometry
from synth.twin.species import AMBIENT
from tracking.formats.rig import RIG_FILE

SCENE_FILE, BACKGROUNDS = "scene.toml", "backgrounds"

# Assumptions: how far each range reaches to either side, as a share.
_LENGTH, _SPEED, _COUNT, _SENSOR = 0.05, 0.08, 0.2, 0.2
_SPACING, _COHESION, _SEPARATION = 1.1, 0.55, 1.2  # at a `closeness` of 0

_Line = tuple[str, Any, str]
"""A key, its value and a comment."""


@dataclass
class SceneEstimates:
    """What goes into a twin's scene. The keys that share a name with a scene's mean the same.

    Attributes:
        closed: Whether the number of fish is fixed.
        closeness: From about -1.5 to 1.5: one dial for spacing, cohesion and separation.
        haze: The optical depth in front of a usual fish.
        tint_range: How far the range of the tint reaches, as a share.
        backgrounds: By camera, the keys of its background.
        notes: What was assumed.
    """

    name: str
    frames: int
    fps: float
    geometry: Geometry
    species: str
    closed: bool
    count: float
    length: float
    seed: int = 0
    speed: float = 1.0
    closeness: float = 0.0
    alignment: float = 1.0
    wander: float = 35.0
    tint: float = 1.0
    tint_range: float = 0.03
    haze: float = 0.0
    colour: np.ndarray = field(default_factory=lambda: np.full(3, 0.5))
    blur: float = 0.8
    noise: float = 1.0
    quality: int = 90
    monochrome: bool = False
    reflections: bool = False
    occlusion: float = 0.0
    backgrounds: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def write(self, folder: Path) -> Recipe:
        """Write the scene file, and load it as any command would."""
        (folder / SCENE_FILE).write_text(self._text(), encoding="utf-8", newline="\n")
        return load_recipe(folder / SCENE_FILE)

    def _text(self) -> str:
        head = [
            "The twin of a clip. Edit it freely, and move it only with its folder.",
            "Lengths are in centimetres, and z points down. Each sequence draws from the ranges.",
            *self.notes,
        ]
        text = "".join(f"# {line}\n" for line in head)
        for table, lines in self._tables().items():
            text += f"\n[{table}]\n" if table else "\n"
            for key, value, comment in lines:
                line = f"{key} = {_toml(value)}"
                text += f"{line:<36}  # {comment}\n" if comment else f"{line}\n"
        return text

    def _tables(self) -> dict[str, list[_Line]]:
        place, close = self.geometry, self.closeness
        top: list[_Line] = [
            ("description", f"The twin of {self.name}", ""),
            ("seed", self.seed, "the draw that is most like the clip"),
            ("frames", self.frames, ""),
            ("fps", self.fps, ""),
        ]
        tables = {"": top}
        if place.camera is None:
            top.append(("rig", RIG_FILE, ""))
        if place.in_tank:
            tables["tank"] = [
                ("size", place.high, "the rig's"),
                ("lined", get_args(Wall), "assumed, but for windows; a wall left out is a mirror"),
                ("reflections", self.reflections, "whether much moves outside the tracks"),
            ]
        else:
            tables["sea"] = [
                ("low", place.low, "the fish keep between these corners"),
                ("high", place.high, ""),
                ("depth", float(np.ceil(place.high[2] + 3000)), "the seabed is out of the way"),
            ]
        count = max(round(self.count), 1)
        counts = [max(round(count * (1 + side * _COUNT)), 1) for side in (-1, 1)]
        fixed = self.closed or counts[0] == counts[1]
        tables["fish"] = [
            ("species", self.species, "shape, skins and gait"),
            (
                "count",
                count if fixed else {"range": counts},
                "" if fixed else "not all are in view",
            ),
            ("length", _around(self.length, _LENGTH), "" if place.scaled else "no scale is known"),
            ("tint", _around(np.full(3, self.tint), self.tint_range, 3), "sets their contrast"),
        ]
        tables["behaviour"] = [
            ("speed", _around(self.speed, _SPEED, 10), "times the species' own"),
            ("spacing", _SPACING * np.exp(-close), "these three set how often fish overlap"),
            ("cohesion", _COHESION * np.exp(1.3 * close), ""),
            ("separation", _SEPARATION * np.exp(-0.5 * close), ""),
            ("# occlusion", round(self.occlusion, 2), "remove the first # to steer to this level"),
            ("alignment", self.alignment, "from how alike their headings are"),
            ("wander", self.wander, ""),
            ("depth", place.depth, "0 is the top of the water and 1 its bottom"),
            ("wall_following", 0.3, "assumed; only a tank has walls"),
        ]
        water = place.water * (1 if place.scaled else self.length / place.length) / 100
        tables["water"] = [
            (
                "attenuation",
                np.full(3, min(self.haze / water, 100)),
                "per metre: how fish fade with distance",
            ),
            ("colour", self.colour, "shows only without the background"),
        ]
        tables["light"] = [
            ("ambient", AMBIENT, "the skins hold the real shading"),
            ("overhead", 0, ""),
        ]
        tables["sensor"] = [
            ("exposure", 0, "motion blur is part of the blur"),
            ("blur", _around(self.blur, _SENSOR, 50), "px, from the fish's edges"),
            ("shot_noise", _around(self.noise, _SENSOR, 50), "grey levels"),
            ("read_noise", 0, ""),
            ("monochrome", self.monochrome, ""),
            ("quality", self.quality, "from how strongly the clip is compressed"),
        ]
        for name, keys in self.backgrounds.items():
            if place.camera is not None:
                tables[f"cameras.{_toml(name)}"] = [(k, v, "") for k, v in place.camera.items()]
            tables[f"backgrounds.{_toml(name)}"] = [(k, v, _ABOUT[k]) for k, v in keys.items()]
        return tables


_ABOUT = {
    "picture": "the view without fish",
    "cover": "white hides fish; paint in more if you know it",
    "gain": "on the fish's light in this camera",
}


def _around(value: float | np.ndarray, share: float, most: float = np.inf) -> dict[str, Any]:
    return {"range": [np.minimum(np.multiply(value, 1 + side * share), most) for side in (-1, 1)]}


def _toml(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, str):
        value = "".join(each if each.isprintable() else "?" for each in value)
    return json.dumps(
        float(f"{value:.5g}") if isinstance(value, float) else value, ensure_ascii=False
    )
