"""A picture that is copied from the backdrop only where something changes it.

Fish cover little of a frame, so most pixels go straight from the backdrop through the sensor's
noise, in one pass over memory.
"""

import weakref
from collections import deque
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from synth.simd import load, store
from tracking.kernels import inner_kernel

RUN = 32
"""Bytes that are copied at once."""
_MOST_SPARE, _LARGEST_SPARE = 6, 30_000_000  # pictures, and bytes of each
_spare: deque[np.ndarray] = deque(maxlen=_MOST_SPARE)


class SparsePicture(NamedTuple):
    """Row y is that of `image` from byte `spans[y, 0]` to `spans[y, 1]`, and elsewhere `empty`'s.

    Attributes:
        image, empty: (H, W, 3) uint8.
        spans: (H, 2) multiples of `RUN`, or the row's end.
    """

    image: np.ndarray
    empty: np.ndarray
    spans: np.ndarray


def untouched(empty: np.ndarray) -> SparsePicture:
    """A picture that is all backdrop."""
    return SparsePicture(_recycled(empty.shape), empty, np.zeros((len(empty), 2), np.int64))


def dense(image: np.ndarray, empty: np.ndarray) -> SparsePicture:
    """A picture that is all in `image`."""
    spans = np.zeros((len(image), 2), np.int64)
    spans[:, 1] = 3 * empty.shape[1]
    return SparsePicture(image, empty, spans)


def _recycled(shape: tuple[int, ...]) -> np.ndarray:
    """An uninitialised picture, if possible in the memory of one that nothing refers to any more.

    The system clears fresh memory, which takes as long as adding the noise.
    """
    size, memory = shape[0] * shape[1] * shape[2], None
    with suppress(IndexError):
        memory = _spare.pop()
    if memory is None or len(memory) != size:
        memory = np.empty(size, np.uint8)
    flat = np.frombuffer(memory.data, np.uint8)  # the base of every view of the picture
    if size <= _LARGEST_SPARE:
        weakref.finalize(flat, _spare.append, memory)
    return flat.reshape(shape)


@inner_kernel
def _copy(picture: SparsePicture, y: int, first: int, last: int) -> None:
    for x in range(first, last - RUN + 1, RUN):
        store(picture.image, (y, 0, x), load(picture.empty, (y, 0, x), RUN))
    for x in range(max(first, last & -RUN), last):
        store(picture.image, (y, 0, x), load(picture.empty, (y, 0, x), 1))


@inner_kernel
def touch(picture: SparsePicture, y: int, left: int, right: int) -> None:
    """Bring the pixels of row y from `left` to `right` into `picture.image`, to be changed."""
    if left < right:
        spans = picture.spans
        first, last = 3 * left & -RUN, min((3 * right + RUN - 1) & -RUN, 3 * picture.empty.shape[1])
        if spans[y, 0] == spans[y, 1]:
            spans[y, 0] = spans[y, 1] = first
        _copy(picture, y, first, spans[y, 0])
        _copy(picture, y, spans[y, 1], last)
        spans[y, 0], spans[y, 1] = min(first, spans[y, 0]), max(last, spans[y, 1])
