"""Video of plain painted fish on known paths, made without the simulator."""

import cv2
import numpy as np
import pandas as pd

SIZE = (320, 240)
LENGTH = 44.0
EYES = 0.08
"""Share of the length from the snout to the head point."""


def cover(head, angle, length=LENGTH, size=SIZE):
    """How much of each pixel a tadpole shape with its eyes at `head` covers, from 0 to 1."""
    along = np.linspace(0, 1, 30)
    half = length * (0.19 * np.sqrt(along) * (1 - along) + 0.015)
    outline = np.r_[along + 1j * half / length, (along - 1j * half / length)[::-1]]
    corners = complex(*head) + (EYES - outline) * length * np.exp(1j * angle)
    fine = np.zeros((size[1] * 2, size[0] * 2), np.uint8)
    points = np.rint((np.c_[corners.real, corners.imag] * 2 + 0.5) * 16).astype(np.int32)
    cv2.fillPoly(fine, [points], 255, shift=4)
    return cv2.resize(fine, size, interpolation=cv2.INTER_AREA) / np.float32(255)


def straight(start, velocity, frames, angle=None):
    """Rows of x, y and heading for a fish at a steady velocity, px a frame."""
    heads = np.add(start, np.outer(np.arange(frames), velocity))
    return np.c_[heads, np.full(frames, np.arctan2(*velocity[::-1]) if angle is None else angle)]


def paint(paths, *, light=lambda frame: 1.0, noise=2.0):
    """Grey frames of dark fish on a mottled ground. A path has a row for each frame."""
    rng = np.random.default_rng(5)
    ground = cv2.resize(rng.uniform(160, 200, (6, 8)), SIZE, interpolation=cv2.INTER_CUBIC)
    frames = []
    for frame, poses in enumerate(zip(*paths, strict=True)):
        covered = np.max([cover(pose[:2], pose[2]) for pose in poses], axis=0)
        image = ground * (1 - 0.6 * covered) * light(frame) + rng.normal(0, noise, ground.shape)
        frames.append(image.clip(0, 255).astype(np.uint8))
    return frames


def truth_of(paths):
    tables = [
        pd.DataFrame({"frame": np.arange(len(p)) + 1, "id": fish, "x": p[:, 0], "y": p[:, 1]})
        for fish, p in enumerate(paths, start=1)
    ]
    return pd.concat(tables, ignore_index=True)


def misses(truth, found):
    """For each true row, the distance to the nearest head found in its frame."""
    pairs = truth.reset_index().merge(found, on="frame", how="left", suffixes=("", "_found"))
    distance = np.hypot(pairs["x"] - pairs["x_found"], pairs["y"] - pairs["y_found"])
    return distance.fillna(np.inf).groupby(pairs["index"]).min().to_numpy()


class Frames:
    """Grey images in memory, as footage."""

    path, fps = "memory", 30.0

    def __init__(self, images):
        self.images, self.count, self.size = images, len(images), images[0].shape[::-1]

    def planes(self):
        return ((image,) for image in self.images)

    def sample(self, count):
        return ((image,) for image in self.images[:: max(1, self.count // count)])
