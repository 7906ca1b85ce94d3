"""Lenses (px) and rigs (cm) in the YAML of OpenCV's `FileStorage`, of ROS and of Kalibr."""

import re
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from tracking.errors import ShoalError, warn
from tracking.formats.jsonfile import FORMAT_VERSION, check_version
from tracking.formats.lens_models import MODEL_FLAGS, MODEL_KEYS, choose_model, model_entries
from tracking.formats.rig_json import (
    NEWEST_VERSION,
    blaming,
    calibrated_size,
    lens_from_data,
    rig_from_data,
    rig_to_data,
)
from tracking.formats.text import read_text
from tracking.geometry.arrays import finite
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig

SUFFIXES = (".yml", ".yaml")
MAX_BYTES = 4 * 1024**2
MAX_NESTING = 32

_CM_PER_METRE = 100.0
_KEYS = {
    "width": "image_width",
    "height": "image_height",
    "K": "camera_matrix",
    "distortion": "distortion_coefficients",
    "t": "T",
}
# Our name for each key, which is looked up in lower case and without underscores.
_ALIASES = {
    **{key.replace("_", ""): key for key in (*MODEL_KEYS, *MODEL_FLAGS, "width", "height")},
    **{"imagewidth": "width", "imageheight": "height", "r": "R", "t": "t"},
    **dict.fromkeys(("k", "m", "mtx", "cameramatrix", "intrinsicmatrix"), "K"),
    **dict.fromkeys(("d", "dist", "distcoeff", "distcoeffs", "distortion"), "distortion"),
    **dict.fromkeys(("distortioncoeffs", "distortioncoefficients"), "distortion"),
}
_SIDES = {"1": "1", "2": "2", "l": "1", "r": "2", "left": "1", "right": "2"}
_ALIASES |= {
    alias + side: key + number
    for alias, key in _ALIASES.items()
    for side, number in _SIDES.items()
    if key in ("K", "distortion")
}


def read_yaml_lens(
    path: Path, size: tuple[int, int] | None = None, model: str | None = None
) -> Lens:
    """The lens as OpenCV, ROS or Kalibr writes it. `size` and `model` serve if it has none."""
    data = _load(path)
    with blaming(path):
        if "cam1" in data:
            raise ValueError("this file holds several cameras. Keep one, as cam0, in a copy.")
        data = data.get("cam0", data)
        model = choose_model(data, path, model)
        data = _kalibr_lens(data) if "intrinsics" in data else data
        if not {"K", "distortion"} <= data.keys():
            raise ValueError("a lens needs camera_matrix and distortion_coefficients. Add both.")
        return lens_from_data({**(calibrated_size(data["K"], size) if size else {}), **data}, model)


def read_yaml_rig(path: Path, sizes: dict[str, tuple[int, int]], model: str | None = None) -> Rig:
    """A rig as `write_yaml_rig`, OpenCV's stereo sample or Kalibr writes it."""
    data = _load(path)
    with blaming(path):
        if "cameras" in data:
            data["cameras"] = {str(entry.pop("name")): entry for entry in data["cameras"]}
        elif {"K1", "distortion1", "K2", "distortion2", "R", "t"} <= data.keys():
            data = {"cameras": _stereo_pair(data, sizes, path, model)}
            warn(f"{path} has no water or glass: rays stay straight, and T is taken to be in cm.")
        elif "cam0" in data:
            data = {"cameras": _kalibr_chain(data, path, model)}
            warn(f"{path} has no water or glass: rays stay straight.")
        else:
            raise ValueError(
                "a rig needs either 'cameras' or all of M1, D1, M2, D2, R and T. Make one from "
                "single lenses with `shoal calibrate rig`."
            )
    return rig_from_data(data, path, model)


