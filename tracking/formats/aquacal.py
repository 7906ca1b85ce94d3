"""AquaCal's calibration.json: cameras above one surface, in metres from a reference camera."""

from pathlib import Path
from typing import Any

from tracking.formats.camera_names import check_camera_names
from tracking.formats.lens_models import choose_model, model_entries
from tracking.formats.rig_json import blaming, number, rig_from_data
from tracking.geometry.arrays import finite
from tracking.geometry.rig import Rig

_CM_PER_METRE = 100.0


def is_aquacal(data: Any) -> bool:
    """Whether parsed JSON is laid out as AquaCal writes it."""
    return isinstance(data, dict) and {"version", "cameras", "interface"} <= data.keys()


def aquacal_rig(data: dict[str, Any], path: Path, model: str | None = None) -> Rig:
    """The rig in centimetres, with the origin moved down to the water's surface."""
    with blaming(path):
        check_camera_names(data["cameras"], path)
        levels = {
            name: _CM_PER_METRE * number(entry["water_z"], "water_z")
            for name, entry in data["cameras"].items()
        }
        optics = data["interface"]
        index = number(optics["n_water"], "n_water") / max(number(optics["n_air"], "n_air"), 1)
        surface = {"type": "flat", "normal": optics["normal"], "water_index": index}
    origin = next(iter(levels.values()))
    cameras = {}
    for name, entry in data["cameras"].items():
        with blaming(path, f"camera '{name}'"):
            rotation = finite(entry["extrinsics"]["R"], (3, 3), "R")
            shift = _CM_PER_METRE * finite(entry["extrinsics"]["t"], (3,), "t")
            cameras[name] = {
                **(lens := _lens(entry["intrinsics"])),
                "model": choose_model(lens | model_entries(entry["intrinsics"]), path, model, name),
                "R": rotation,
                "t": shift + origin * rotation[:, 2],
                "interface": {**surface, "point": [0, 0, levels[name] - origin]},
            }
    return rig_from_data({"cameras": cameras}, path)


def _lens(entry: dict[str, Any]) -> dict[str, Any]:
    width, height = finite(entry["image_size"], (2,), "image_size")
    return {"width": width, "height": height, "K": entry["K"], "distortion": entry["dist_coeffs"]}
