"""The rigid motion of a picture against a reference, by sparse direct alignment, in pixels.

Cross-correlation gives a start, and robust Gauss-Newton steps (Lucas and Kanade, 1981) refine it on
the reference's strongest edges. The cells of a grid then vote for that motion or for none, so that
fish, which cover few cells and move each their own way, decide nothing.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft

# Assumptions, each checked on real and rendered footage.
_BAND = (1.2, 4.0)  # px, the standard deviations of a difference of Gaussians
_PEDESTAL = 16.0  # grey levels added before the logarithm, so that noise in the dark is no edge
_GRID = (8, 12)  # cells down and across
_POINTS = 40  # edge pixels in a cell
_FAINTEST_EDGE = 0.0006  # gradient of the band-passed log brightness, per px
_STEPS = 8
_SATURATION = 0.004  # of the band-passed picture in the correlation, so that fish do not dominate
_NOISE = 0.05  # share of a cell's energy below which a better fit means nothing
_EXPLAINED = 0.35  # share of a cell's energy that may remain once it is aligned
_DECISIVE = 2.0  # ratio of a cell's two residuals at which it takes sides
_FEWEST_CELLS = 5
_SPREAD = 0.15  # least standard deviation of the voting cells' places, over the picture's diagonal


def band_pass(luma: np.ndarray) -> np.ndarray:
    """The edges of a grey picture as float32, whatever the strength of the light."""
    light = cv2.log(luma.astype(np.float32) + np.float32(_PEDESTAL))
    fine, coarse = (cv2.GaussianBlur(light, (0, 0), sigma) for sigma in _BAND)
    return fine - coarse


@dataclass(frozen=True)
class RigidMotion:
    """A shift (px) and a small turn (radians) about the picture's centre."""

    x: float = 0.0
    y: float = 0.0
    turn: float = 0.0

    def distance(self, other: "RigidMotion", radius: float) -> float:
        """How far apart two motions put the points at `radius` from the centre, at most, px."""
        shift = np.hypot(self.x - other.x, self.y - other.y)
        return float(shift + radius * abs(self.turn - other.turn))


class ReferencePicture:
    """A band-passed picture, to which later ones are aligned."""

    def __init__(self, picture: np.ndarray) -> None:
        height, width = picture.shape
        self.radius = float(np.hypot(width, height)) / 2
        self._spectrum = _spectrum(picture).conj()
        slope_y, slope_x = np.gradient(picture)
        strength = np.hypot(slope_x, slope_y)
        cells = _cells(picture.shape)
        order = np.argsort(-strength.take(cells), axis=1)[:, :_POINTS]
        points = np.take_along_axis(cells, order, axis=1)
        points = points[strength.take(points).mean(axis=1) > _FAINTEST_EDGE]
        self._centre = complex(width - 1, height - 1) / 2
        self._places = points % width + 1j * (points // width) - self._centre
        self._values = picture.take(points)
        gx, gy = slope_x.take(points), slope_y.take(points)
        self._jacobian = np.dstack([gx, gy, gy * self._places.real - gx * self._places.imag])
        self._normal = self._jacobian.swapaxes(1, 2) @ self._jacobian
        self._energy = np.square(self._values).sum(axis=1)

    def motion_of(self, picture: np.ndarray, least: float) -> RigidMotion | None:
        """How the scene has moved: not at all if by under `least` px; None if nothing matches."""
        if len(self._values) < _FEWEST_CELLS:
            return None
        rest = RigidMotion()
        at_rest = self._misfit(picture, rest)
        fits_rest = at_rest < _EXPLAINED
        # Near a fit, one step tells how far the best one is.
        near = np.median(at_rest) < _NOISE and self._is_widespread(fits_rest)
        if near and self._refined(picture, rest, 1).distance(rest, self.radius) < least / 4:
            return rest
        motions = [self._refined(picture, start) for start in (rest, self._best_shift(picture))]
        misfits = [self._misfit(picture, each) for each in motions]
        best = int(np.argmin([np.log(_NOISE + np.minimum(each, 1)).sum() for each in misfits]))
        motion, moved = motions[best], misfits[best]
        for_motion = (moved < _EXPLAINED) & (_DECISIVE * moved < at_rest)
        for_rest = fits_rest & (_DECISIVE * at_rest < moved)
        large = motion.distance(rest, self.radius) >= least
        if large and for_motion.sum() > for_rest.sum() and self._is_widespread(for_motion):
            return motion
        return rest if self._is_widespread(fits_rest) else None

    def _is_widespread(self, cells: np.ndarray) -> bool:
        places = self._places[cells].mean(axis=1)
        return len(places) >= _FEWEST_CELLS and places.std() > _SPREAD * 2 * self.radius

    def _best_shift(self, picture: np.ndarray) -> RigidMotion:
        correlation = fft.irfft2(self._spectrum * _spectrum(picture), picture.shape)
        shape = np.array(picture.shape)
        peak = np.array(np.unravel_index(correlation.argmax(), picture.shape))
        y, x = (peak + shape // 2) % shape - shape // 2
        return RigidMotion(float(x), float(y))

    def _misfit(self, picture: np.ndarray, motion: RigidMotion) -> np.ndarray:
        """The share of each cell's energy that a motion leaves unexplained."""
        return np.square(self._residuals(picture, motion)).sum(axis=1) / self._energy

    def _residuals(self, picture: np.ndarray, motion: RigidMotion) -> np.ndarray:
        """The picture at the moved points, less the reference: (cells, points)."""
        at = self._places * np.exp(1j * motion.turn) + self._centre + complex(motion.x, motion.y)
        x, y = at.real.astype(np.float32), at.imag.astype(np.float32)
        return cv2.remap(picture, x, y, cv2.INTER_LINEAR) - self._values

    def _refined(
        self, picture: np.ndarray, motion: RigidMotion, steps: int = _STEPS
    ) -> RigidMotion:
        """Iteratively reweighted least squares, in which a cell that fits badly counts little."""
        for _ in range(steps):
            residuals = self._residuals(picture, motion)
            misfit = np.square(residuals).sum(axis=1) / self._energy
            weight = 1 / (self._energy * (_NOISE + misfit) ** 2)
            slope = np.tensordot(weight[:, None] * residuals, self._jacobian, 2)
            step = np.linalg.lstsq(np.tensordot(weight, self._normal, 1), -slope, rcond=1e-9)[0]
            motion = RigidMotion(motion.x + step[0], motion.y + step[1], motion.turn + step[2])
        return motion


def _spectrum(picture: np.ndarray) -> np.ndarray:
    return fft.rfft2(picture.clip(-_SATURATION, _SATURATION))


def _cells(shape: tuple[int, ...]) -> np.ndarray:
    """The flat indices (cells, pixels) of a grid that leaves out the picture's margin."""
    margin = min(round(_BAND[1]), min(shape) // 8)
    index = np.arange(shape[0] * shape[1]).reshape(shape)[margin:-margin, margin:-margin]
    (down, across), (height, width) = _GRID, np.floor_divide(index.shape, _GRID)
    blocks = index[: down * height, : across * width].reshape(down, height, across, width)
    return blocks.swapaxes(1, 2).reshape(down * across, -1)
