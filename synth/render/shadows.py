"""Soft shadows and caustics on the floor: Gaussian splats that scale its overhead light."""

import math

import numpy as np

from synth.render.backdrop import Backdrop
from synth.render.daylight import along_sun, sun_direction
from synth.render.sparse_picture import SparsePicture, touch
from synth.scene.scene import Scene
from synth.simd import floats, lanes, load, minimum, store
from tracking.kernels import in_place_kernel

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
    _splat(
        cover,
        (places - corner) / spacing,
        sigma,
        blobs[:, 3] / spacing**2,
        np.empty(columns, np.float32),
    )
    light = np.ones(backdrop.sunlit.shape, np.float32)
    _look_up(np.exp(-cover), ground, backdrop.sunlit, corner, spacing, light)
    return light


def relight(picture: SparsePicture, backdrop: Backdrop, cell: int, light: np.ndarray) -> None:
    """Multiply the overhead light on the floor by `light` at each node."""
    gain = np.sqrt(np.maximum(1 + backdrop.sunlit * (light - 1), 0, dtype=np.float32))
    changed = np.abs(gain - 1) > _LEAST_CHANGE
    changed = changed[:-1] | changed[1:]
    first, last = changed.argmax(axis=1), gain.shape[1] - changed[:, ::-1].argmax(axis=1)
    last *= changed.any(axis=1)
    _scale_cells(picture, gain, cell, first, last, np.empty((2, 3 * cell * gain.shape[1] + 1), "f"))


@in_place_kernel
def _splat(
    cover: np.ndarray, centres: np.ndarray, sigma: np.ndarray, area: np.ndarray, across: np.ndarray
) -> None:
    rows, columns = cover.shape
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


@in_place_kernel
def _look_up(
    floor: np.ndarray,
    ground: np.ndarray,
    sunlit: np.ndarray,
    corner: np.ndarray,
    spacing: float,
    light: np.ndarray,
) -> None:
    """Bilinear samples of a map of the floor at the sunlit `ground` points that are on it."""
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


@in_place_kernel
def _scale_cells(
    picture: SparsePicture,
    gain: np.ndarray,
    cell: int,
    firsts: np.ndarray,
    lasts: np.ndarray,
    edges: np.ndarray,
) -> None:
    """Multiply by `gain`, interpolated between nodes, in each row of cells from its first changed
    node to its last. `edges` is for work."""
    image = picture.image
    height, width, _ = image.shape
    for j in range(len(gain) - 1):
        first, last = max(firsts[j] - 1, 0), min(lasts[j], gain.shape[1] - 1)
        for side in range(2):
            for i in range(first, last):
                start, slope = gain[j + side, i], (gain[j + side, i + 1] - gain[j + side, i]) / cell
                for k in range(cell):
                    value = start + slope * (k + 0.5)
                    store(edges, (side, 3 * (i * cell + k)), lanes((value, value, value, value)))
        left, right = first * cell, min(last * cell, width)
        for y in range(j * cell, min((j + 1) * cell, height) if left < right else 0):
            touch(picture, y, left, right)
            down, tail = (y + 0.5) / cell - j, 3 * right - 3 * (right - left) % 16
            for x in range(3 * left, tail, 16):
                factor = load(edges, (0, x), 16) * (1 - down) + load(edges, (1, x), 16) * down
                store(
                    image,
                    (y, 0, x),
                    minimum(floats(load(image, (y, 0, x), 16)) * factor + 0.5, 255),
                )
            for x in range(tail, 3 * right):
                one = edges[0, x] * (1 - down) + edges[1, x] * down
                store(image, (y, 0, x), minimum(floats(load(image, (y, 0, x), 1)) * one + 0.5, 255))
