"""The flat arrays that kernels draw from: many meshes, as one camera sees them."""

from typing import NamedTuple

import numpy as np

DIFFUSE, GLINT, VEIL, OPACITY, UV, MOTION = 0, 4, 8, 11, 12, 14
CHANNELS = 16
"""What is kept per vertex, four lanes at a time: the factors on the skin's colour, those on its
sheen, and the backscatter with the opacity, which multiplies all three; then the texture
coordinates and the motion during exposure (px)."""

INSTANCE = np.dtype(
    [
        ("first_vertex", "i8"),
        ("last_vertex", "i8"),  # one past it, as for `last_face`
        ("first_face", "i8"),
        ("last_face", "i8"),
        ("number", "i8"),  # in the frame buffer
        ("winding", "f8"),  # the sign of the area in the picture of a triangle that faces it
        ("labelled", "?"),
        ("direct", "?"),  # whether it is an animal and no mirror image
        ("left", "i8"),  # the window of the picture that it can touch; of no width if none
        ("top", "i8"),
        ("width", "i8"),
        ("height", "i8"),
        ("distance", "f8"),  # the mean length of its rays in water, cm
        ("streak", "f8"),  # the farthest that a vertex moves during the exposure, px
        ("sigma", "f8"),  # of its blur, px
        ("texture_share", "f8"),  # of the texture's area, on one pixel
        ("first_texel", "i8"),
        ("texture_width", "i8"),
        ("texture_height", "i8"),
        ("first_mask", "i8"),  # where its window starts in an array of masks
        ("box_left", "i8"),  # tight around the pixels whose centres it covers
        ("box_top", "i8"),
        ("box_width", "i8"),
        ("box_height", "i8"),
        ("area", "i8"),  # how many they are
        ("contrast", "f8"),  # before any blur
    ],
    align=True,
)
"""One mesh, seen directly or in one mirror."""


class Batch(NamedTuple):
    """Meshes joined end to end.

    Attributes:
        instances: (N,) of `INSTANCE`, from far to near.
        vertices: (V, 3) where they seem to be, behind any mirrors, cm.
        pixels: (V, 2) where they are seen.
        faces, sheet: As in `Skin`, with indices into all the vertices.
        lit: (V, CHANNELS) float32.
        texels: The bytes of the textures, and a spare row.
    """

    instances: np.ndarray
    vertices: np.ndarray
    pixels: np.ndarray
    faces: np.ndarray
    sheet: np.ndarray
    lit: np.ndarray
    texels: np.ndarray
