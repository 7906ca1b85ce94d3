"""Soft shadows and caustics on the floor: Gaussian splats that scale its overhead light."""

import math

import numpy as np

from synth.render.backdrop import Backdrop
from synth.render.daylight import along_sun, sun_direction
from synth.scene.scene import Scene
from tracking.kernels import fast_kernel

_MAP_SIDE = 192  # cells along the longer side of the floor
_LEAST_CHANGE = 0.002  # in encoded light: under half a grey level


def unshadowed(scene: Scene, blobs: np.ndarray, backdrop: Backdrop) -> np.ndarray:
    """The share of overhead light that reaches the floor at each of the backdrop's nodes.

    `blobs` (N, 4) are pieces of bodies: x, y, z and the area that they cover from above, cm².
    Each throws a Gaussian as wide as itself plus the penumbra of the source.
    """
    low, high = (np.array(corner) for corner in scene.bounds)
    floor = scene.sea.depth if scene.sea else high[2]
    spacing = (high - low)[:2].max() / (_MAP_SIDE - 8)
    corner = low[:2] - 4 * spacing
    columns, rows = ((high - low)[:2] / spacing).astype(int) + 9
    penumbra = (
        (floor - blobs[:, 2]) * math.tan(math.radians(min(scene.light.overhead_size, 80))) / 2
    )
    sigma = np.sqrt(penumbra**2 + blobs[:, 3] / (2 * np.pi) + (spacing / 2) ** 2) / spacing
    places, ground = blobs[:, :2], backdrop.ground
    if scene.light.sun:  # both are carried along the sun's rays to the region's middle depth
        sun, level = sun_direction(scene), (low[2] + high[2]) / 2
        places, ground = along_sun(blobs[:, :3], sun, level), along_sun(ground, sun, level)
    cover = np.zeros((rows, columns), np.float32)
    _splat(cover, (places - corner) / spacing, sigma, blobs[:, 3] / spacing**2)
    return _look_up(np.exp(-cover), ground, backdrop.sunlit, corner, spacing)


def relight(image: np.ndarray, backdrop: Backdrop, cell: int, light: np.ndarray) -> None:
    """Multiply the overhead light on the floor, in place, by `light` at each node."""
    _scale_cells(
        image, np.sqrt(np.maximum(1 + backdrop.sunlit * (light - 1), 0, dtype=np.float32)), cell
    )


@fast_kernel
def _splat(cover: np.ndarray, centres: np.ndarray, sigma: np.ndarray, area: np.ndarray) -> None:
    rows, columns = cover.shape
    across = np.empty(columns, np.float32)
    for n in range(len(centres)):
        x, y, reach, falloff = centres[n, 0], centres[n, 1], 3 * sigma[n], -0.5 / sigma[n] ** 2
        x0, x1 = max(int(x - reach), 0), min(int(x + reach) + 2, columns)
        if x0 >= x1:
            continue
        for i in range(x0, x1):
            across[i - x0] = math.exp(falloff * (i - x) ** 2) * area[n] * -falloff / math.pi
        for j in range(max(int(y - reach), 0), min(int(y + reach) + 2, rows)):
            down, line = np.float32(math.exp(falloff * (j - y) ** 2)), cover[j, x0:x1]
            for i in range(len(line)):
                line[i] += down * across[i]


@fast_kernel
def _look_up(
    floor: np.ndarray, ground: np.ndarray, sunlit: np.ndarray, corner: np.ndarray, spacing: float
) -> np.ndarray:
    """Bilinear samples of a map of the floor at the sunlit `ground` points; 1 off the map."""
    light = np.ones(sunlit.shape, np.float32)
    for j in range(sunlit.shape[0]):
        for i in range(sunlit.shape[1]):
            if sunlit[j, i] > 0:
                x, y = (
                    (ground[j, i, 0] - corner[0]) / spacing,
                    (ground[j, i, 1] - corner[1]) / spacing,
                )
                if 0 <= x < floor.shape[1] - 1 and 0 <= y < floor.shape[0] - 1:
                    p, q = int(y), int(x)
                    upper = floor[p, q] + (x - q) * (floor[p, q + 1] - floor[p, q])
                    lower = floor[p + 1, q] + (x - q) * (floor[p + 1, q + 1] - floor[p + 1, q])
                    light[j, i] = upper + (y - p) * (lower - upper)
    return light


@fast_kernel
def _scale_cells(image: np.ndarray, gain: np.ndarray, cell: int) -> None:
    """Multiply by `gain`, interpolated between nodes, skipping the stretches where it is 1."""
    height, width, _ = image.shape
    levels = image.reshape(height, 3 * width)
    edges = np.empty((2, 3 * cell * gain.shape[1]), np.float32)
    for j in range(len(gain) - 1):
        first, last = gain.shape[1], 0
        for i in range(gain.shape[1]):
            if max(abs(gain[j, i] - 1), abs(gain[j + 1, i] - 1)) > _LEAST_CHANGE:
                first, last = min(first, max(i - 1, 0)), min(i + 1, gain.shape[1] - 1)
        if first >= last:
            continue
        for side in range(2):
            for i in range(first, last):
                start, slope = gain[j + side, i], (gain[j + side, i + 1] - gain[j + side, i]) / cell
                for k in range(cell):
                    for c in range(3):
                        edges[side, 3 * ((i - first) * cell + k) + c] = start + slope * (k + 0.5)
        upper, lower = edges[0], edges[1]
        for y in range(j * cell, min((j + 1) * cell, height)):
            down = np.float32((y + 0.5) / cell - j)
            line = levels[y, 3 * first * cell : 3 * last * cell]
            for x in range(len(line)):
                level = np.float32(line[x]) * (upper[x] + down * (lower[x] - upper[x]))
                line[x] = np.int32(min(level + np.float32(0.5), np.float32(255)))
