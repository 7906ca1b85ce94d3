"""The textured triangle mesh that the ray tracer takes, in centimetres."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Skin:
    """The part of a mesh that stays the same as it moves.

    Attributes:
        faces: (F, 3) int32 vertex indices, counter-clockwise seen from outside.
        sheet: (F,) bool. A sheet, such as a fin, is seen from both sides and may be translucent.
            The other faces close a solid, and their backs are never seen.
        uv: (V, 2) float32 place in the texture: (0, 0) is its top-left corner, (1, 1) opposite.
        texture: (H, W, 4) uint8: colour as a screen shows it, then the opacity of a sheet or
            the sheen of a solid.
        silver: From 0 to 1, how much the solids mirror the water where they have sheen.
    """

    faces: np.ndarray
    sheet: np.ndarray
    uv: np.ndarray
    texture: np.ndarray
    silver: float = 0.0


@dataclass(frozen=True, eq=False)
class Mesh:
    """A skin placed in the world: `vertices` is (V, 3) float64, in centimetres."""

    vertices: np.ndarray
    skin: Skin
