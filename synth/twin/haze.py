"""How far the water veils the fish, by fitting Koschmieder's law to their colours.

A fish of light A is seen as A·T + B·(1 − T), where B is the blurred view behind it and the
transmittance T falls exponentially with distance, which goes inversely with its size in pixels.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from synth.twin.background import small
from synth.twin.cut_outs import CutOut

_MURK = 1 / 24  # of the picture's width: the blur with which the renderer takes B

# Assumptions.
_DEPTHS = np.linspace(0, 1.6, 33)
_PRIOR = 0.25  # share of the colours' variance that a unit of optical depth must explain
_VEIL = 0.7  # the largest share of a fish's light that is put down to the water
_FEWEST, _CLEAREST = 8, 0.25  # fish that show a haze; the least T that is divided by


@dataclass(frozen=True, eq=False)
class Haze:
    """The optical `depth` in front of a fish of `length` px, and B as a small linear picture."""

    depth: float
    length: float
    murk: np.ndarray
    zoom: float

    def behind(self, fish: CutOut) -> np.ndarray:
        x, y = (np.add(fish.corner, np.divide(fish.mask.shape[::-1], 2)) * self.zoom).astype(int)
        return self.murk[min(y, len(self.murk) - 1), min(x, self.murk.shape[1] - 1)]

    def removed(self, picture: np.ndarray, fish: CutOut) -> np.ndarray:
        """The linear light A of a fish's picture."""
        darkest = np.min((fish.colour / 255) ** 2 / (self.behind(fish) + 1e-6))
        left = max(
            np.exp(-self.depth * self.length / _length(fish)), _CLEAREST, 1 - _VEIL * darkest
        )
        return (((picture / 255) ** 2 - self.behind(fish) * (1 - left)) / left).clip(0)


def fit_haze(fish: list[CutOut], empty: np.ndarray) -> Haze:
    light = (small(empty) / np.float32(255)) ** 2
    murk, zoom = cv2.GaussianBlur(light, (0, 0), _MURK * light.shape[1]), len(light) / len(empty)
    clear = Haze(0.0, 1.0, murk, zoom)
    if len(fish := [each for each in fish if each.whole]) < _FEWEST:
        return clear
    lengths = np.array([_length(each) for each in fish])
    seen = np.array([each.colour for each in fish]) / 255
    veils, usual = np.array([clear.behind(each) for each in fish]), float(np.median(lengths))
    darkest = np.quantile((seen**2 / (veils + 1e-6)).min(axis=1), 0.25)
    depths, errors = _DEPTHS[1 - np.exp(-_DEPTHS) <= _VEIL * darkest], []
    for depth in depths:
        left = np.exp(-depth * usual / lengths)[:, None]
        own = (left * (seen**2 - veils * (1 - left))).sum(axis=0) / (left**2).sum()
        errors.append(np.mean((np.sqrt(own.clip(0) * left + veils * (1 - left)) - seen) ** 2))
    costs = np.divide(errors, errors[0] + 1e-9) + _PRIOR * depths
    return Haze(float(depths[costs.argmin()]), usual, murk, zoom)


def _length(fish: CutOut) -> float:
    return float(np.hypot(*cv2.boundingRect(fish.mask.view(np.uint8))[2:]))