def write_yaml(data: dict[str, Any], path: Path) -> None:
    """Write plain data, with lists as matrices, under the names of OpenCV's calibration sample."""
    storage = cv2.FileStorage(".yml", cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
    for key, value in {"format_version": FORMAT_VERSION, **data}.items():
        _store(storage, key, value)
    path.write_text(storage.releaseAndGetString(), encoding="utf-8", newline="\n")


def write_yaml_rig(rig: Rig, path: Path) -> None:
    """Write all of `rig`. Cameras are a sequence, as OpenCV allows few characters in a key."""
    data = rig_to_data(rig)
    cameras = tuple({"name": name, **entry} for name, entry in data["cameras"].items())
    write_yaml({**data, "cameras": cameras}, path)


def _store(storage: Any, key: str, value: Any) -> None:
    key = _KEYS.get(key, key)
    if key == "model" and value == "fisheye":  # as ROS and Kalibr name it
        key, value = "distortion_model", "equidistant"
    if isinstance(value, dict | tuple) or key == "faces":
        named = isinstance(value, dict)
        storage.startWriteStruct(key, cv2.FileNode_MAP if named else cv2.FileNode_SEQ)
        for name, item in value.items() if isinstance(value, dict) else (("", v) for v in value):
            _store(storage, name, item)
        storage.endWriteStruct()
    elif isinstance(value, list):
        storage.write(key, np.array(value, float).reshape(len(value), -1))
    elif value is not None:
        storage.write(key, value)


def _stereo_pair(
    data: dict[str, Any], sizes: dict[str, tuple[int, int]], path: Path, model: str | None
) -> dict[str, Any]:
    longer = max(data["distortion1"], data["distortion2"], key=np.size)
    model = choose_model({**model_entries(data), "distortion": longer}, path, model)
    cameras = {}
    poses = {"left": (np.eye(3), np.zeros(3)), "right": (data["R"], data["t"])}
    for n, (name, (rotation, shift)) in enumerate(poses.items(), 1):
        matrix = finite(data[f"K{n}"], (3, 3), f"M{n}")
        guessed = calibrated_size(matrix, sizes.get(name))
        size: dict[str, Any] = {key: data.get(key, side) for key, side in guessed.items()}
        cameras[name] = {
            **size,
            "model": model,
            "K": matrix,
            "distortion": data[f"distortion{n}"],
            "R": rotation,
            "t": shift,
        }
    return cameras


def _kalibr_lens(entry: dict[str, Any]) -> dict[str, Any]:
    fx, fy, cx, cy = finite(entry["intrinsics"], (4,), "intrinsics")
    width, height = finite(entry["resolution"], (2,), "resolution")
    matrix = [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]
    return {"width": width, "height": height, "K": matrix, "distortion": entry["distortion"]}


def _kalibr_chain(data: dict[str, Any], path: Path, model: str | None) -> dict[str, Any]:
    """Cameras cam0, cam1 and so on, each posed in metres from the one before it."""
    cameras: dict[str, Any] = {}
    pose = np.eye(4)
    while (name := f"cam{len(cameras)}") in data:
        if cameras:
            pose = finite(data[name]["T_cn_cnm1"], (4, 4), "T_cn_cnm1") @ pose
        cameras[name] = {
            "model": choose_model(data[name], path, model, name),
            **_kalibr_lens(data[name]),
            "R": pose[:3, :3],
            "t": _CM_PER_METRE * pose[:3, 3],
        }
    return cameras


def _load(path: Path) -> dict[str, Any]:
    lines = [line for line in read_text(path, max_bytes=MAX_BYTES).splitlines() if line.strip()]
    body = "\n".join(line for line in lines if not line.lstrip().startswith(("%", "---", "#")))
    body = re.sub(r",(?=\s*\])", "", body)  # as editors leave it, and OpenCV refuses
    body = re.sub(r"(?m)^(?= *- [\[\d.-])", " ", body)  # OpenCV wants a list deeper than its key
    if _nesting(body) > MAX_NESTING:  # OpenCV's parser recurses without a limit
        raise ShoalError(f"{path} is nested over {MAX_NESTING} deep. Give a calibration file.")
    try:
        flags = cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY
        storage = cv2.FileStorage(f"%YAML:1.0\n---\n{body}\n", flags)
        data = _plain(storage.root())
    except (cv2.error, SystemError, UnicodeError):
        data = None
    if not isinstance(data, dict):
        raise ShoalError(f"{path} is not YAML that OpenCV can read. Save it with cv2.FileStorage.")
    check_version(data, path, NEWEST_VERSION)
    return data


def _nesting(text: str) -> int:
    """An upper estimate of the depth, by brackets, indentation, and keys chained on a line."""
    brackets = np.cumsum([1 if mark in "[{" else -1 for mark in re.findall(r"[][{}]", text)])
    lines = text.splitlines()
    indents = {len(line) - len(line.lstrip()) for line in lines}
    chained = (len(re.findall(r":|-(?![\d.])", re.split(r"[\[{]", line)[0])) for line in lines)
    return max(int(np.abs(brackets).max(initial=0)), len(indents), max(chained, default=0))


def _plain(node: Any) -> Any:
    if node.isMap():
        keys = node.keys()
        if "data" in keys and ("rows" in keys or "sizes" in keys):
            return _plain(node.getNode("data"))
        ours = (_ALIASES.get(key.lower().replace("_", ""), key) for key in keys)
        return {name: _plain(node.getNode(key)) for name, key in zip(ours, keys, strict=True)}
    if node.isSeq():
        # Looking up an item takes time in proportion to its index; no matrix we use is longer.
        return [_plain(node.at(index)) for index in range(min(node.size(), 100))]
    if node.isString():
        return node.string()
    return None if node.isNone() else node.real()
