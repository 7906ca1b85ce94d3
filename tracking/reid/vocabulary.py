"""The fixed cells into which the index sorts descriptors.

They depend on no user's photos, so a photo's cells are found once and never change as a gallery
grows. They are the k-means centres of descriptors of dead-leaves images (Lee, Mumford and Huang
2001), which have the statistics of natural ones. `python -m tracking.reid.vocabulary` remakes them.
"""

from functools import cache
from pathlib import Path

import cv2
import numpy as np
from scipy.cluster.vq import kmeans2

from tracking.reid.asift import describe_views

WORDS = 1024
_FILE = Path(__file__).with_name("vocabulary.npy")


@cache
def _centres() -> np.ndarray:
    centres = np.load(_FILE, allow_pickle=False).astype(np.float32)
    return centres / np.linalg.norm(centres, axis=1, keepdims=True)


def nearest_words(descriptors: np.ndarray, count: int) -> np.ndarray:
    """(N, count) uint16 cells nearest to each of (N, 128) descriptors, in no order."""
    distance = -(descriptors.astype(np.float32) @ _centres().T)
    return np.argpartition(distance, count - 1, axis=1)[:, :count].astype(np.uint16)


def dead_leaves(rng: np.random.Generator, side: int = 256) -> np.ndarray:
    """An RGB image of overlapping ellipses of all sizes, from a few to a thousand of them."""
    image = np.full((side, side), rng.uniform(0, 255), np.float32)
    for _ in range(int(10 ** rng.uniform(1.3, 3))):
        length = min(6 / rng.uniform(1e-3, 1), side)
        axes = (length, length * rng.uniform(0.2, 1))
        box = (tuple(rng.uniform(0, side, 2)), axes, rng.uniform(0, 180))
        cv2.ellipse(image, box, rng.uniform(0, 255), cv2.FILLED)
    image = cv2.GaussianBlur(image, (0, 0), rng.uniform(0.5, 3)) + rng.normal(0, 2, image.shape)
    return cv2.cvtColor(image.clip(0, 255).astype(np.uint8), cv2.COLOR_GRAY2RGB)


def _remake() -> None:
    rng = np.random.default_rng(0)
    samples = [describe_views(dead_leaves(rng), None).descriptors for _ in range(100)]
    descriptors = np.concatenate(samples).astype(np.float32)
    centres, _ = kmeans2(descriptors, rng.choice(descriptors, WORDS, replace=False), minit="matrix")
    np.save(_FILE, centres.round().astype(np.uint8))


if __name__ == "__main__":
    _remake()
