"""Linear RGBA of a mesh: its mipmapped texture times interpolated vertex light (Gouraud)."""

import math
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from synth.bodies.mesh import Skin
from synth.render.lighting import DIFFUSE, GLINT, MOTION, OPACITY, UV, VEIL
from synth.render.mesh_intersection import GRAZED, SHEET, SOLID, Hits
from tracking.kernels import fast_kernel, inner_kernel

Colour = tuple[np.float32, np.float32, np.float32, np.float32]
"""Linear red, green and blue, and opacity."""
Place = tuple[np.uint64, np.uint64, np.uint64, np.float32, np.float32, np.float32]
"""A point on a mesh: three vertices and their weights."""

_TAP_SPACING, _MOST_TAPS = 2.0, 24  # px between the copies that make a motion blur
_SAMPLED_FACES = 400  # about how many stand for a mesh when its contrast is taken
_COVERAGE = np.array([bits.bit_count() / 8 for bits in range(256)], np.float32)
_ZERO, _ONE = np.float32(0), np.float32(1)

_mipmaps: WeakKeyDictionary[Skin, dict[int, np.ndarray]] = WeakKeyDictionary()


def texture_for(skin: Skin, pixels: np.ndarray) -> np.ndarray:
    """The skin's texture, halved until a texel is about as large as a pixel."""
    height, width = skin.texture.shape[:2]
    texels = _texture_per_pixel(pixels, skin.uv, skin.faces) * width * height
    level = min(int(0.5 * math.log2(max(texels, 1.0))), min(width, height).bit_length() - 2)
    if level <= 0:
        return skin.texture
    levels = _mipmaps.setdefault(skin, {})
    if level not in levels:
        size = width >> level, height >> level
        levels[level] = cv2.resize(skin.texture, size, interpolation=cv2.INTER_AREA)
    return levels[level]


def shade(
    hits: Hits, skin: Skin, texture: np.ndarray, lit: np.ndarray, streak: float, pad: int
) -> np.ndarray:
    """Premultiplied linear RGBA (h + 2 pad, w + 2 pad, 4) of a traced window, with motion blur.

    `streak` is the farthest that a vertex moves during the exposure, px.
    """
    height, width, _ = hits.depth.shape
    rgba = np.zeros((height + 2 * pad, width + 2 * pad, 4), np.float32)
    taps = min(math.ceil(streak / _TAP_SPACING + 0.25), _MOST_TAPS)
    _shade(hits, skin.faces, texture, lit, taps, pad, rgba)
    return rgba


@inner_kernel
def _signed_area(points: np.ndarray, a: int, b: int, c: int) -> float:
    """Twice that of a triangle in the plane."""
    x, y = points[a, 0], points[a, 1]
    return (points[b, 0] - x) * (points[c, 1] - y) - (points[b, 1] - y) * (points[c, 0] - x)


@fast_kernel
def _texture_per_pixel(pixels: np.ndarray, uv: np.ndarray, faces: np.ndarray) -> float:
    """The share of the texture's area that falls on one pixel, over the whole mesh."""
    on_texture, on_image = 0.0, 1e-9
    for f in range(len(faces)):
        area = abs(_signed_area(pixels, faces[f, 0], faces[f, 1], faces[f, 2]))
        if not math.isnan(area):
            on_image += area
            on_texture += abs(_signed_area(uv, faces[f, 0], faces[f, 1], faces[f, 2]))
    return on_texture / on_image


@inner_kernel
def _place(faces: np.ndarray, f: int, second: np.float32, third: np.float32) -> Place:
    n = np.uint64(f)
    a, b, c = np.uint64(faces[n, 0]), np.uint64(faces[n, 1]), np.uint64(faces[n, 2])
    return a, b, c, _ONE - second - third, second, third


@inner_kernel
def _at(lit: np.ndarray, place: Place, channel: int) -> np.float32:
    a, b, c, first, second, third = place
    return first * lit[a, channel] + second * lit[b, channel] + third * lit[c, channel]


@inner_kernel
def _texel(texture: np.ndarray, u: np.float32, v: np.float32) -> Colour:
    """Bilinear sample of the four channels, from 0 to 1."""
    height, width = np.float32(texture.shape[0]), np.float32(texture.shape[1])
    x = min(max(u * width - np.float32(0.5), _ZERO), width - _ONE)
    y = min(max(v * height - np.float32(0.5), _ZERO), height - _ONE)
    i, j = np.uint64(np.int32(x)), np.uint64(np.int32(y))
    i2, j2 = np.uint64(np.int32(np.ceil(x))), np.uint64(np.int32(np.ceil(y)))
    right, down = x - np.floor(x), (y - np.floor(y)) * np.float32(1 / 255)
    left, up = _ONE - right, np.float32(1 / 255) - down

    def channel(c: int) -> np.float32:
        upper = left * np.float32(texture[j, i, c]) + right * np.float32(texture[j, i2, c])
        lower = left * np.float32(texture[j2, i, c]) + right * np.float32(texture[j2, i2, c])
        return up * upper + down * lower

    return channel(0), channel(1), channel(2), channel(3)


@inner_kernel
def _surface(texture: np.ndarray, lit: np.ndarray, place: Place, is_sheet: bool) -> Colour:
    """The light from a point of skin, and its opacity."""
    skin = _texel(texture, _at(lit, place, UV), _at(lit, place, UV + 1))
    sheen = _ZERO if is_sheet else skin[3]

    def light(c: int, albedo: np.float32) -> np.float32:
        # Guanine crystals tint what they mirror, so stripes stay visible in a highlight.
        mirrored = sheen * _at(lit, place, GLINT + c)
        return albedo * (albedo * _at(lit, place, DIFFUSE + c) + mirrored) + _at(
            lit, place, VEIL + c
        )

    return light(0, skin[0]), light(1, skin[1]), light(2, skin[2]), skin[3] if is_sheet else _ONE


