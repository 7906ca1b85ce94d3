"""Reading and writing a rig, whichever format holds it."""

import dataclasses
from pathlib import Path

from tracking.errors import ShoalError, warn
from tracking.formats import opencv_yaml
from tracking.formats.aquacal import aquacal_rig, is_aquacal
from tracking.formats.jsonfile import check_version, read_json, write_json
from tracking.formats.rig_json import rig_from_data, rig_to_data
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig

RIG_FILE = "rig.json"


def read_rig(path: str | Path, sizes: dict[str, tuple[int, int]] | None = None) -> Rig:
    """Read a calibration.

    Args:
        path: A rig.json, a folder with one, a 3D-ZeF folder, AquaCal's calibration.json, or
            OpenCV YAML.
        sizes: Width and height of the footage by camera. A lens that was calibrated at another
            size of the same shape is scaled, with a warning.
    """
    path, sizes = Path(path), sizes or {}
    rig = _read(path, sizes)
    cameras = dict(rig.cameras)
    for name in cameras.keys() & sizes.keys():
        lens = lens_for_size(cameras[name].lens, sizes[name], f"{path}, camera '{name}'")
        cameras[name] = dataclasses.replace(cameras[name], lens=lens)
    return Rig(cameras, rig.water)


def write_rig(rig: Rig, path: str | Path) -> None:
    """Write `rig` as JSON or, if `path` ends in .yml or .yaml, as OpenCV YAML."""
    path = Path(path)
    if path.suffix.lower() in opencv_yaml.SUFFIXES:
        opencv_yaml.write_yaml_rig(rig, path)
    else:
        write_json(path, rig_to_data(rig))


def lens_for_size(lens: Lens, size: tuple[int, int], source: str) -> Lens:
    """`lens`, read from `source`, for images of `size`."""
    if (lens.width, lens.height) == tuple(size):
        return lens
    problem = (
        f"{source}: the lens was calibrated at {lens.width}×{lens.height}, "
        f"and the images are {size[0]}×{size[1]}."
    )
    if abs(lens.height * size[0] / lens.width - size[1]) > 2:
        raise ShoalError(f"{problem} Calibrate in the mode and orientation in which you film.")
    warn(f"{problem} It is scaled to fit, which is wrong if the images are cropped.")
    return lens.resized(*size)


def _read(path: Path, sizes: dict[str, tuple[int, int]]) -> Rig:
    if path.is_dir():
        if (path / RIG_FILE).is_file():
            return _read(path / RIG_FILE, sizes)
        # Imported late: solving for a pose needs scipy.optimize, which is slow to load.
        from tracking.formats.zef_calibration import holds_zef_calibration, read_zef_rig

        if holds_zef_calibration(path):
            return read_zef_rig(path, sizes)
        if (path / "calibration.json").is_file():
            return _read(path / "calibration.json", sizes)
        raise ShoalError(
            f"{path} holds neither a {RIG_FILE} nor 3D-ZeF's calibration files. "
            "Make a rig with `shoal calibrate rig`."
        )
    if not path.exists():
        raise ShoalError(f"{path} does not exist. Give a {RIG_FILE}, or a folder with one.")
    if path.suffix.lower() in opencv_yaml.SUFFIXES:
        return opencv_yaml.read_yaml_rig(path, sizes)
    data = read_json(path, versioned=False)
    if is_aquacal(data):
        return aquacal_rig(data, path)
    check_version(data, path)
    if "cameras" not in data or "tank" in data:
        raise ShoalError(
            f"{path} is not a rig, which holds every camera's lens and pose. Give a {RIG_FILE} or "
            "a folder of 3D-ZeF's four files, or make a rig with `shoal calibrate rig`."
        )
    return rig_from_data(data, path)
