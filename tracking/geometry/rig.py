"""A rig: calibrated cameras in one world frame, and the extent of the water, in cm."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tracking.geometry.arrays import Array, finite, rows
from tracking.geometry.camera import Camera


@dataclass(frozen=True, eq=False)
class WaterVolume:
    """Where fish can be: a box, or the upright cylinder that fills it.

    Attributes:
        low, high: Opposite corners (3,) of the box, cm.
    """

    low: Array
    high: Array
    shape: Literal["box", "cylinder"] = "box"

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", finite(self.low, (3,), "low"))
        object.__setattr__(self, "high", finite(self.high, (3,), "high"))
        if not (self.low < self.high).all():
            raise ValueError("high must be above low in x, y and z")
        if self.shape not in ("box", "cylinder"):
            raise ValueError("shape must be 'box' or 'cylinder'")

    def contains(self, points: ArrayLike, margin: float = 0.0) -> np.ndarray:
        """Which points (N, 3) lie in the water, or at most `margin` cm outside it."""
        offsets = np.abs(rows(points, 3) - (self.low + self.high) / 2)
        half = (self.high - self.low) / 2 + margin
        inside = np.asarray((offsets <= half).all(axis=1))
        if self.shape == "cylinder" and inside.any():
            inside &= np.hypot(*(offsets[:, :2] / half[:2]).T) <= 1
        return inside


@dataclass(frozen=True, eq=False)
class Rig:
    """Calibrated cameras by name, and the extent of the water if it is known."""

    cameras: dict[str, Camera]
    water: WaterVolume | None = None
