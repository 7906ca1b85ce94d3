"""Photos with their features: describing them, and comparing them, on all cores."""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from tracking.errors import ShoalError, warn
from tracking.kernels import available_cores
from tracking.progress import progress
from tracking.reid import cache
from tracking.reid.features import Comparison, Features, Matcher
from tracking.reid.methods import Method
from tracking.reid.photos import Photo, read_animal

T = TypeVar("T")
R = TypeVar("R")

_MAX_THREADS = 8  # each may hold a decoded photo of hundreds of megabytes


@dataclass(frozen=True, eq=False)
class PhotoFeatures:
    """The usable photos, their features, and by name why each of the others was skipped."""

    photos: list[Photo]
    features: list[Features]
    skipped: dict[str, str]

    @property
    def names(self) -> np.ndarray:
        """(N,) the photos' paths from their folder."""
        return np.array([photo.name for photo in self.photos])

    @property
    def individuals(self) -> np.ndarray:
        """(N,) who is in each photo; "" where that is not known."""
        return np.array([photo.individual or "" for photo in self.photos])


def describe_photos(photos: list[Photo], method: Method) -> PhotoFeatures:
    """Take features from the cache or compute them. Photos of no use are named and skipped."""
    described = PhotoFeatures([], [], {})
    outcomes = _in_parallel(partial(_describe, method), photos, "Describing photos")
    for photo, outcome in zip(photos, outcomes, strict=True):
        if isinstance(outcome, str):
            warn(f"Skipped: {outcome}")
            described.skipped[photo.name] = outcome
        else:
            described.photos.append(photo)
            described.features.append(outcome)
    return described


def compare_photos(matcher: Matcher, queries: list[Features], *, own: bool) -> list[Comparison]:
    """Compare each query with the matcher's gallery, which is the queries themselves if `own`."""

    def compare(number: int) -> Comparison:
        return matcher.compare(queries[number], number if own else -1)

    return _in_parallel(compare, range(len(queries)), "Matching")


def _describe(method: Method, photo: Photo) -> Features | str:
    """The photo's features, or what is wrong with it."""
    try:
        entry = cache.entry_for(photo, method.key)
        if (features := cache.load(entry)) is not None:
            return features
        image, mask, corner = read_animal(photo)
    except ShoalError as error:
        return str(error)
    except OSError as error:
        return f"{error.filename or photo.path} cannot be read: {error.strerror}."
    features = method.describe(image, mask)
    if not len(features.descriptors):
        return f"{photo.path} shows no pattern to match. Replace or remove it."
    features = replace(features, to_photo=features.to_photo + np.array([0, *corner]))
    cache.store(entry, features)
    return features


def _in_parallel(work: Callable[[T], R], items: Sequence[T], description: str) -> list[R]:
    pool = ThreadPoolExecutor(min(available_cores(), _MAX_THREADS))
    # Threads that silence warnings at the same time can leave them silenced; this restores them.
    with warnings.catch_warnings():
        try:
            return list(progress(pool.map(work, items), description, len(items)))
        finally:
            pool.shutdown(cancel_futures=True)
