"""Remake the visual vocabulary of `shoal reid`: k-means on descriptors of dead-leaves images."""

import cv2
import numpy as np
from scipy.cluster.vq import kmeans2

from tracking.reid.asift import describe_views
from tracking.reid.vocabulary import VOCABULARY_FILE, WORDS


def dead_leaves(rng, side=256):
    """An RGB image of overlapping ellipses of all sizes, from a few to a thousand of them."""
    image = np.full((side, side), rng.uniform(0, 255), np.float32)
    for _ in range(int(10 ** rng.uniform(1.3, 3))):
        length = min(6 / rng.uniform(1e-3, 1), side)
        axes = (length, length * rng.uniform(0.2, 1))
        box = (tuple(rng.uniform(0, side, 2)), axes, rng.uniform(0, 180))
        cv2.ellipse(image, box, rng.uniform(0, 255), cv2.FILLED)
    image = cv2.GaussianBlur(image, (0, 0), rng.uniform(0.5, 3)) + rng.normal(0, 2, image.shape)
    return cv2.cvtColor(image.clip(0, 255).astype(np.uint8), cv2.COLOR_GRAY2RGB)


def main():
    rng = np.random.default_rng(0)
    samples = [describe_views(dead_leaves(rng), None).descriptors for _ in range(100)]
    descriptors = np.concatenate(samples).astype(np.float32)
    centres, _ = kmeans2(descriptors, rng.choice(descriptors, WORDS, replace=False), minit="matrix")
    np.save(VOCABULARY_FILE, centres.round().astype(np.uint8))


if __name__ == "__main__":
    main()
