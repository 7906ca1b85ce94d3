"""3D-ZeF's calibration: per camera, a lens and four clicked corners of the face it looks through.

The corners give both the pose and the refracting plane. There is no glass, and the index is 1.33.
"""

import dataclasses
import json
from pathlib import Path

import numpy as np

from tracking.errors import ShoalError, warn
from tracking.formats.jsonfile import read_json
from tracking.formats.lens_models import choose_model, model_entries
from tracking.formats.rig_json import blaming, calibrated_size, lens_from_data
from tracking.geometry.arrays import Array, finite
from tracking.geometry.camera import Camera
from tracking.geometry.interfaces import Flat
from tracking.geometry.lens import Lens
from tracking.geometry.pose import fit_plane, resect
from tracking.geometry.rig import Rig, WaterVolume

PREFIXES = {"top": "camT", "front": "camF"}
WATER_INDEX = 1.33
IMAGE_SIZE = 2704, 1520

_MOST_REFERENCES = 1000
_WORST_FIT = 0.05  # of the references' spread in the image; the published rigs stay under 0.01


def holds_zef_calibration(folder: Path) -> bool:
    """Whether `folder` has any of 3D-ZeF's calibration files."""
    return any(folder.glob("cam[TF]_intrinsic.json")) or any(folder.glob("cam[TF]_references.json"))


def read_zef_lens(
    path: Path, size: tuple[int, int] | None = None, model: str | None = None
) -> Lens:
    """The lens in a `cam*_intrinsic.json`, at the size that it was calibrated at.

    The file does not record that size. It is taken to be `size`, the footage's, if that can be.
    """
    data = read_json(path, versioned=False)
    with blaming(path):
        values = {**calibrated_size(data["K"], size, IMAGE_SIZE), "K": data["K"]}
        values["distortion"] = data["Distortion"]
        return lens_from_data(values, choose_model(values | model_entries(data), path, model))


def read_zef_references(path: Path) -> tuple[Array, Array]:
    """The points (N, 3) in cm and their pixels (N, 2) in a `cam*_references.json`."""
    entries = read_json(path, versioned=False)
    with blaming(path):
        if not 4 <= len(entries) <= _MOST_REFERENCES:
            raise ValueError(f"it needs 4 to {_MOST_REFERENCES} corners, not {len(entries)}")
        world = [[entry["world"][axis] for axis in "xyz"] for entry in entries]
        image = [[entry["camera"][axis] for axis in "xy"] for entry in entries]
        return finite(world, (len(world), 3), "world"), finite(image, (len(world), 2), "camera")


def read_zef_rig(folder: Path, sizes: dict[str, tuple[int, int]], model: str | None = None) -> Rig:
    """The cameras `top` and `front` of a 3D-ZeF folder."""
    cameras, corners = {}, {}
    for name, prefix in PREFIXES.items():
        paths = [folder / f"{prefix}_{part}.json" for part in ("intrinsic", "references")]
        for path in paths:
            if not path.is_file():
                raise ShoalError(f"{path} is missing. A 3D-ZeF calibration has four files.")
        lens = read_zef_lens(paths[0], sizes.get(name), model)
        corners[name], pixels = read_zef_references(paths[1])
        with blaming(paths[1]):
            camera = resect(name, lens, corners[name], pixels)
            if (
                not (camera.project(corners[name]) - pixels).std()
                < _WORST_FIT * pixels.std(0).max()
            ):
                raise ValueError("no pose fits these corners. Check their order and coordinates.")
        face = Flat(*fit_plane(corners[name], camera.centre), water_index=WATER_INDEX)
        cameras[name] = dataclasses.replace(camera, interface=face)
    low, high = corners["top"].min(0), corners["top"].max(0)
    high[2] = corners["front"][:, 2].max()
    return Rig(cameras, WaterVolume(low, high) if (low < high).all() else None)


def write_zef_calibration(rig: Rig, folder: Path) -> None:
    """Write the four files into `folder`, which exists. The rig needs `top` and `front`."""
    if rig.water is None or not PREFIXES.keys() <= rig.cameras.keys():
        raise ShoalError(
            "A 3D-ZeF calibration needs a tank with cameras named 'top' and 'front', and this "
            f"rig has: {', '.join(rig.cameras)}. Rename them, or choose another format."
        )
    for name, prefix in PREFIXES.items():
        camera = rig.cameras[name]
        if camera.lens.model != "pinhole":
            raise ShoalError(
                f"The camera '{name}' has a {camera.lens.model} lens, and 3D-ZeF's calibration "
                "holds only pinhole lenses. Choose another format."
            )
        corners = _face_corners(camera, rig.water)
        pixels = dataclasses.replace(camera, interface=None).project(corners)
        if np.isnan(pixels).any():
            raise ShoalError(
                f"A corner of the tank is out of reach of the lens of '{name}', so 3D-ZeF's "
                "format cannot hold this rig. Move the camera back, or choose another format."
            )
        references = [
            {"camera": {"x": u, "y": v}, "world": {"x": x, "y": y, "z": z}}
            for (u, v), (x, y, z) in zip(pixels.tolist(), corners.tolist(), strict=True)
        ]
        lens = {"Distortion": [camera.lens.distortion.tolist()], "K": camera.lens.K.tolist()}
        for part, data in (("intrinsic", lens), ("references", references)):
            text = json.dumps(data, indent=4) + "\n"
            (folder / f"{prefix}_{part}.json").write_text(text, encoding="utf-8", newline="\n")


def _face_corners(camera: Camera, water: WaterVolume) -> Array:
    """Corners (4, 3) of a bare water face that bends rays as the camera's pane does."""
    pane = camera.interface
    if not isinstance(pane, Flat):
        raise ShoalError(
            f"The camera '{camera.name}' does not look through one flat face, which is all that "
            "3D-ZeF's calibration can hold. Choose another format."
        )
    if abs(pane.water_index - WATER_INDEX) > 0.005:
        warn(f"3D-ZeF's index of water is always {WATER_INDEX}; the rig's is {pane.water_index}.")
    # To first order, glass shifts a ray as far as this much more water would.
    extra = pane.thickness * (1 - 1 / pane.glass_index) / (1 - 1 / WATER_INDEX)
    across = int(np.argmax(np.abs(pane.normal)))
    first, second = (axis for axis in range(3) if axis != across)
    corners = np.zeros((4, 3))
    bounds = np.array([water.low, water.high])
    corners[:, first], corners[:, second] = (
        bounds[[0, 1, 1, 0], first],
        bounds[[0, 0, 1, 1], second],
    )
    corners[:, across] = (extra + (pane.point - corners) @ pane.normal) / pane.normal[across]
    return corners
