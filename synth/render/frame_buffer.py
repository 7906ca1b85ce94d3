"""The picture being put together, and who is nearest in each of its pixels."""

import threading

import cv2
import numpy as np

from synth.render.backdrop import Backdrop
from synth.render.mesh_intersection import GRAZED, SHEET, SOLID, Hits
from synth.render.sensor import decode, encode
from tracking.kernels import fast_kernel, kernel

_scratch = threading.local()


class FrameBuffer:
    """Meshes are added from far to near, each under its own number from 1.

    A thread reuses its buffers, so a canvas is valid until that thread makes the next.

    Attributes:
        image: (H, W, 3) uint8; None when only labels are wanted.
        nearest: (H, W) float32 depth of the nearest mesh or rock; infinite if none.
        owner: (H, W) the nearest mesh's number, negated on a sheet; 0 if none.
        overlapped: By number, whether an animal shares a pixel with another.
    """

    def __init__(self, backdrop: Backdrop, image: np.ndarray | None, meshes: int) -> None:
        self.image = image
        self.overlapped = np.zeros(meshes + 1, bool)
        self._response = backdrop.response
        shape = backdrop.image.shape[:2]
        if getattr(_scratch, "shape", None) != shape:
            _scratch.shape, _scratch.used, _scratch.blocked = shape, [], None
            _scratch.nearest = np.full(shape, np.inf, np.float32)
            _scratch.owner, _scratch.animal = np.zeros((2, *shape), np.int32)
        self.nearest: np.ndarray = _scratch.nearest
        self.owner: np.ndarray = _scratch.owner
        self._animal: np.ndarray = _scratch.animal
        self._used: list[tuple[slice, slice]] = _scratch.used
        if _scratch.blocked is not backdrop.blocked:
            self._used[:], _scratch.blocked = [np.s_[:, :]], backdrop.blocked
        while self._used:
            window = self._used.pop()
            self.nearest[window] = np.inf if backdrop.blocked is None else backdrop.blocked[window]
            self.owner[window], self._animal[window] = 0, 0

    def claim(self, hits: Hits, number: int, is_animal: bool) -> tuple[np.ndarray, bool]:
        """Enter a mesh's depths. Returns its mask in its window, and whether any of it lies behind
        what is already there."""
        self._used.append(window_of(hits))
        buffers = self.nearest, self.owner, self._animal, self.overlapped
        return _claim(hits.depth, hits.left, hits.top, number, is_animal, *buffers)

    def paint(self, rgba: np.ndarray, hits: Hits, number: int, behind: bool) -> None:
        """Lay a shaded mesh, which may be padded, over the picture but under nearer things."""
        assert self.image is not None
        pad = (len(rgba) - len(hits.depth)) // 2
        depth = np.empty((0, 0), np.float32)
        if behind:  # the blurred fringe takes the depth of the body beside it
            depth = np.minimum(hits.depth[..., SOLID], hits.depth[..., SHEET])
            depth = np.pad(depth, pad, constant_values=np.inf)
            beside = cv2.erode(depth, np.ones((2 * pad + 3, 2 * pad + 3), np.uint8))
            depth = np.where(depth < GRAZED, depth, beside)
        corner = hits.left - pad, hits.top - pad
        _paint(self.image, rgba, *corner, self._response, depth, self.nearest, self.owner, number)


def window_of(hits: Hits) -> tuple[slice, slice]:
    """The rows and columns of the image that were traced."""
    height, width, _ = hits.depth.shape
    return np.s_[hits.top : hits.top + height, hits.left : hits.left + width]


@kernel
def _claim(
    depth: np.ndarray,
    left: int,
    top: int,
    number: int,
    is_animal: bool,
    nearest: np.ndarray,
    owner: np.ndarray,
    animal: np.ndarray,
    overlapped: np.ndarray,
) -> tuple[np.ndarray, bool]:
    mask = np.zeros(depth.shape[:2], np.bool_)
    behind = False
    for j in range(depth.shape[0]):
        for i in range(depth.shape[1]):
            z = min(depth[j, i, SOLID], depth[j, i, SHEET])
            if z >= GRAZED:
                continue
            mask[j, i] = True
            y, x = top + j, left + i
            if z < nearest[y, x]:
                nearest[y, x] = z
                owner[y, x] = number if depth[j, i, SOLID] < GRAZED else -number
            else:
                behind = True
            if is_animal:
                if animal[y, x]:
                    overlapped[animal[y, x]] = overlapped[number] = True
                animal[y, x] = number
    return mask, behind


@fast_kernel
def _paint(
    image: np.ndarray,
    rgba: np.ndarray,
    left: int,
    top: int,
    response: np.ndarray,
    depth: np.ndarray,
    nearest: np.ndarray,
    owner: np.ndarray,
    number: int,
) -> None:
    """Porter and Duff's "over" in linear light. An empty `depth` means that nothing is nearer."""
    height, width, _ = image.shape
    per_row, per_column = len(response) / height, response.shape[1] / width
    one = np.float32(1)
    for j in range(max(-top, 0), min(len(rgba), height - top)):
        y = np.uint64(top + j)
        line, recorded_as = rgba[j], response[np.uint64(y * per_row)]
        for i in range(max(-left, 0), min(len(line), width - left)):
            at, x = np.uint64(i), np.uint64(left + i)
            alpha = line[at, 3]
            if alpha < 0.003:
                continue
            share = one / max(alpha, one)  # streaks that converge may add up to more than 1
            if len(depth) and nearest[y, x] < depth[j, i] and abs(owner[y, x]) != number:
                share *= np.float32(0.5 if owner[y, x] < 0 else 0.0)
            alpha *= share
            spot = np.uint64(x * per_column)
            gain = share * recorded_as[spot, 3]
            for c in range(3):
                old = decode(image[y, x, c])
                image[y, x, c] = encode(
                    old + line[at, c] * gain + alpha * (recorded_as[spot, c] - old)
                )
