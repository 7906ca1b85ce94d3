"""What rendering yields: pictures and their truth."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tracking.errors import ShoalError, suggest

MAPS = ("ids", "depth", "flow", "uv", "normals", "boxes3d", "points")
"""The kinds of truth that are made only when asked for; see `View`."""
Box = tuple[float, float, float, float]
"""Left, top, width and height in pixels; the image's own corner is at (-0.5, -0.5)."""


@dataclass(frozen=True, eq=False)
class Label:
    """One animal, or one mirror image of it, in one picture, at mid-exposure.

    Attributes:
        id: The animal's id, from 1. A mirror image has the id of its source.
        category: BrackishMOT's class: fish, crab, shrimp, starfish, small_fish or jellyfish.
        keypoints: (K, 3) x, y and COCO's flag: 0 outside the image, 1 hidden, 2 visible.
            The first is the head. x and y are kept outside the image, NaN if no ray leads there.
        box: Around `full_mask`.
        visible_box: Around `mask`; None if the animal is wholly hidden.
        mask: Boolean pixels of `box` in which this animal is the nearest thing.
        full_mask: Boolean pixels of `box` that it would cover alone.
        visibility: Area of `mask` over that of `full_mask`.
        occluded: Whether `full_mask` overlaps another animal's.
        contrast: Root mean square difference from the background, as a share of the range of
            grey levels.
        faint: Whether it is too hard to see to ask a detector for it: its contrast is too low, or
            it is lost in the clutter and noise around it.
        flank: The side that faces the camera, "left" or "right".
        mirror: The faces that reflected it, such as "left" or "surface+back"; "" if none.
    """

    id: int
    category: str
    keypoints: np.ndarray
    box: Box
    visible_box: Box | None
    mask: np.ndarray
    full_mask: np.ndarray
    visibility: float
    occluded: bool
    contrast: float
    faint: bool
    flank: str
    mirror: str = ""

    @property
    def head(self) -> tuple[float, float]:
        """The point between the eyes, in pixels."""
        return float(self.keypoints[0, 0]), float(self.keypoints[0, 1])

    @property
    def corner(self) -> tuple[int, int]:
        """Column and row in the image of the masks' top-left pixel."""
        return round(self.box[0] + 0.5), round(self.box[1] + 0.5)


class OrientedBoxes(NamedTuple):
    """The 3D box of every animal in the scene, in view or not, at a camera's mid-exposure.

    Attributes:
        ids: (N,) in rising order.
        centres: (N, 3) cm.
        axes: (N, 3, 3) unit rows: forward, from the tail tip to the snout; left; and up.
        sizes: (N, 3) the extent of the bent body and its fins along those axes, cm.
        corners: (N, 8, 2) the pixels of centre ± size / 2, through the refracted rays, in the order
            −−−, −−+, −+− and so on; NaN where no ray leads.
    """

    ids: np.ndarray
    centres: np.ndarray
    axes: np.ndarray
    sizes: np.ndarray
    corners: np.ndarray


class PointTracks(NamedTuple):
    """P points on the skin of every animal in the scene: the same in each frame and camera.

    Attributes:
        ids: (N,) in rising order.
        positions: (N, P, 3) cm, at the camera's mid-exposure.
        pixels: (N, P, 2) through the refracted rays, also when hidden; NaN where no ray leads.
        flags: (N, P) COCO's: 0 outside the image, 1 hidden, 2 visible.
    """

    ids: np.ndarray
    positions: np.ndarray
    pixels: np.ndarray
    flags: np.ndarray


RECORDS: dict[str, type[OrientedBoxes] | type[PointTracks]] = {
    "boxes3d": OrientedBoxes,
    "points": PointTracks,
}
"""Those of `MAPS` that are by animal, and not by pixel."""


@dataclass(frozen=True, eq=False)
class View:
    """One camera's picture of one frame.

    Attributes:
        image: (H, W, 3) uint8 RGB; None when only labels were asked for.
        labels: The animals in view, by id.
        mirrors: Their mirror images.
        maps: The per-pixel truth that was asked for, never blended at edges. "ids": (H, W)
            uint16, 0 for none. "depth": (H, W) float32 length of the ray in water, cm, infinite
            where it meets nothing. "flow": (H, W, 2) float32 motion to the next frame, px.
            "uv": (H, W, 2) float32 place on the animal's skin, NaN off it.
            "normals": (H, W, 3) float32 unit normal in the world, on the side that is seen; NaN
            where the ray meets nothing.
        pose: (3, 4) world-to-camera matrix [R | t] of a moving camera; None for a still one.
        dropped: Whether the camera missed this frame, so that all here repeats the last one.
        boxes3d, points: None unless they were asked for among the maps.
    """

    image: np.ndarray | None
    labels: list[Label]
    mirrors: list[Label]
    maps: dict[str, np.ndarray]
    pose: np.ndarray | None = None
    dropped: bool = False
    boxes3d: OrientedBoxes | None = None
    points: PointTracks | None = None

    @property
    def records(self) -> dict[str, OrientedBoxes | PointTracks]:
        """`boxes3d` and `points` by name, where they were asked for."""
        return {name: found for name in RECORDS if (found := getattr(self, name)) is not None}


@dataclass(frozen=True, eq=False)
class Frame:
    """One instant, seen by every camera.

    Attributes:
        number: From 1.
        time: Seconds since frame 1.
        ids: (N,) the animals in the scene, whether in view or not.
        heads: (N, 3) their points between the eyes, cm.
        spines: (N, S, 3) their midlines from snout to tail tip, cm.
        views: By camera name.
    """

    number: int
    time: float
    ids: np.ndarray
    heads: np.ndarray
    spines: np.ndarray
    views: dict[str, View]


def check_maps(maps: Iterable[str]) -> None:
    """Refuse the name of a map that does not exist."""
    for name in maps:
        if name not in MAPS:
            raise ShoalError(f"There is no map '{name}'. {suggest(name, MAPS)}")
