"""One camera's lens: our JSON, OpenCV YAML, or 3D-ZeF's intrinsics."""

from pathlib import Path
from typing import Any

import numpy as np

from tracking.formats import opencv_yaml
from tracking.formats.jsonfile import check_version, read_json, write_json
from tracking.formats.rig import lens_for_size
from tracking.formats.rig_json import blaming, lens_from_data
from tracking.formats.zef_calibration import read_zef_lens
from tracking.geometry.arrays import Array, finite
from tracking.geometry.control_points import LENS_TERMS
from tracking.geometry.lens import Lens

LENS_FILE = "lens.json"


def read_lens(path: Path, size: tuple[int, int] | None = None) -> tuple[Lens, Array | None]:
    """The lens in a file or in a folder's lens.json, for images of `size` if that is known.

    Returns:
        The lens, and the covariance (12, 12) of its `LENS_TERMS` if the file has one.
    """
    path = path / LENS_FILE if path.is_dir() else path
    covariance = None
    if path.suffix.lower() in opencv_yaml.SUFFIXES:
        lens = opencv_yaml.read_yaml_lens(path, size)
    else:
        data = read_json(path, versioned=False)
        check_version(data, path)
        with blaming(path):
            lens = read_zef_lens(path, size) if "Distortion" in data else lens_from_data(data)
            covariance = _covariance(data)
    fitted = lens_for_size(lens, size or (lens.width, lens.height), str(path))
    if covariance is not None:
        scale = np.where(np.arange(len(LENS_TERMS)) < 4, fitted.width / lens.width, 1.0)
        covariance = covariance * np.outer(scale, scale)
    return fitted, covariance


def write_lens(data: dict[str, Any], folder: Path) -> None:
    """Write a lens's plain data as lens.json, and the lens alone as lens.yml for OpenCV."""
    write_json(folder / LENS_FILE, data)
    own = {key: data[key] for key in ("width", "height", "K", "distortion")}
    opencv_yaml.write_yaml(own, folder / "lens.yml")


def _covariance(data: dict[str, Any]) -> Array | None:
    if data.get("covariance") is None:
        return None
    matrix = finite(data["covariance"], (len(LENS_TERMS),) * 2, "covariance")
    free = np.diag(matrix) != 0
    try:
        np.linalg.cholesky(matrix[np.ix_(free, free)])
    except np.linalg.LinAlgError:
        raise ValueError("covariance is not positive definite. Delete it.") from None
    return (matrix + matrix.T) / 2
