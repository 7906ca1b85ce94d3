"""A sensor's photon and read noise, in 8-bit levels that are the square root of light.

Each row of each frame takes its own random stretch of one long table of normal numbers. Sixteen-bit
fixed point does twice as many levels at once as floats would.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from synth.render.sparse_picture import RUN, SparsePicture
from synth.simd import Lanes, integers, load, maximum, minimum, shorts, store
from synth.streams import random_stream
from tracking.kernels import in_place_kernel, inner_kernel

_PIXELS = 1 << 17  # length of the table
_UNIT = 32  # its integers per standard deviation
_CHROMA_SHARE = 0.3  # share of the noise's variance that differs by colour; an assumption
_TOE = 32  # a real camera's curve is straight below about this level; an assumption
_MOST, _FINEST = 2**15 - 1, 6  # the largest short; and the most bits kept below a level


class NoiseCurve(NamedTuple):
    """The noise's strength as weights of 1, d² and d⁸, d being the darkness from 0 to 1, scaled
    for `_recorded` to give a change of level with `bits` binary places.

    `lift` gives d⁴ the places of d². Were it a constant, LLVM would widen the products to 32 bits.
    """

    constant: int
    square: int
    eighth: int
    bits: int
    lift: int = 4


def add_noise(
    picture: SparsePicture,
    shot: float,
    read: float,
    gain: float,
    grey: bool,
    rng: np.random.Generator,
) -> None:
    """Fill all of `picture.image` with the noisy picture, its light multiplied by `gain`.

    `shot` and `read` are standard deviations at mid-grey, in levels.
    """
    height, width, _ = picture.image.shape
    offsets, curve = 3 * rng.integers(0, _PIXELS - width, height), _curve(shot, read)
    change = round((math.sqrt(gain) - 1) * 2 ** (curve.bits + 9))
    _add_noise(picture, _table(grey), offsets, change, curve, np.zeros(RUN, np.uint8))


@lru_cache(maxsize=8)
def _curve(shot: float, read: float) -> NoiseCurve:
    """After a square root, photon noise is constant and read noise falls as 1 / level. The fit
    spares each pixel a division and a root, and is within a tenth of the true curve."""
    level = np.arange(256)
    sigma = np.hypot(shot, read * (128 + _TOE) / (level + _TOE)) + 1e-6
    powers = ((255 - level[:, None]) / 256) ** np.array([0, 2, 8])
    weights = np.linalg.lstsq(powers / sigma[:, None], np.ones(256), rcond=None)[0]
    weights *= np.array([1, 4, 16]) * 256 / _UNIT  # d² has 14 binary places, and d⁸ has 12
    bits = min(int(math.log2(_MOST / np.abs(weights).sum())), _FINEST)
    constant, square, eighth = np.rint(weights * 2**bits).astype(int).tolist()
    return NoiseCurve(constant, square, eighth, bits)


@lru_cache(maxsize=2)
def _table(grey: bool) -> np.ndarray:
    normal = random_stream(0, "noise table").standard_normal((_PIXELS, 4))
    chroma = 0.0 if grey else _CHROMA_SHARE
    noise = math.sqrt(1 - chroma) * normal[:, 3:] + math.sqrt(chroma) * normal[:, :3]
    table = np.rint((noise - noise.mean(axis=0)) * _UNIT).clip(-127, 127).astype(np.int8)
    return np.pad(table.ravel(), (0, RUN))


@inner_kernel
def _high(a: Lanes, b: Lanes) -> Lanes:
    """The upper half of the product of shorts, which is one instruction."""
    return shorts(integers(a) * integers(b) >> 16)


@inner_kernel
def _recorded(levels: Lanes, normal: Lanes, change: int, curve: NoiseCurve) -> Lanes:
    level = shorts(levels)
    zero, dark = level * 0, (255 - level) * 128
    square = _high(dark, dark)
    fourth = _high(square, square) * curve.lift
    sigma = _high(square, zero + curve.square) + curve.constant
    sigma += _high(_high(fourth, fourth), zero + curve.eighth)
    step = _high(shorts(normal) * 256, sigma) + (1 << curve.bits >> 1)
    if change:
        step += _high(level * 128, zero + change)
    return minimum(maximum(level + (step >> curve.bits), 0), 255)


@in_place_kernel
def _add_noise(
    picture: SparsePicture,
    table: np.ndarray,
    offsets: np.ndarray,
    change: int,
    curve: NoiseCurve,
    rest: np.ndarray,
) -> None:
    """The end of each row goes through `rest`, which is as long as a vector."""
    image, empty, spans = picture
    length = 3 * image.shape[1]
    for y in range(len(image)):
        first, last, offset = spans[y, 0], spans[y, 1], offsets[y]
        for x in range(0, length - RUN + 1, RUN):
            run = load(image, (y, 0, x), RUN) if first <= x < last else load(empty, (y, 0, x), RUN)
            store(image, (y, 0, x), _recorded(run, load(table, offset + x, RUN), change, curve))
        end = length & -RUN
        for x in range(end, length):
            store(rest, x - end, load(image if first <= x < last else empty, (y, 0, x), 1))
        store(rest, 0, _recorded(load(rest, 0, RUN), load(table, offset + end, RUN), change, curve))
        for x in range(end, length):
            store(image, (y, 0, x), load(rest, x - end, 1))