@fast_kernel
def _shade(
    hits: Hits,
    faces: np.ndarray,
    texture: np.ndarray,
    lit: np.ndarray,
    taps: int,
    pad: int,
    rgba: np.ndarray,
) -> None:
    """Shade each pixel's solid and sheet once, and spread the result along its motion."""
    _, _, depth, cover, face, weights = hits
    for y in range(cover.shape[0]):
        for x in range(cover.shape[1]):
            solid, sheet = cover[y, x, SOLID], cover[y, x, SHEET]
            if solid | sheet == 0:
                continue
            if solid and sheet and depth[y, x, SHEET] % GRAZED > depth[y, x, SOLID] % GRAZED:
                sheet &= ~solid
            red, green, blue, alpha = _ZERO, _ZERO, _ZERO, _ZERO
            place = _place(faces, 0, _ZERO, _ZERO)
            for layer in range(SOLID if solid else SHEET, SHEET + 1 if sheet else SHEET):
                place = _place(
                    faces, face[y, x, layer], weights[y, x, layer, 0], weights[y, x, layer, 1]
                )
                r, g, b, opacity = _surface(texture, lit, place, layer == SHEET)
                share = opacity * _COVERAGE[sheet if layer == SHEET else solid]
                kept = _ONE - opacity * _COVERAGE[sheet & solid] / alpha if alpha > 0 else _ONE
                red, green = kept * red + share * r, kept * green + share * g
                blue, alpha = kept * blue + share * b, kept * alpha + share
            share = _at(lit, place, OPACITY) / np.float32(taps)
            colour = share * red, share * green, share * blue, share * alpha
            if taps == 1:
                _add(rgba, x + pad, y + pad, _ONE, colour)
            else:
                motion = _at(lit, place, MOTION), _at(lit, place, MOTION + 1)
                _motion_blur(rgba, x + pad, y + pad, motion, taps, colour)


@inner_kernel
def _add(
    rgba: np.ndarray, x: int | np.integer, y: int | np.integer, weight: np.float32, colour: Colour
) -> None:
    i, j = np.uint64(x), np.uint64(y)
    rgba[j, i, 0] += weight * colour[0]
    rgba[j, i, 1] += weight * colour[1]
    rgba[j, i, 2] += weight * colour[2]
    rgba[j, i, 3] += weight * colour[3]


@inner_kernel
def _motion_blur(
    rgba: np.ndarray,
    x: int,
    y: int,
    motion: tuple[np.float32, np.float32],
    taps: int,
    colour: Colour,
) -> None:
    """Add a pixel's light at `taps` even steps along its path during the exposure."""
    step = _ONE / np.float32(taps)
    for tap in range(taps):
        moment = (np.float32(tap) + np.float32(0.5)) * step - np.float32(0.5)
        dx, dy = moment * motion[0], moment * motion[1]
        right, down = dx - np.floor(dx), dy - np.floor(dy)
        i, j = x + np.int32(np.floor(dx)), y + np.int32(np.floor(dy))
        _add(rgba, i, j, (_ONE - right) * (_ONE - down), colour)
        _add(rgba, i + 1, j, right * (_ONE - down), colour)
        _add(rgba, i, j + 1, (_ONE - right) * down, colour)
        _add(rgba, i + 1, j + 1, right * down, colour)


@fast_kernel
def contrast(
    pixels: np.ndarray,
    faces: np.ndarray,
    sheet: np.ndarray,
    winding: float,
    texture: np.ndarray,
    lit: np.ndarray,
    backdrop: np.ndarray,
    response: np.ndarray,
) -> float:
    """RMS difference in grey between a mesh and the empty scene behind it, from 0 to 1.

    It is sampled at the centres of triangles that face the camera, weighted by area, and so
    needs no picture. `response` is the sensor's, from `synth.render.sensor`.
    """
    height, width, _ = backdrop.shape
    total, weight, third = 0.0, 1e-12, np.float32(1 / 3)
    for f in range(0, len(faces), len(faces) // _SAMPLED_FACES | 1):
        a, b, c = faces[f, 0], faces[f, 1], faces[f, 2]
        area = _signed_area(pixels, a, b, c) * winding
        area = abs(area) if sheet[f] else area
        x = (pixels[a, 0] + pixels[b, 0] + pixels[c, 0]) / 3 + 0.5
        y = (pixels[a, 1] + pixels[b, 1] + pixels[c, 1]) / 3 + 0.5
        if not (area > 0 and 0 <= x < width and 0 <= y < height):
            continue
        place = _place(faces, f, third, third)
        colour = _surface(texture, lit, place, sheet[f])
        opacity = colour[3] * _at(lit, place, OPACITY)
        j, i = int(y * len(response) / height), int(x * response.shape[1] / width)
        for k in range(3):
            behind = backdrop[int(y), int(x), k] / 255
            new = behind**2 + opacity * (
                colour[k] * response[j, i, 3] + response[j, i, k] - behind**2
            )
            total += area * (math.sqrt(min(max(new, 0.0), 1.0)) - behind) ** 2 / 3
        weight += area
    return math.sqrt(total / weight)
