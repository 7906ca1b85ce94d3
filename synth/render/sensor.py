"""From linear light to 8-bit levels (its square root): vignetting, glare, fouling, blur, noise."""

import math

import cv2
import numpy as np

from synth.render.noise import add_noise
from synth.render.sparse_picture import SparsePicture
from synth.render.textures import LUMA, clouds, linear
from synth.scene.optics import Light, Sensor
from tracking.kernels import fast_kernel, in_place_kernel, inner_kernel

_RESPONSE_CELL = 8  # px
_ALGAE = linear((0.75, 0.85, 0.5))  # an assumption
_SMUDGE_RADII, _SMUDGE_DEPTHS = (0.008, 0.04), (0.05, 0.45)  # in widths, of light; assumptions
_BRIGHTEST = 0.25  # mean light above which auto exposure acts before clipping; an assumption
_HALO_COLUMNS = 480  # at least so many of a picture's are sampled for its halo
_WIDE_BLUR = 2.5  # px; a wider blur is done at lower resolution


def response(
    sensor: Sensor, size: tuple[int, int], brightness: float, rng: np.random.Generator
) -> np.ndarray:
    """A coarse (rows, columns, 4) map: light L is recorded as L × last channel + the first three.

    `brightness` is the scene's mean light, which glare and algae spread over the image.
    """
    columns, rows = (max(side // _RESPONSE_CELL, 2) for side in size)
    x, y = (
        ((np.arange(n) + 0.5) / n - 0.5) * side for n, side in ((columns, size[0]), (rows, size[1]))
    )
    off_axis = (x**2 + y[:, None] ** 2) / (math.hypot(*size) / 2) ** 2
    gain = sensor.gain * (1 - sensor.vignetting * off_axis * (0.4 + 0.6 * off_axis))
    if brightness > _BRIGHTEST:
        gain *= (_BRIGHTEST / brightness) ** sensor.auto_exposure
    growth = np.zeros((rows, columns))
    if sensor.fouling:
        patches = cv2.resize(clouds(rng, 64, 24, 2.2), (columns, rows), None, 0, 0, cv2.INTER_CUBIC)
        growth = sensor.fouling / (1 + np.exp(-3 * (patches + off_axis - 1.1)))
    haze = (gain * brightness)[..., None] * (growth[..., None] * _ALGAE + sensor.glare)
    recorded = np.dstack([haze, gain * (1 - growth) * (1 - sensor.glare)])
    for _ in range(sensor.smudges):
        recorded *= _smudge(x / size[0], y / size[0], rng)[..., None]
    return recorded.astype(np.float32)


def _smudge(x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The factor on light of a speck far out of focus, at positions in widths of the picture."""
    radius, depth = (np.exp(rng.uniform(*np.log(span))) for span in (_SMUDGE_RADII, _SMUDGE_DEPTHS))
    across, down = ((at - rng.uniform(at[0], at[-1])) * rng.uniform(0.8, 1.25) for at in (x, y))
    disc = np.exp(-((np.hypot(across, down[:, None]) / radius) ** 3))
    return 1 + rng.choice([-1, -1, 1]) * depth * disc


def develop(light: np.ndarray, recorded_as: np.ndarray) -> np.ndarray:
    """The noise-free uint8 picture of a float32 image of light, under a `response`."""
    picture = np.empty(light.shape, np.uint8)
    size = light.shape[1], len(recorded_as)
    gain, haze = (_flat(cv2.resize(recorded_as[..., c], size)) for c in ([3, 3, 3], [0, 1, 2]))
    _develop(_flat(light), gain, haze, _flat(picture))
    return picture


def add_halo(picture: np.ndarray, share: float, sigma: float) -> None:
    """Spread a `share` of a uint8 picture's light by a wide Gaussian of `sigma` px, in place."""
    height, width, _ = picture.shape
    stride = max(min(width // _HALO_COLUMNS, height), 1)
    small = cv2.resize(picture, (width // stride, height // stride))
    halo = soften(np.square(small, dtype=np.float32), sigma / stride) * np.float32(share)
    _add_light(_flat(picture), np.float32(1 - share), _flat(cv2.resize(halo, (width, len(halo)))))


def _flat(image: np.ndarray) -> np.ndarray:
    return image.reshape(len(image), -1)


def soften(image: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian blur of `sigma` px, whose cost does not grow with `sigma`."""
    if sigma < 0.25:
        return image
    if sigma <= _WIDE_BLUR:
        side = 2 * math.ceil(2.5 * sigma - 0.5) + 1
        return cv2.GaussianBlur(image, (side, side), sigma)
    height, width = image.shape[:2]
    step, reduced = 1 << int(math.log2(sigma / _WIDE_BLUR * 2)), image
    for _ in range(step.bit_length() - 1):  # OpenCV halves several times as fast as it shrinks
        half = max(reduced.shape[1] // 2, 1), max(len(reduced) // 2, 1)
        reduced = cv2.resize(reduced, half, interpolation=cv2.INTER_AREA)
    # Shrinking and enlarging blur by 1/12 and 1/6 of a small pixel squared.
    reduced = soften(reduced, math.sqrt((sigma / step) ** 2 - 0.25))
    return cv2.resize(reduced, (width, height))


def flicker(light: Light, sensor: Sensor, time: float) -> float:
    """The factor on all light, averaged over an exposure centred on `time`."""
    averaged = float(np.sinc(light.flicker_rate * sensor.exposure / 1000))
    return 1 + light.flicker * averaged * math.sin(2 * math.pi * light.flicker_rate * time + 1)


def read_out(picture: SparsePicture, sensor: Sensor, gain: float, rng: np.random.Generator) -> None:
    """Turn a noise-free picture into a recorded one, which fills `picture.image`.

    `gain` multiplies its light. The picture of a monochrome sensor must be dense.
    """
    if sensor.monochrome:
        grey = cv2.transform(picture.image, LUMA[None])
        cv2.cvtColor(grey, cv2.COLOR_GRAY2RGB, dst=picture.image)
    add_noise(picture, sensor.shot_noise, sensor.read_noise, gain, sensor.monochrome, rng)


@inner_kernel
def _between(y: int, height: int, rows: int) -> tuple[int, int, np.float32]:
    """The two of a map's `rows` that a picture's row y lies between, and the second's weight."""
    place = max((y + 0.5) * rows / height - 0.5, 0.0)
    return int(place), min(int(place) + 1, rows - 1), np.float32(place - int(place))


@in_place_kernel
def _develop(light: np.ndarray, gain: np.ndarray, haze: np.ndarray, picture: np.ndarray) -> None:
    for y in range(len(light)):
        j, k, down = _between(y, len(light), len(gain))
        for x in range(light.shape[1]):
            factor = gain[j, x] + down * (gain[k, x] - gain[j, x])
            picture[y, x] = encode(
                light[y, x] * factor + haze[j, x] + down * (haze[k, x] - haze[j, x])
            )


@in_place_kernel
def _add_light(picture: np.ndarray, kept: np.float32, added: np.ndarray) -> None:
    """`added` is in squared levels."""
    for y in range(len(picture)):
        j, k, down = _between(y, len(picture), len(added))
        for x in range(picture.shape[1]):
            level = np.float32(picture[y, x])
            square = kept * level * level + added[j, x] + down * (added[k, x] - added[j, x])
            picture[y, x] = np.int32(min(np.sqrt(square) + np.float32(0.5), np.float32(255)))


@fast_kernel
def encode(light: np.float32) -> np.int32:
    """The grey level of linear light."""
    level = np.sqrt(min(max(light, np.float32(0)), np.float32(1)))
    return np.int32(level * np.float32(255) + np.float32(0.5))


@fast_kernel
def decode(level: np.uint8) -> np.float32:
    """The linear light of a grey level."""
    return np.float32(level) * np.float32(level) * np.float32(1 / 255**2)
