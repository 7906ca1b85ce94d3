"""Rigs and lenses as plain data: the content of rig.json, which OpenCV YAML files share.

Lengths are in cm and lenses in px. Version 2 adds fisheye lenses and the interface `tank`. What
needs neither is written as version 1, which older releases read.
"""

import dataclasses
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tracking.errors import ShoalError, suggest
from tracking.formats.camera_names import check_camera_names
from tracking.formats.lens_models import MODEL_KEYS, choose_model
from tracking.geometry.arrays import finite
from tracking.geometry.camera import Camera
from tracking.geometry.fisheye import LENS_MODELS
from tracking.geometry.interfaces import Cylinder, Dome, Flat
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig, WaterVolume
from tracking.geometry.tank_faces import TankFaces

NEWEST_VERSION = 2
MAX_SIDE = 32_768

_OFF_CENTRE = 0.2  # an assumption: an axis this far from the middle both ways is of another size
_INTERFACES: dict[str, type] = {"flat": Flat, "cylinder": Cylinder, "dome": Dome, "tank": TankFaces}


@contextmanager
def blaming(path: Path | str, place: str = "") -> Iterator[None]:
    """Turn a missing key or a wrong value met inside the block into a message for the user."""
    where = f"{path}, {place}" if place else str(path)
    try:
        yield
    except KeyError as error:
        raise ShoalError(f"{where}: {error} is missing. Add it.") from None
    except ValueError as error:
        end = "" if str(error).endswith((".", "?")) else ". Correct it."
        raise ShoalError(f"{where}: {error}{end}") from None
    except (TypeError, AttributeError, IndexError, OverflowError):
        raise ShoalError(
            f"{where}: this is not laid out as a calibration. Compare it with docs/formats.md."
        ) from None


def check_keys(data: dict[str, Any], known: Iterable[str]) -> None:
    """Raise ValueError for a key that would otherwise be ignored, such as a misspelt one."""
    names = list(known)
    for key in data.keys() - names:
        raise ValueError(f"unknown key {key[:70]!r}. {suggest(key, names)}")


def number(value: Any, name: str) -> float:
    """`value` as a finite float; a ValueError names it otherwise."""
    try:
        return float(finite(value, (1,), name)[0])
    except ValueError:
        raise ValueError(f"{name} must be a number") from None


def lens_to_data(lens: Lens) -> dict[str, Any]:
    return {
        **({} if lens.model == "pinhole" else {"model": lens.model}),
        "width": int(lens.width),
        "height": int(lens.height),
        "K": lens.K.tolist(),
        "distortion": lens.distortion.tolist(),
    }


def version_for(entries: Iterable[dict[str, Any]]) -> int:
    """The oldest `format_version` that holds these lenses or cameras."""
    newer = ("model" in e or (e.get("interface") or {}).get("type") == "tank" for e in entries)
    return 2 if any(newer) else 1


def lens_from_data(data: dict[str, Any], model: str = "pinhole") -> Lens:
    width, height = (number(data[key], key) for key in ("width", "height"))
    if width % 1 or height % 1 or max(width, height) > MAX_SIDE:
        raise ValueError(f"width and height must be whole numbers of pixels up to {MAX_SIDE}")
    kind, distortion = LENS_MODELS[model], data.get("distortion", [])
    if model == "fisheye":  # some writers pad the four coefficients with zeros
        distortion = np.trim_zeros(finite(distortion, (np.size(distortion),), "distortion"), "b")
    return kind(int(width), int(height), data["K"], distortion)


def calibrated_size(
    matrix: Any, footage: tuple[int, int] | None, usual: tuple[int, int] | None = None
) -> dict[str, float]:
    """The `width` and `height` for a camera `matrix` whose file does not record them.

    Of the footage's size and the format's `usual` one, it is that whose middle is nearer the
    principal point; if neither is near, the size that has the principal point in its middle.
    """
    centred = np.round(2 * finite(matrix, (3, 3), "K")[:2, 2] + 1)
    likely = []
    if footage is not None and np.isclose(centred, footage, rtol=_OFF_CENTRE).any():
        likely.append(np.array(footage))
    if usual is not None and np.allclose(centred, usual, rtol=_OFF_CENTRE / 2):
        likely.append(np.array(usual))
    width, height = min(likely, key=lambda size: np.abs(size - centred).sum(), default=centred)
    return {"width": width, "height": height}


def rig_to_data(rig: Rig) -> dict[str, Any]:
    """Everything in `rig`, as JSON can hold it."""
    types = {kind: name for name, kind in _INTERFACES.items()}
    cameras = {
        name: {
            **lens_to_data(camera.lens),
            "R": camera.R.tolist(),
            "t": camera.t.tolist(),
            "interface": camera.interface
            and {"type": types[type(camera.interface)], **_fields(camera.interface)},
        }
        for name, camera in rig.cameras.items()
    }
    water = rig.water and _fields(rig.water)
    return {"format_version": version_for(cameras.values()), "cameras": cameras, "water": water}


def rig_from_data(data: dict[str, Any], path: Path, model: str | None = None) -> Rig:
    """The rig in `data`, which was read from `path`. `model` is for lenses that name none."""
    with blaming(path):
        entries = data["cameras"].items()
        check_keys(data, ["format_version", "cameras", "water"])
        check_camera_names(data["cameras"], path)
    version = {key: data[key] for key in data.keys() & {"format_version"}}
    cameras = {}
    for name, entry in entries:
        with blaming(path, f"camera '{name}'"):
            cameras[name] = _camera(name, entry, choose_model(version | entry, path, model, name))
    with blaming(path, "water"):
        water = data.get("water")
        return Rig(cameras, None if water is None else _build(WaterVolume, water))


def _camera(name: str, entry: dict[str, Any], model: str) -> Camera:
    check_keys(entry, ["width", "height", "K", "distortion", "R", "t", "interface", *MODEL_KEYS])
    interface = None
    if entry.get("interface") is not None:
        values = {**entry["interface"]}
        kind = str(values.pop("type"))
        if kind not in _INTERFACES:
            raise ValueError(f"unknown interface {kind[:70]!r}. {suggest(kind, _INTERFACES)}")
        interface = _build(_INTERFACES[kind], values)
    camera = Camera(name, lens_from_data(entry, model), entry["R"], entry["t"], interface)
    if interface is not None and interface.clearance(camera.centre) < 0:
        raise ValueError(
            "the camera is not in the air in front of its interface. Check that R and t lead "
            "from the world to the camera, in cm, and that a normal points into the air."
        )
    return camera


def _fields(value: Any) -> dict[str, Any]:
    return {key: np.asarray(item).tolist() for key, item in dataclasses.asdict(value).items()}


def _build(kind: Any, values: dict[str, Any]) -> Any:
    fields = dataclasses.fields(kind)
    check_keys(values, [field.name for field in fields])
    given = {
        field.name: number(values[field.name], field.name)
        if field.type is float
        else values[field.name]
        for field in fields
        if field.name in values or field.default is dataclasses.MISSING
    }
    return kind(**given)
