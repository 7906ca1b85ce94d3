"""True correspondence between two photos of one animal, px, by nearest texture coordinates."""

from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

TOLERANCE = 0.03
"""A match is right within this share of the square root of the animal's area (assumption)."""
_SAME_SKIN = 0.01  # in texture coordinates; further than this from any pixel, a place is hidden


def uv_file(photo: Path) -> Path:
    """Where a photo's map is kept."""
    return photo.with_suffix(".uv.npz")


def write_uv(path: Path, uv: np.ndarray) -> None:
    """Store an (H, W, 2) map that is NaN off the animal."""
    np.savez_compressed(path, uv=uv.astype(np.float16))


def read_uv(path: Path) -> np.ndarray:
    """The map that `write_uv` stored."""
    with np.load(path, allow_pickle=False) as stored:
        return stored["uv"].astype(np.float32)


def true_places(first: np.ndarray, second: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Where the skin at (K, 2) `points` of the first map is in the second, px; NaN if unseen."""
    columns, rows = np.clip(points.round().astype(int), 0, np.array(first.shape[1::-1]) - 1).T
    skin, on_animal = first[rows, columns], np.isfinite(second[..., 0])
    places = np.full((len(points), 2), np.nan)
    asked = np.flatnonzero(np.isfinite(skin[:, 0]))
    if len(asked) and on_animal.any():
        gap, nearest = KDTree(second[on_animal], balanced_tree=False).query(skin[asked])
        seen = gap < _SAME_SKIN
        places[asked[seen]] = np.argwhere(on_animal)[nearest[seen], ::-1]
    return places


def right_matches(
    first: np.ndarray, second: np.ndarray, here: np.ndarray, there: np.ndarray
) -> np.ndarray:
    """(K,) whether each match of `here` in the first map to `there` in the second is true."""
    reach = TOLERANCE * np.sqrt(np.isfinite(second[..., 0]).sum())
    return np.linalg.norm(true_places(first, second, here) - there, axis=1) <= reach
