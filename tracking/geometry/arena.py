"""A named part of a picture or of a floor: a well, a dish, a tank or a zone in one."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from tracking.geometry.arrays import Array

_CIRCLE_CORNERS = 48


@dataclass(frozen=True, eq=False)
class Arena:
    """A circle or a polygon.

    Attributes:
        corners: (K, 2) of the polygon, or around the circle.
        radius: None for a polygon.
        fish: How many fish it holds, if that is known.
    """

    name: str
    corners: Array
    radius: float | None = None
    fish: int | None = None

    @classmethod
    def circle(cls, name: str, centre: Array, radius: float, fish: int | None = None) -> Self:
        turn = np.linspace(0, 2 * np.pi, _CIRCLE_CORNERS, endpoint=False)
        return cls(
            name, centre + radius * np.column_stack([np.cos(turn), np.sin(turn)]), radius, fish
        )

    @property
    def centre(self) -> Array:
        return self.corners.mean(axis=0)

    @property
    def size(self) -> float:
        """The diameter of a circle of the same area."""
        return float(2 * np.sqrt(cv2.contourArea(self.corners.astype(np.float32)) / np.pi))
