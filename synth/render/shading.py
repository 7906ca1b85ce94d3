"""The colour of a mesh: light is worked out at its vertices, and its skin is read at each pixel."""

import math
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from synth.bodies.mesh import Skin
from synth.render.medium import Medium, Veil, backscatter, lamp_light, transmittance
from synth.render.reflection import reflect
from synth.render.trace import GRAZED, SHEET, SOLID, Hits
from tracking.geometry.vectors import Vector, along, cross, dot, minus, row, scaled, unit
from tracking.kernels import fast_kernel, kernel

DIFFUSE, GLINT, VEIL, OPACITY, UV, MOTION = 0, 3, 6, 9, 10, 12
CHANNELS = 14
"""What is kept per vertex: the factors on the skin's colour and on its sheen and the backscatter
(three colours each), the opacity, the texture coordinates and the motion during exposure (px)."""

_GLINT = 0.9  # brightness of a full sheen's highlight over that of white paper; an assumption
_SILVER = 0.35  # share of the light from all around that a full sheen mirrors; an assumption
_SHEET_LIGHT = 0.85  # a fin passes light from both sides; an assumption
_TAP_SPACING, _MOST_TAPS = 2.0, 24  # px between the copies that make a motion blur
_COVERAGE = np.array([bits.bit_count() / 8 for bits in range(256)], np.float32)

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


def shade(hits: Hits, skin: Skin, texture: np.ndarray, lit: np.ndarray, pad: int) -> np.ndarray:
    """Premultiplied linear RGBA (h + 2 pad, w + 2 pad, 4) of a traced window, with motion blur."""
    height, width, _ = hits.depth.shape
    rgba = np.zeros((height + 2 * pad, width + 2 * pad, 4), np.float32)
    taps = min(math.ceil(longest_streak(lit) / _TAP_SPACING + 0.5), _MOST_TAPS)
    _shade(*hits[2:], skin.faces, texture, lit, taps, pad, rgba)
    return rgba


@kernel
def longest_streak(lit: np.ndarray) -> float:
    """How far the fastest vertex moves during the exposure, px."""
    longest = 0.0
    for v in range(len(lit)):
        longest = max(longest, abs(lit[v, MOTION]), abs(lit[v, MOTION + 1]))
    return longest


@fast_kernel
def vertex_normals(vertices: np.ndarray, faces: np.ndarray, sheet: np.ndarray) -> np.ndarray:
    """Area-weighted normals (V, 3), not of unit length; zero where only sheets meet."""
    normals = np.zeros((len(vertices), 3))
    for f in range(len(faces)):
        if not sheet[f]:
            a = row(vertices, faces[f, 0])
            b, c = row(vertices, faces[f, 1]), row(vertices, faces[f, 2])
            normal = cross(minus(b, a), minus(c, a))
            for corner in range(3):
                for axis in range(3):
                    normals[faces[f, corner], axis] += normal[axis]
    return normals


@fast_kernel
def _lobe(cosine: float) -> float:
    """A broad highlight: Phong's lobe with exponent 8."""
    square = max(cosine, 0.0) ** 2
    return _GLINT * (square * square) ** 2


