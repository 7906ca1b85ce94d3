"""The arrays that geometry takes and gives: rows of float64, in which a miss is NaN."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def rows(values: ArrayLike, width: int) -> Array:
    """`values` as (N, width), in the one memory layout that the kernels are compiled for."""
    array = np.ascontiguousarray(values, np.float64)
    if not array.flags.writeable:
        array = array.copy()
    if array.size and array.shape[-1:] != (width,):
        raise ValueError(f"Expected rows of {width} numbers, not the shape {array.shape}.")
    return array.reshape(-1, width)


def finite(values: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    """A copy of `values` in `shape`; a ValueError names it if that cannot be."""
    problem = f"{name} must be {' by '.join(map(str, shape))} finite numbers"
    try:
        array = np.array(values, np.float64, order="C").reshape(shape)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(problem) from None
    if not np.isfinite(array).all():
        raise ValueError(problem)
    return array


def unit(vectors: Array) -> Array:
    """`vectors` (..., 3) scaled to length 1."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return vectors / np.sqrt(np.einsum("...i,...i", vectors, vectors))[..., None]
