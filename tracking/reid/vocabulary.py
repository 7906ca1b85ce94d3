"""The visual vocabulary: the fixed cells of the inverted file.

They depend on no user's photos, so a photo's cells are found once and never change as a gallery
grows. They are the k-means centres of descriptors of dead-leaves images (Lee, Mumford and Huang
2001), which have the statistics of natural ones. benchmarks/fit_vocabulary.py remakes them.
"""

from functools import cache
from pathlib import Path

import numpy as np

WORDS = 1024
VOCABULARY_FILE = Path(__file__).with_name("vocabulary.npy")


@cache
def _centres() -> np.ndarray:
    centres = np.load(VOCABULARY_FILE, allow_pickle=False).astype(np.float32)
    return centres / np.linalg.norm(centres, axis=1, keepdims=True)


def nearest_words(descriptors: np.ndarray, count: int) -> np.ndarray:
    """(N, count) uint16 cells nearest to each of (N, 128) descriptors, in no order."""
    distance = -(descriptors.astype(np.float32) @ _centres().T)
    return np.argpartition(distance, count - 1, axis=1)[:, :count].astype(np.uint16)