@fast_kernel
def illuminate(
    medium: Medium,
    veil: Veil,
    points: np.ndarray,
    normals: np.ndarray,
    daylight: np.ndarray,
    pixels: np.ndarray,
    sight: np.ndarray,
    signs: Vector,
) -> np.ndarray:
    """Lambert's law and a highlight at each point, seen through the water: (V, CHANNELS).

    `daylight` scales the overhead light, `sight` is from `Rays.sight`, and `signs` turns its
    directions back from behind any mirrors. A zero normal takes light from all sides.
    """
    lit = np.zeros((len(points), CHANNELS), np.float32)
    for v in range(len(points)):
        lit[v, OPACITY] = 1.0
        distance = max(sight[v, 3], 0.0)
        if math.isnan(sight[v, 3]):
            continue
        normal = unit(row(normals, v))
        lamp, beam = lamp_light(medium, row(points, v))
        around, above, beside, glint_above, glint_beside = 1.0, 1.0, 0.5, 0.0, 0.0
        if dot(normal, normal) > 0.5:
            view = (sight[v, 0] * signs[0], sight[v, 1] * signs[1], sight[v, 2] * signs[2])
            mirrored = reflect(view, normal)
            upward = 0.5 - 0.5 * normal[2]
            around = medium.ground + (1.0 - medium.ground) * upward
            above = upward * math.sqrt(max(upward, 0.0))  # a broad source wraps around a body
            beside = max(-dot(normal, beam), 0.0)
            glint_above = _lobe(-mirrored[2])
            glint_beside = _lobe(-dot(mirrored, beam))
        else:
            around, above = _SHEET_LIGHT, 0.6 * _SHEET_LIGHT
        left = transmittance(medium, distance)
        glow = backscatter(veil, pixels[v, 0], pixels[v, 1], distance)
        for c in range(3):
            overhead = medium.overhead[c] * daylight[v]
            light = medium.ambient[c] * around + overhead * above + lamp[c] * beside
            lit[v, DIFFUSE + c] = left[c] * light
            glint = overhead * glint_above + lamp[c] * glint_beside
            lit[v, GLINT + c] = left[c] * (glint + _SILVER * medium.ambient[c] * around)
            lit[v, VEIL + c] = glow[c]
    return lit


@fast_kernel
def _texture_per_pixel(pixels: np.ndarray, uv: np.ndarray, faces: np.ndarray) -> float:
    """The share of the texture's area that falls on one pixel, over the whole mesh."""
    on_texture, on_image = 0.0, 1e-9
    for f in range(len(faces)):
        a, b, c = faces[f, 0], faces[f, 1], faces[f, 2]
        area = _twice_area(pixels[a], pixels[b], pixels[c])
        if not math.isnan(area):
            on_image += area
            on_texture += _twice_area(uv[a], uv[b], uv[c])
    return on_texture / on_image


@fast_kernel
def _twice_area(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> float:
    return abs((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]))


@fast_kernel
def _surface(texture: np.ndarray, at: np.ndarray, is_sheet: bool) -> tuple[Vector, float]:
    """Linear colour and opacity of a point whose vertex channels are `at`."""
    height, width, _ = texture.shape
    x = min(max(at[UV] * width - 0.5, 0.0), width - 1.0)
    y = min(max(at[UV + 1] * height - 0.5, 0.0), height - 1.0)
    i, j = np.uint64(x), np.uint64(y)
    i2, j2 = np.uint64(min(x + 1, width - 1.0)), np.uint64(min(y + 1, height - 1.0))
    x, y = x - i, y - j
    w00, w01, w10, w11 = (1 - x) * (1 - y) / 255, x * (1 - y) / 255, (1 - x) * y / 255, x * y / 255
    t00, t01, t10, t11 = texture[j, i], texture[j, i2], texture[j2, i], texture[j2, i2]
    red = w00 * t00[0] + w01 * t01[0] + w10 * t10[0] + w11 * t11[0]
    green = w00 * t00[1] + w01 * t01[1] + w10 * t10[1] + w11 * t11[1]
    blue = w00 * t00[2] + w01 * t01[2] + w10 * t10[2] + w11 * t11[2]
    fourth = w00 * t00[3] + w01 * t01[3] + w10 * t10[3] + w11 * t11[3]
    sheen = 0.0 if is_sheet else fourth
    # Guanine crystals tint what they mirror, so stripes stay visible in a highlight.
    colour = (
        red * (red * at[DIFFUSE] + sheen * at[GLINT]) + at[VEIL],
        green * (green * at[DIFFUSE + 1] + sheen * at[GLINT + 1]) + at[VEIL + 1],
        blue * (blue * at[DIFFUSE + 2] + sheen * at[GLINT + 2]) + at[VEIL + 2],
    )
    return colour, fourth if is_sheet else 1.0


