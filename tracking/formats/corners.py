"""corners.json: a measured tank, and where each camera sees its corners, in cm and px."""

from pathlib import Path
from typing import Any

import numpy as np

from tracking.errors import ShoalError, suggest, warn
from tracking.formats.camera_names import check_camera_names
from tracking.formats.rig_json import blaming, check_keys, number
from tracking.geometry.arrays import finite
from tracking.geometry.control_points import ControlPoints, RigMeasurements
from tracking.geometry.interfaces import GLASS_INDEX, WATER_INDEX
from tracking.geometry.rig import WaterVolume
from tracking.geometry.tank import FACES, landmarks, window

_LARGE_TANK = (
    200.0  # cm; an assumption: tanks this long and a quarter as deep are rarer than the slip
)
_THICKEST = 0.1  # of the longest side


def is_corners(data: Any) -> bool:
    """Whether parsed JSON is meant as a corners.json."""
    return isinstance(data, dict) and "tank" in data


def tank_from_options(size: str, glass: float) -> dict[str, Any]:
    """The file's `tank` for the options `--tank`, which has two sizes if round, and `--glass`."""
    try:
        sides = [float(side) for side in size.lower().replace("×", "x").split("x")]
    except ValueError:
        sides = []
    if len(sides) not in (2, 3):
        raise ShoalError(
            f"--tank {size}: give centimetres as in 29x29x15, or 30x15 if it is round."
        )
    tank = {
        "shape": "box" if len(sides) == 3 else "cylinder",
        "size": [sides[0], *sides[-2:]],
        "glass": glass,
        "glass_index": GLASS_INDEX,
        "water_index": WATER_INDEX,
    }
    with blaming("--tank and --glass"):
        parse_tank(tank)
    return tank


def parse_tank(tank: dict[str, Any]) -> tuple[WaterVolume, float]:
    """The water and the glass's thickness in the file's `tank`; a ValueError if they are wrong."""
    check_keys(tank, ["shape", "size", "glass", "glass_index", "water_index"])
    size, glass = finite(tank["size"], (3,), "size"), number(tank["glass"], "glass")
    if size.min() <= 0 or glass < 0:
        raise ValueError("the tank's sizes must be above 0, and its glass 0 or more")
    water = WaterVolume(np.zeros(3), size, tank.get("shape", "box"))
    if water.shape == "cylinder" and size[0] != size[1]:
        raise ValueError("a cylinder's first two sizes are its diameter. Make them equal.")
    if glass > _THICKEST * size.max():
        raise ValueError(
            f"glass of {glass:g} cm is too thick for a tank of {size.max():g} cm. If that is in "
            "millimetres, give it in centimetres."
        )
    if size.min() >= _LARGE_TANK / 4 and size.max() >= _LARGE_TANK:
        given, meant = ("×".join(f"{side:g}" for side in sides) for sides in (size, size / 10))
        warn(
            f"The tank is {given} centimetres. If that is in millimetres, give {meant}.",
            "units-doubtful",
        )
    return water, glass


def survey_from_data(data: dict[str, Any], path: Path) -> RigMeasurements:
    """The survey in `data`, which was read from `path`."""
    with blaming(path):
        check_keys(data, ["format_version", "tank", "cameras"])
        check_camera_names(data["cameras"].keys(), path)
        tank = data["tank"]
        water, glass = parse_tank(tank)
        glass_index = number(tank.get("glass_index", GLASS_INDEX), "glass_index")
        water_index = number(tank.get("water_index", WATER_INDEX), "water_index")
    places = landmarks(water, glass)
    survey = RigMeasurements(str(path), water, {}, {}, {})
    for name, entry in data["cameras"].items():
        with blaming(path, f"camera '{name}'"):
            check_keys(entry, ["size", "through", "corners"])
            if (face := str(entry["through"])) not in FACES:
                raise ValueError(f"unknown face {face[:70]!r}. {suggest(face, FACES)}")
            survey.interfaces[name] = window(water, face, glass, glass_index, water_index)
            check_keys(entry["corners"], places)
            marked = {key: at for key, at in entry["corners"].items() if at is not None}
            pixels = [finite(at, (2,), key) for key, at in marked.items()]
            points = [places[key] for key in marked]
            survey.marks[name] = ControlPoints(list(marked), np.array(points), np.array(pixels))
            if "size" in entry:
                width, height = finite(entry["size"], (2,), "size")
                survey.sizes[name] = int(width), int(height)
    return survey
