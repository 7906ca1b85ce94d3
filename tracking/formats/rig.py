"""Reading and writing a rig in any supported format, and scaling its lenses to the footage."""

import dataclasses
from pathlib import Path

from tracking.errors import ShoalError, warn
from tracking.formats import opencv_yaml
from tracking.formats.aquacal import aquacal_rig, is_aquacal
from tracking.formats.jsonfile import check_version, read_json, write_json
from tracking.formats.lens_models import split_model
from tracking.formats.rig_json import NEWEST_VERSION, rig_from_data, rig_to_data
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig

RIG_FILE = "rig.json"


def read_rig(path: str | Path, sizes: dict[str, tuple[int, int]] | None = None) -> Rig:
    """Read a calibration.

    Args:
        path: A rig.json, a folder with one, a 3D-ZeF folder, AquaCal's calibration.json, or
            OpenCV's or Kalibr's YAML. Append `:fisheye` or `:pinhole` if it names no lens model.
        sizes: Width and height of the footage by camera. A lens that was calibrated at another
            size of the same shape is scaled, with a warning.
    """
    (path, model), sizes = split_model(path), sizes or {}
    rig = _read(path, sizes, model)
    cameras = dict(rig.cameras)
    for name in sorted(cameras.keys() & sizes.keys()):
        lens = lens_for_size(cameras[name].lens, sizes[name], f"{path}, camera '{name}'", name)
        cameras[name] = dataclasses.replace(cameras[name], lens=lens)
    return Rig(cameras, rig.water)


def write_rig(rig: Rig, path: str | Path) -> None:
    """Write `rig` as JSON or, if `path` ends in .yml or .yaml, as OpenCV YAML."""
    path = Path(path)
    if path.suffix.lower() in opencv_yaml.SUFFIXES:
        opencv_yaml.write_yaml_rig(rig, path)
    else:
        write_json(path, rig_to_data(rig))


def lens_for_size(
    lens: Lens, size: tuple[int, int], source: str, camera: str | None = None
) -> Lens:
    """`lens`, read from `source`, for images of `size`. Name the `camera` if it is in a rig."""
    if (lens.width, lens.height) == tuple(size):
        return lens
    problem = (
        f"{source}: the lens was calibrated at {lens.width}×{lens.height}, "
        f"and the images are {size[0]}×{size[1]}."
    )
    offset = f"--sensor-offset {camera}=LEFT,TOP"
    if abs(lens.height * size[0] / lens.width - size[1]) > 2:
        remedies = (
            f" If they show a part of the sensor, give its corner as {offset}. If the camera "
            f"fills only a part of them, give that as --crop {camera}=L,T,W,H, with --flip "
            f"{camera} if it is seen in a mirror."
        )
        raise ShoalError(
            f"{problem} Calibrate in the mode and orientation in which you film."
            + (remedies if camera else "")
        )
    warn(
        f"{problem} It is scaled to fit, which is wrong if the images are cropped from the sensor"
        + (f": then give their corner as {offset}." if camera else "."),
        "lens-scaled",
        camera=camera,
    )
    return lens.resized(*size)


def _read(path: Path, sizes: dict[str, tuple[int, int]], model: str | None) -> Rig:
    if path.is_dir():
        if (path / RIG_FILE).is_file():
            return _read(path / RIG_FILE, sizes, model)
        # Imported late: solving for a pose needs scipy.optimize, which is slow to load.
        from tracking.formats.zef_calibration import holds_zef_calibration, read_zef_rig

        if holds_zef_calibration(path):
            return read_zef_rig(path, sizes, model)
        if (path / "calibration.json").is_file():
            return _read(path / "calibration.json", sizes, model)
        raise ShoalError(
            f"{path} holds neither a {RIG_FILE} nor 3D-ZeF's calibration files. "
            "Make a rig with `shoal calibrate rig`."
        )
    if not path.exists():
        raise ShoalError(f"{path} does not exist. Give a {RIG_FILE}, or a folder with one.")
    if path.suffix.lower() in opencv_yaml.SUFFIXES:
        return opencv_yaml.read_yaml_rig(path, sizes, model)
    data = read_json(path, versioned=False)
    if is_aquacal(data):
        return aquacal_rig(data, path, model)
    check_version(data, path, NEWEST_VERSION)
    if "cameras" not in data or "tank" in data:
        raise ShoalError(
            f"{path} is not a rig, which holds every camera's lens and pose. Give a {RIG_FILE} or "
            "a folder of 3D-ZeF's four files, or make a rig with `shoal calibrate rig`."
        )
    return rig_from_data(data, path, model)