@fast_kernel
def _shade(
    depth: np.ndarray,
    cover: np.ndarray,
    face: np.ndarray,
    weights: np.ndarray,
    faces: np.ndarray,
    texture: np.ndarray,
    lit: np.ndarray,
    taps: int,
    pad: int,
    rgba: np.ndarray,
) -> None:
    """Shade each pixel's solid and sheet once, and spread the result along its motion."""
    at = np.empty(CHANNELS, np.float32)
    for y in range(cover.shape[0]):
        for x in range(cover.shape[1]):
            solid, sheet = cover[y, x, SOLID], cover[y, x, SHEET]
            if solid | sheet == 0:
                continue
            if solid and sheet and depth[y, x, SHEET] % GRAZED > depth[y, x, SOLID] % GRAZED:
                sheet &= ~solid
            colour, alpha = (0.0, 0.0, 0.0), 0.0
            for layer in range(2):
                samples = sheet if layer == SHEET else solid
                if samples == 0 or depth[y, x, layer] == np.inf:
                    continue
                f = face[y, x, layer]
                a, b, c = faces[f, 0], faces[f, 1], faces[f, 2]
                wb, wc = weights[y, x, layer, 0], weights[y, x, layer, 1]
                for k in range(CHANNELS):
                    at[k] = lit[a, k] + wb * (lit[b, k] - lit[a, k]) + wc * (lit[c, k] - lit[a, k])
                surface, opacity = _surface(texture, at, layer == SHEET)
                hidden = 0.0
                if layer == SHEET and solid:
                    hidden = opacity * _COVERAGE[sheet & solid] / _COVERAGE[solid]
                share = opacity * _COVERAGE[samples]
                colour = along(scaled(colour, 1.0 - hidden), share, surface)
                alpha = alpha * (1.0 - hidden) + share
            if alpha > 0:
                _streak(rgba, x + pad, y + pad, at, taps, colour, alpha)


@fast_kernel
def _streak(
    rgba: np.ndarray, x: int, y: int, at: np.ndarray, taps: int, colour: Vector, alpha: float
) -> None:
    """Add a pixel's light at `taps` even steps along its path during the exposure."""
    share = at[OPACITY] / taps
    red, green = np.float32(colour[0] * share), np.float32(colour[1] * share)
    blue, opacity = np.float32(colour[2] * share), np.float32(alpha * share)
    corners = 4 if taps > 1 else 1
    for tap in range(taps):
        moment = (tap + 0.5) / taps - 0.5
        px, py = x + moment * at[MOTION], y + moment * at[MOTION + 1]
        i, j = np.uint64(px), np.uint64(py)
        fx, fy = np.float32(px - i), np.float32(py - j)
        for corner in range(corners):
            di, dj = np.uint64(corner & 1), np.uint64(corner >> 1)
            weight = (fx if di else np.float32(1) - fx) * (fy if dj else np.float32(1) - fy)
            rgba[j + dj, i + di, 0] += weight * red
            rgba[j + dj, i + di, 1] += weight * green
            rgba[j + dj, i + di, 2] += weight * blue
            rgba[j + dj, i + di, 3] += weight * opacity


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

    It is sampled once per triangle that faces the camera, weighted by area, and so needs no
    picture. `response` is the sensor's, from `synth.render.sensor`.
    """
    height, width, _ = backdrop.shape
    at = np.empty(CHANNELS, np.float32)
    total, weight = 0.0, 1e-12
    for f in range(len(faces)):
        a, b, c = faces[f, 0], faces[f, 1], faces[f, 2]
        ax, ay = pixels[a, 0], pixels[a, 1]
        bx, by, cx, cy = pixels[b, 0] - ax, pixels[b, 1] - ay, pixels[c, 0] - ax, pixels[c, 1] - ay
        area = (bx * cy - by * cx) * winding
        area = abs(area) if sheet[f] else area
        x, y = ax + (bx + cx) / 3 + 0.5, ay + (by + cy) / 3 + 0.5
        if not (area > 0 and 0 <= x < width and 0 <= y < height):
            continue
        for k in range(CHANNELS):
            at[k] = (lit[a, k] + lit[b, k] + lit[c, k]) / 3
        colour, opacity = _surface(texture, at, sheet[f])
        opacity *= at[OPACITY]
        behind = backdrop[int(y), int(x)]
        gain = response[int(y * len(response) / height), int(x * response.shape[1] / width)]
        difference = 0.0
        for k in range(3):
            old = (behind[k] / 255) ** 2
            new = old + opacity * (colour[k] * gain[3] + gain[k] - old)
            difference += (math.sqrt(min(max(new, 0.0), 1.0)) - behind[k] / 255) ** 2 / 3
        total += area * difference
        weight += area
    return math.sqrt(total / weight)
