"""Triangles of a user's mesh with their base colour, whatever format they came in."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from PIL import Image

from tracking.formats.images import check_pixels

Wrap = Literal["repeat", "mirror", "clamp"]


@dataclass(frozen=True, eq=False)
class Piece:
    """Triangles of one material. Colours are sRGB with opacity.

    Attributes:
        corners: (F, 3, 3) in the file's coordinates.
        uv, image: (F, 3, 2) from the image's top left, and the RGBA image; None if untextured.
        colours: (F, 3, 4) from 0 to 1 at each corner, or a factor on the image; None if unknown.
        wrap: How the image goes on beyond its sides, and beyond its top and bottom.
    """

    corners: np.ndarray
    uv: np.ndarray | None = None
    image: Image.Image | None = None
    colours: np.ndarray | None = None
    wrap: tuple[Wrap, Wrap] = ("repeat", "repeat")


def to_srgb(linear: np.ndarray) -> np.ndarray:
    """(..., 4) linear colours through the sRGB curve (IEC 61966-2-1). Opacity stays as it is."""
    linear = np.clip(linear, 0, 1)
    curved = np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    return np.concatenate([curved[..., :3], linear[..., 3:]], axis=-1)


def modulate(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The product, in linear light, of (..., 4) sRGB colours."""
    return to_srgb(_to_linear(first) * _to_linear(second))


def decode_image(data: bytes, mesh: Path) -> Image.Image:
    """An image file's pixels as RGBA. Raises `OSError` if it is none that Pillow reads."""
    image = Image.open(io.BytesIO(data))
    check_pixels(image.size, f"The texture of {mesh}")
    if image.mode.startswith("I"):  # 16 bits of grey, which Pillow would clip
        return Image.fromarray((np.asarray(image) >> 8).astype(np.uint8)).convert("RGBA")
    return image.convert("RGBA")


def _to_linear(srgb: np.ndarray) -> np.ndarray:
    linear = np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    return np.concatenate([linear[..., :3], srgb[..., 3:]], axis=-1)
