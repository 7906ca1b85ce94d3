"""AquaCal's calibration.json: cameras above one surface, in metres from a reference camera."""

from pathlib import Path
from typing import Any

import numpy as np

from tracking.errors import warn
from tracking.formats.camera_names import check_camera_names
from tracking.formats.rig_json import blaming, number, rig_from_data
from tracking.geometry.arrays import Array, finite
from tracking.geometry.rig import Rig

_CM_PER_METRE = 100.0
_WIDEST_FISHEYE = np.radians(80.0)  # a lens that divides by z cannot reach 90°


def is_aquacal(data: Any) -> bool:
    """Whether parsed JSON is laid out as AquaCal writes it."""
    return isinstance(data, dict) and {"version", "cameras", "interface"} <= data.keys()


def aquacal_rig(data: dict[str, Any], path: Path) -> Rig:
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
                **_lens(name, entry["intrinsics"]),
                "R": rotation,
                "t": shift + origin * rotation[:, 2],
                "interface": {**surface, "point": [0, 0, levels[name] - origin]},
            }
    return rig_from_data({"cameras": cameras}, path)


def _lens(name: str, entry: dict[str, Any]) -> dict[str, Any]:
    size, matrix = finite(entry["image_size"], (2,), "image_size"), finite(entry["K"], (3, 3), "K")
    distortion = entry["dist_coeffs"]
    if entry.get("is_fisheye"):
        reach = np.hypot(*np.maximum(matrix[:2, 2], size - matrix[:2, 2])) / max(matrix[0, 0], 1)
        distortion, error = _rational(finite(distortion, (4,), "dist_coeffs"), reach)
        if (pixels := error * matrix[0, 0]) > 0.1:
            warn(f"The fisheye lens of '{name}' is approximated, to within {pixels:.1f} px.")
    return {"width": size[0], "height": size[1], "K": matrix, "distortion": distortion}


def _rational(fisheye: Array, reach: float) -> tuple[Array, float]:
    """OpenCV's rational coefficients for a Kannala-Brandt lens, and the worst normalised error."""
    angles = np.linspace(1e-3, _WIDEST_FISHEYE, 500)
    seen = angles * np.polyval([*fisheye[::-1], 1], angles**2)
    inside = np.maximum.accumulate(seen) <= reach
    radii, seen = np.tan(angles[inside]), seen[inside]
    powers = radii[:, None] ** [2, 4, 6]
    design = np.hstack([radii[:, None] * powers, -seen[:, None] * powers])
    below = np.ones_like(radii)
    for _ in range(5):  # Sanathanan-Koerner: weighting by the denominator makes the fit linear
        terms = np.linalg.lstsq(design / below[:, None], (seen - radii) / below, rcond=None)[0]
        below = 1 + powers @ terms[3:]
    error = np.abs(radii * (1 + powers @ terms[:3]) / below - seen).max(initial=0)
    return np.array([*terms[:2], 0, 0, *terms[2:]]), float(error)
