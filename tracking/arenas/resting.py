"""Shows a detector the fish that never move, by comparing each arena with its neighbours.

Such a fish is part of any background that is estimated over time. Arenas that are alike give one
over space: what one of them has and nearly all others lack is painted out.
"""

from collections.abc import Collection, Iterator, Sequence

import cv2
import numpy as np

from tracking.arenas.membership import wall_distance
from tracking.formats.footage import Footage
from tracking.formats.images import Planes
from tracking.geometry.arena import Arena

# Assumptions.
_NEIGHBOURS = 8
_FEWEST = 3  # other arenas of the same shape
_SAME_SIZE = 0.1
_FAINT, _PLAIN = 0.04, 0.2  # Weber contrast of the edge of a fish, and of its darkest part
_AREA = (0.004, 0.25)  # of its arena's


class ArenaFootage:
    """`Footage` whose samples, from which detectors learn a background, mostly lack resting fish.

    A quarter of the samples keep them, so that a detector also learns what a fish looks like.
    """

    def __init__(self, footage: Footage, arenas: Sequence[Arena], still: np.ndarray) -> None:
        """`still` is the median over time of the footage's luma."""
        self._footage = footage
        self.path, self.size, self.fps = footage.path, footage.size, footage.fps
        self.count = footage.count
        self._resting, self._empty = _resting_fish(still, arenas)

    @property
    def lost(self) -> np.ndarray:
        return self._footage.lost

    def frames(
        self, grey: bool = False, step: int = 1, size: tuple[int, int] | None = None
    ) -> Iterator[np.ndarray]:
        return self._footage.frames(grey, step, size)

    def pick(self, numbers: Collection[int]) -> Iterator[tuple[int, np.ndarray]]:
        return self._footage.pick(numbers)

    def planes(self) -> Iterator[Planes]:
        return self._footage.planes()

    def sample(self, count: int) -> Iterator[Planes]:
        for index, (luma, *chroma) in enumerate(self._footage.sample(count)):
            if index % 7 not in (2, 6):  # so also among every second sample, or third
                luma = np.where(self._resting, self._empty, luma)
            yield (luma, *chroma)


def _resting_fish(still: np.ndarray, arenas: Sequence[Arena]) -> tuple[np.ndarray, np.ndarray]:
    """A mask of what only one arena has, and the picture without it."""
    resting, empty = np.zeros(still.shape, bool), still.copy()
    centres = np.array([arena.centre for arena in arenas])
    extents = np.array([np.ptp(arena.corners, axis=0) for arena in arenas])
    picture = still.astype(np.float32)
    for arena, centre, extent in zip(arenas, centres, extents, strict=True):
        alike = np.flatnonzero((np.abs(extents / extent - 1) < _SAME_SIZE).all(axis=1))
        others = alike[np.argsort(np.hypot(*(centres[alike] - centre).T))][1 : _NEIGHBOURS + 1]
        low = np.maximum(np.floor(centre - 0.6 * extent), 0).astype(int)
        high = np.minimum(np.ceil(centre + 0.6 * extent), still.shape[::-1]).astype(int)
        if len(others) < _FEWEST or (high <= low).any():
            continue
        window = slice(low[1], high[1]), slice(low[0], high[0])
        own, middle = picture[window], (low + high - 1) / 2 - centre
        places = np.indices(own.shape)[::-1].reshape(2, -1).T + low
        inside = wall_distance(arena, places).reshape(own.shape) > 0
        if not inside.any():
            continue
        size = own.shape[::-1]
        patches = np.array([cv2.getRectSubPix(picture, size, c + middle) for c in centres[others]])
        levels = np.median(patches[:, inside], axis=1)[:, None, None]
        patches *= np.median(own[inside]) / np.maximum(levels, 1)
        mask = _unique(own, patches, inside)
        resting[window] |= mask
        empty[window][mask] = np.median(patches, axis=0)[mask].clip(0, 255).round()
    return resting, empty


def _unique(own: np.ndarray, others: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """The plain blobs in which `own` lies outside the range that most `others` have nearby."""
    near = np.ones((3, 3), np.uint8)
    darkest = np.quantile([cv2.erode(each, near) for each in others], 0.4, axis=0)
    brightest = np.quantile([cv2.dilate(each, near) for each in others], 0.6, axis=0)
    contrast = np.maximum(1 - (own + 1) / (darkest + 1), 1 - (brightest + 1) / (own + 1))
    _, labels, stats, _ = cv2.connectedComponentsWithStats((contrast > _FAINT).view(np.uint8))
    plain = np.unique(labels[inside & (contrast > _PLAIN)])
    share = stats[plain, 4] / inside.sum()
    mask = np.isin(labels, plain[(share > _AREA[0]) & (share < _AREA[1])])
    return cv2.dilate(mask.view(np.uint8), near, iterations=2) > 0
