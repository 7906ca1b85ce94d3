"""Video of a fish that wears the pattern of the ground, so that only its motion shows it."""

import cv2
import numpy as np
import pandas as pd

SIZE, LENGTH = (400, 240), 84
HALF_OUTLINE = [(0.5, 0), (0.42, 0.08), (0.25, 0.16), (0.08, 0.19), (0, 0.25), (-0.1, 0.16)]
HALF_OUTLINE += [(-0.3, 0.04), (-0.5, 0.16), (-0.44, 0)]
OUTLINE = LENGTH * np.r_[HALF_OUTLINE, np.multiply(HALF_OUTLINE[::-1], (1, -1))]


def gravel(seed, size):
    rng = np.random.default_rng(seed)
    grains = cv2.GaussianBlur(rng.normal(0, 1, size[::-1]), (0, 0), 1.6)
    return (120 + 35 * grains / grains.std()).clip(0, 255)


def film(places, *, pan=0, tone=0):
    """Grey frames of a fish whose middle is at each of the whole pixels `places`, and its boxes.

    A place of None shows no fish. The camera turns by `pan` px a frame, and the fish is `tone` grey
    levels brighter than the ground.
    """
    rng, rows, frames = np.random.default_rng(0), [], []
    ground, skin = gravel(1, (SIZE[0] + pan * len(places), SIZE[1])), gravel(2, SIZE) + tone
    for index, place in enumerate(places):
        image = ground[:, pan * index :][:, : SIZE[0]].copy()
        if place is not None:
            outline = np.rint(OUTLINE + place).astype(np.int32)
            covered = cv2.fillPoly(np.zeros(SIZE[::-1], np.uint8), [outline], 1) > 0
            image[covered] = np.roll(skin, place[::-1], axis=(0, 1))[covered]
            rows.append((index + 1, *cv2.boundingRect(outline)))
        frames.append((image + rng.normal(0, 1.5, image.shape)).clip(0, 255).astype(np.uint8))
    return frames, pd.DataFrame(rows, columns=["frame", "left", "top", "width", "height"])


def swim(before, frames, after):
    """Places that rest for `before` frames, cross the picture in `frames`, and rest for `after`."""
    along = np.r_[np.zeros(before), np.linspace(0, 1, frames), np.ones(after)]
    return [(round(60 + 270 * each), round(100 + 40 * each)) for each in along]


def overlaps(truth, found):
    """For each true box, its best intersection over union with one that was found."""
    pairs = truth.merge(found, on="frame", how="left", suffixes=("", "_"))
    shared = 1
    for start, side in (("left", "width"), ("top", "height")):
        ends = [pairs[start + mark] + pairs[side + mark] for mark in ("", "_")]
        shared *= (np.minimum(*ends) - np.maximum(pairs[start], pairs[start + "_"])).clip(0)
    union = pairs.eval("width * height + width_ * height_") - shared
    return (shared / union).fillna(0).groupby(pairs["frame"]).max().to_numpy()
