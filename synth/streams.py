"""Independent random streams, so that changing one thing in a scene leaves the rest alone."""

import zlib

import numpy as np


def random_stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """The generator for one purpose, such as `("appearance", 3)`, under a scene's seed."""
    key = [zlib.crc32(part.encode()) if isinstance(part, str) else int(part) for part in purpose]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
