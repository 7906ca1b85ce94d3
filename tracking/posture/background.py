"""The picture of the scene without fish, given their tracks."""

import cv2
import numpy as np
import pandas as pd

from tracking.detection.background_model import pixel_median

# Assumptions.
_SAMPLES, _SAMPLED_PIXELS = (9, 25), 60e6
_MARGIN = 0.2  # of a fish's size, around its box, for the fins that a detector leaves out
_LINGERING, _RESTING = 0.2, 0.6  # shares of the samples in which a fish's head is in one place
_SAME_PLACE = 0.2  # of its size
_FIN, _BODY = 0.04, 0.4  # shares of its contrast
_FILTER_SIDE = 31  # px to which a resting fish is shrunk for a median filter of that side


def sample_numbers(first: int, last: int, size: tuple[int, int]) -> list[int]:
    """The frames to take a background from: fewer, the larger the picture."""
    count = int(np.clip(_SAMPLED_PIXELS / np.prod(size), *_SAMPLES))
    return np.unique(np.linspace(first, last, count).round().astype(int)).tolist()


def empty_scene(pictures: dict[int, np.ndarray], rows: pd.DataFrame) -> np.ndarray:
    """The median of RGB pictures by frame, which it overwrites, from those where no fish covers it.

    `rows` have `frame, id, x, y`, a box, and a `size` that is no less than its diagonal. A place
    that a resting fish always covers is filled from around it.
    """
    rows = rows[rows["frame"].isin(list(pictures))]
    covered = {frame: np.zeros(picture.shape[:2], bool) for frame, picture in pictures.items()}
    for row in rows.to_dict("records"):
        covered[row["frame"]][_window(row, _MARGIN)] = True
    unknown = np.array(list(covered.values())).sum(axis=0, dtype=np.uint8) > len(pictures) - 3
    plain = pixel_median(list(pictures.values()))
    for _, fish in rows.groupby("id"):
        heads = fish[["x", "y"]].to_numpy()
        near = np.linalg.norm(heads[:, None] - heads, axis=2) < _SAME_PLACE * fish["size"].median()
        while (share := near.sum(axis=1).max() / len(pictures)) >= _LINGERING:
            most = near.sum(axis=1).argmax()
            row, near = fish.iloc[most].to_dict(), near & ~near[most]
            window = _window(row, 2 * _MARGIN)
            if unknown[window].any():
                patches = np.array([picture[window] for picture in pictures.values()])
                head = heads[most] - (window[1].start, window[0].start)
                resting = head if share >= _RESTING else None
                plain[window] = _without_fish(plain[window], patches, row["size"], resting)
    turns = np.zeros(unknown.shape, np.uint8)
    for frame, mask in covered.items():
        # Covered values become black and white in turn, which leaves the median of the others.
        pictures[frame][mask] = 255 * (turns[mask, None] % 2)
        turns += mask
    return np.where(unknown[..., None], plain, pixel_median(list(pictures.values())))


def _window(row: dict, margin: float) -> tuple[slice, slice]:
    grow = (1 + margin) * row["size"] - np.hypot(row["width"], row["height"])
    rows, columns = (
        slice(max(round(row[start] - grow), 0), max(round(row[start] + row[extent] + grow) + 1, 0))
        for start, extent in (("top", "height"), ("left", "width"))
    )
    return rows, columns


def _without_fish(
    usual: np.ndarray, patches: np.ndarray, size: float, head: np.ndarray | None
) -> np.ndarray:
    """The median `usual` of RGB `patches`, with a fish that stayed in it replaced.

    Each of its pixels takes the value that was ever nearest to the surroundings. Where it never
    left, and rests with its `head` at a known pixel, it takes the surroundings' own.
    Faint things that reach the edge of the patch, such as seams, are no part of the fish.
    """
    scale = min(1.0, 1.4 * _FILTER_SIDE / size)
    shape = [max(round(side * scale), 1) for side in usual.shape[1::-1]]
    small = cv2.resize(usual, shape, interpolation=cv2.INTER_AREA)
    around = cv2.resize(
        cv2.medianBlur(small, 2 * round(0.35 * size * scale) + 1), usual.shape[1::-1]
    )

    def difference(patch: np.ndarray) -> np.ndarray:
        return np.asarray(cv2.blur(cv2.absdiff(patch, around).max(axis=2), (3, 3)))

    apart, near = difference(usual), np.ones((2 * round(0.02 * size) + 3,) * 2, np.uint8)
    differences = np.array([difference(patch) for patch in patches])
    strength = np.quantile(differences[:, ::2, ::2], 0.995)
    body = cv2.dilate((apart > _BODY * strength).view(np.uint8), near) > 0
    faint = apart > max(_FIN * strength, 2 * np.median(apart))
    labels = cv2.connectedComponents((faint & ~body).view(np.uint8))[1]
    scenery = np.isin(labels, np.r_[0, labels[[0, -1]].ravel(), labels[:, [0, -1]].ravel()])
    fish = cv2.dilate((body | ~scenery).view(np.uint8), np.ones((3, 3), np.uint8)) > 0
    nearest = np.take_along_axis(patches, differences.argmin(axis=0)[None, ..., None], axis=0)[0]
    left = differences.min(axis=0) < apart / 2
    empty = np.where((fish & left)[..., None], nearest, usual)
    if head is not None:
        x, y = np.clip(head.round().astype(int), 0, np.subtract(fish.shape[::-1], 1))
        labels = cv2.connectedComponents(fish.view(np.uint8))[1]
        stayed = fish & ~left & (labels == labels[y, x])
        empty[stayed] = around[stayed]
    return empty
