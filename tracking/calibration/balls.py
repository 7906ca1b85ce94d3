"""Coloured balls in a picture, and the two of a wand among their mirror images."""

import itertools

import cv2
import numpy as np

from tracking.errors import ShoalError, suggest
from tracking.geometry.arrays import Array
from tracking.geometry.rig import Rig
from tracking.geometry.triangulation import triangulate

HUES = {"red": 0, "orange": 25, "yellow": 55, "green": 125, "blue": 220, "pink": 325}
"""The colours that a ball may have, as degrees round the colour wheel."""

# Assumptions.
_HUE_TOLERANCE = 30.0  # degrees
_LEAST_CHROMA = 30  # levels out of 255
_LEAST_RADIUS = 4.0  # px
_SEARCH_WIDTH = 700  # px
_MOST_BALLS = 16
_ROUGHEST = 0.02, 0.6  # scatter about the ellipse: a share of the radius, plus px of compression
_MARGIN = 0.02  # of the water's extent, by which a roughly calibrated ball may lie outside it
_BEARINGS = np.linspace(0, 2 * np.pi, 64, endpoint=False)
_REACH = np.linspace(0.55, 1.5, 58)  # of the radius


def parse_colours(text: str) -> list[str]:
    """The two colours in a value such as `red,green`."""
    colours = [colour.strip().lower() for colour in text.split(",")]
    for colour in colours:
        if colour not in HUES:
            raise ShoalError(f"--balls: unknown colour '{colour}'. {suggest(colour, HUES)}")
    if len(colours) != 2 or _apart(HUES[colours[0]], HUES[colours[1]]) <= 1.5 * _HUE_TOLERANCE:
        raise ShoalError(f"--balls {text}: give two colours that differ well, as in red,green.")
    return colours


def find_balls(image: np.ndarray, colours: list[str]) -> list[Array]:
    """For each colour, the centres (N, 2) of its round patches in an RGB image, largest first."""
    step = max(image.shape[1] // _SEARCH_WIDTH, 1)
    hue, saturation, value = cv2.split(cv2.cvtColor(image[::step, ::step], cv2.COLOR_RGB2HSV))
    vivid = cv2.multiply(saturation, value, scale=1 / 255) > _LEAST_CHROMA
    found = []
    for colour in colours:
        near = (_apart(2 * np.arange(256, dtype=np.float64), HUES[colour]) < _HUE_TOLERANCE).astype(
            np.uint8
        )
        _, _, stats, middles = cv2.connectedComponentsWithStats(cv2.LUT(hue, near) & vivid)
        radii = step * np.sqrt(stats[:, cv2.CC_STAT_AREA] / np.pi)
        largest = 1 + np.argsort(-radii[1:], kind="stable")[:_MOST_BALLS]
        rough = [(step * middles[i], radii[i]) for i in largest if radii[i] >= _LEAST_RADIUS]
        centres = [_centre(image, middle, radius) for middle, radius in rough]
        found.append(np.reshape([centre for centre in centres if centre is not None], (-1, 2)))
    return found


def match_ball(rig: Rig, candidates: dict[str, Array]) -> dict[str, Array]:
    """Of each camera's candidates (N, 2), the pixel (2,) that shows the ball itself, or NaN.

    Mirror images either disagree between the cameras or meet outside the water.
    """
    best, point = np.inf, np.full(3, np.nan)
    for a, b in itertools.combinations(candidates, 2):
        i, j = np.indices((len(candidates[a]), len(candidates[b]))).reshape(2, -1)
        points, errors = triangulate(rig, {a: candidates[a][i], b: candidates[b][j]})
        if rig.water is not None:
            margin = _MARGIN * (rig.water.high - rig.water.low).min()
            errors[~rig.water.contains(points, margin)] = np.nan
        if (errors < best).any():
            best, point = np.nanmin(errors), points[np.nanargmin(errors)]
    chosen = {name: np.full(2, np.nan) for name in candidates}
    for name, pixels in candidates.items():
        camera = rig.cameras[name]
        distances = np.linalg.norm(pixels - camera.project(point), axis=1)
        if (distances < _MARGIN * camera.lens.width).any():
            chosen[name] = pixels[distances.argmin()]
    return chosen


def _apart(hue: Array | float, other: float) -> Array:
    return np.abs((np.asarray(hue) - other + 180) % 360 - 180)


def _centre(image: np.ndarray, middle: Array, radius: float) -> Array | None:
    """The centre of an ellipse through the patch's edge. Shading would pull a centroid aside."""
    rays = radius * np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)])
    places = middle + rays[:, None] * _REACH[:, None]
    corner = np.floor(places.min((0, 1))).astype(int)
    (left, top), (right, bottom) = corner, places.max((0, 1)).astype(int) + 2
    if min(left, top) < 0 or right > image.shape[1] or bottom > image.shape[0]:
        return None
    light = np.square(image[top:bottom, left:right], dtype=np.float32)  # blur mixes light linearly
    samples = cv2.remap(light, (places - corner).astype(np.float32), None, cv2.INTER_LINEAR)
    tint = samples[:, 0].mean(0) - samples[:, 0].mean()
    fall = np.maximum(-np.diff(samples @ tint, axis=1), 0)
    steep = np.maximum(fall - 0.4 * fall.max(1, keepdims=True), 1e-9)
    edge = rays * (steep @ (_REACH[1:] + _REACH[:-1]) / 2 / steep.sum(1))[:, None]
    kept = np.ones(len(edge), bool)
    for _ in range(3):  # the rod, or a highlight, spoils a part of the outline
        centre, axes, angle = cv2.fitEllipse(edge[kept].astype(np.float32))
        c, s = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        along = (edge - centre) @ np.array([[c, -s], [s, c]]) / np.maximum(axes, 1e-6) * 2
        misses = np.abs(np.linalg.norm(along, axis=1) - 1)
        kept = misses <= 3.5 * np.median(misses)
    smooth = np.quantile(misses, 0.8) < _ROUGHEST[0] + _ROUGHEST[1] / radius
    round_enough = smooth and min(axes) > 0.6 * max(axes)
    return middle + centre if round_enough else None
