"""Centimetres from one camera: by a known distance, or by a rig and the depth of swimming."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tracking.errors import ShoalError
from tracking.geometry.arrays import Array
from tracking.geometry.camera import Camera
from tracking.geometry.rig import Rig

_CLICK = math.sqrt(2)  # px by which a distance between two marked points is out (an assumption)
_STEEP = 0.5  # least cosine between the vertical and the camera's axis
_PROBES = 9  # pixels along each side of the picture


@dataclass(frozen=True, eq=False)
class Scale:
    """A map from a camera's pixels to centimetres in the plane of swimming.

    Attributes:
        cm_per_px: In the middle of the water, if there is a camera; otherwise everywhere.
        error: The share by which a distance may be out: from marking the known distance, or for a
            fish at the surface or the floor instead of at `depth`.
        camera, depth: If set, pixels are traced through the interface to the plane z = `depth`.
    """

    cm_per_px: float
    error: float
    camera: Camera | None = None
    depth: float | None = None

    def to_cm(self, pixels: Array) -> Array:
        """Places (N, 2) of pixels (N, 2); with a camera, the world's x and y."""
        if self.camera is None or self.depth is None:
            return pixels * self.cm_per_px
        return _at_depth(self.camera, pixels, self.depth)

    def describe(self) -> dict[str, float | None]:
        return {"cm_per_px": self.cm_per_px, "error": self.error, "depth": self.depth}


def make_scale(
    known: Iterable[float] | None, depth: float | None, rig: Rig | None, cameras: Sequence[str]
) -> Scale | None:
    """The scale of `--scale` or `--depth`, if either is given."""
    if known is None and depth is None:
        return None
    if len(cameras) > 1:
        raise ShoalError("--scale and --depth are for one camera. Leave them out.")
    if depth is None:
        return _from_distance([] if known is None else [float(number) for number in known])
    if known is not None:
        raise ShoalError("--scale and --depth each give centimetres. Leave one out.")
    if rig is None or (cameras[0] not in rig.cameras and len(rig.cameras) > 1):
        raise ShoalError(
            f"--depth needs the calibration of '{cameras[0]}'. Give --rig, or --scale."
        )
    return _from_depth(rig.cameras.get(cameras[0], next(iter(rig.cameras.values()))), rig, depth)


def _from_distance(numbers: list[float]) -> Scale:
    pixels = math.dist(numbers[:2], numbers[2:4]) if len(numbers) == 5 else (numbers or [0])[0]
    if len(numbers) not in (2, 5) or not (1 <= pixels < 1e6 and 1e-6 < numbers[-1] < 1e6):
        raise ShoalError(
            "--scale needs a distance in pixels and in centimetres, as in --scale 640,20, or two "
            "points and the centimetres between them, as in --scale 10,50,650,50,20."
        )
    return Scale(numbers[-1] / pixels, _CLICK / pixels)


def _from_depth(camera: Camera, rig: Rig, depth: float) -> Scale:
    floor = 2 * depth if rig.water is None else float(rig.water.high[2])
    if not 0 <= depth <= floor < math.inf:
        raise ShoalError(f"--depth is {depth:g}. Give centimetres below the surface, in the water.")
    steps = (np.linspace(0, side - 1, _PROBES) for side in (camera.lens.width, camera.lens.height))
    pixels = np.stack(np.meshgrid(*steps), axis=-1).reshape(-1, 2)
    sizes = np.array([_pixel_sizes(camera, pixels, z) for z in (depth, 0, floor)])
    used = np.isfinite(sizes).all(axis=0)
    if abs(camera.R[2, 2]) < _STEEP or not used.any():
        raise ShoalError(
            f"--depth needs a view from above or below, unlike '{camera.name}'. Give --scale."
        )
    error = np.abs(np.median(sizes[0, used] / sizes[1:, used], axis=1) - 1).max()
    return Scale(float(np.median(sizes[0, used])), float(error), camera, depth)


def _pixel_sizes(camera: Camera, pixels: Array, depth: float) -> Array:
    """The side, cm, of the square whose area each pixel covers at a depth."""
    here, right, below = (_at_depth(camera, pixels + s, depth) for s in np.eye(3)[:, 1:])
    return np.sqrt(np.abs(((right - here) * (below - here)[:, ::-1]) @ (1, -1)))


def _at_depth(camera: Camera, pixels: Array, depth: float) -> Array:
    origins, directions = camera.back_project(pixels)
    with np.errstate(divide="ignore", invalid="ignore"):
        return (origins + (depth - origins[:, 2:]) / directions[:, 2:] * directions)[:, :2]


def pixels_per_cm(camera: Camera, points: np.ndarray) -> np.ndarray:
    """How large a thing at each of the points (N, 3) looks, across the line of sight."""
    here = camera.project(points)
    moves = np.stack([camera.project(points + 0.01 * axis) - here for axis in np.eye(3)]) / 0.01
    return np.asarray(np.sqrt((moves**2).sum(axis=(0, 2)) / 2))
