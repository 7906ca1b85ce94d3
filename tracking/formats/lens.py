"""Reading and writing one lens, in px: our JSON, OpenCV's, ROS's or Kalibr's YAML, or 3D-ZeF's."""

from pathlib import Path
from typing import Any

import numpy as np

from tracking.formats import opencv_yaml
from tracking.formats.jsonfile import check_version, read_json, write_json
from tracking.formats.lens_models import choose_model, split_model
from tracking.formats.rig import lens_for_size
from tracking.formats.rig_json import NEWEST_VERSION, blaming, lens_from_data, version_for
from tracking.formats.zef_calibration import read_zef_lens
from tracking.geometry.arrays import Array, finite
from tracking.geometry.lens import Lens

LENS_FILE = "lens.json"


def read_lens(path: Path, size: tuple[int, int] | None = None) -> tuple[Lens, Array | None]:
    """The lens in a file or in a folder's lens.json, for images of `size` if that is known.

    The path may end in `:fisheye` or `:pinhole`, for a file that names no model.

    Returns:
        The lens, and the covariance of its `terms` if the file has one.
    """
    path, model = split_model(path)
    path = path / LENS_FILE if path.is_dir() else path
    covariance = None
    if path.suffix.lower() in opencv_yaml.SUFFIXES:
        lens = opencv_yaml.read_yaml_lens(path, size, model)
    else:
        data = read_json(path, versioned=False)
        check_version(data, path, NEWEST_VERSION)
        with blaming(path):
            if "Distortion" in data:
                lens = read_zef_lens(path, size, model)
            else:
                lens = lens_from_data(data, choose_model(data, path, model))
            covariance = _covariance(data, len(lens.terms))
    fitted = lens_for_size(lens, size or (lens.width, lens.height), str(path))
    if covariance is not None:
        scale = np.where(np.arange(len(lens.terms)) < 4, fitted.width / lens.width, 1.0)
        covariance = covariance * np.outer(scale, scale)
    return fitted, covariance


def write_lens(data: dict[str, Any], folder: Path) -> None:
    """Write a lens's plain data as lens.json, and the lens alone as lens.yml for OpenCV."""
    own: dict[str, Any] = {
        key: data[key] for key in ("model", "width", "height", "K", "distortion") if key in data
    }
    version = {"format_version": version_for([own])}
    write_json(folder / LENS_FILE, version | data)
    opencv_yaml.write_yaml(version | own, folder / "lens.yml")


def _covariance(data: dict[str, Any], terms: int) -> Array | None:
    if data.get("covariance") is None:
        return None
    matrix = finite(data["covariance"], (terms, terms), "covariance")
    free = np.diag(matrix) != 0
    try:
        np.linalg.cholesky(matrix[np.ix_(free, free)])
    except np.linalg.LinAlgError:
        raise ValueError("covariance is not positive definite. Delete it.") from None
    return (matrix + matrix.T) / 2
