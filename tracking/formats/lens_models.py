"""Which lens model a calibration file means: the one that it names, or that its reader is told."""

from pathlib import Path
from typing import Any

import numpy as np

from tracking.errors import warn
from tracking.geometry.fisheye import LENS_MODELS

MODEL_KEYS = ("model", "distortion_model", "camera_model", "lens_model")
"""Keys that name a model: ours, ROS's and Kalibr's, and other common ones."""

MODEL_FLAGS = ("fisheye_model", "is_fisheye", "fisheye")
"""Keys that are true for a fisheye: in OpenCV's tutorial, AquaCal and Anipose."""

_NAMES = {
    **dict.fromkeys(("fisheye", "equidistant", "equi", "kannala_brandt", "kb4"), "fisheye"),
    **dict.fromkeys(("opencv_fisheye", "kannalabrandt8", "pinhole_equi"), "fisheye"),
    **dict.fromkeys(("pinhole", "plumb_bob", "rational_polynomial", "radtan", "none"), "pinhole"),
    **dict.fromkeys(("opencv", "full_opencv", "brown_conrady", "pinhole_radtan"), "pinhole"),
    **dict.fromkeys(("radial_tangential", "perspective"), "pinhole"),
}


def split_model(path: str | Path) -> tuple[Path, str | None]:
    """The file, and the model if any, in a path such as `lens.yaml:fisheye`."""
    file, colon, name = str(path).rpartition(":")
    if colon and name.lower() in _NAMES and not Path(path).exists():
        return Path(file), _NAMES[name.lower()]
    return Path(path), None


def model_entries(data: dict[str, Any]) -> dict[str, Any]:
    """The entries of `data` that say something of the model."""
    return {
        key: data[key] for key in (*MODEL_KEYS, *MODEL_FLAGS) if data.get(key) not in (None, "")
    }


def choose_model(
    data: dict[str, Any], path: Path, given: str | None, camera: str | None = None
) -> str:
    """The model of the lens in `data`, out of `LENS_MODELS`; `given` is from `split_model`.

    Raises ValueError if the file names another model than those, or than the one given.
    """
    named = set()
    for key, value in model_entries(data).items():
        name = str(value).strip().lower().replace("-", "_").replace(" ", "_")
        if key in MODEL_FLAGS:
            named.add("pinhole" if name in ("0", "0.0", "false", "no") else "fisheye")
        elif name in _NAMES:
            named.add(_NAMES[name])
        elif given is None:
            raise ValueError(
                f"{key} is {str(value)[:70]!r}, and Shoal has only OpenCV's "
                f"{' and '.join(LENS_MODELS)} models. Calibrate with `shoal calibrate intrinsics`."
            )
    # Kalibr's fisheye is a pinhole camera_model with an equidistant distortion_model.
    model = "fisheye" if "fisheye" in named else "pinhole" if named else None
    if model and given and model != given:
        raise ValueError(f"the file says that this lens is a {model}. Leave out ':{given}'.")
    ours = "format_version" in data
    if not (model or given or ours) and np.size(data.get("distortion", [])) == 4:
        warn(
            f"{path}{f', camera {camera!r}' if camera else ''}: four distortion coefficients are "
            "ambiguous, and were read as a pinhole's k1, k2, p1, p2. If they are a fisheye's k1 to "
            f"k4, give the file as {path}:fisheye, and otherwise as {path}:pinhole. Or add "
            "distortion_model to the file, as equidistant or plumb_bob.",
            "lens-ambiguous",
            camera=camera,
        )
    return model or given or "pinhole"
