"""Surface waves as sums of sinusoids, in cm and s: ripples that refract rays, and caustics."""

from dataclasses import dataclass

import numpy as np

from synth.scene.optics import Water
from synth.streams import random_stream

_GRAVITY = 981.0  # cm/s²
_TENSION = 72.8  # surface tension of water over its density, cm³/s²
_WAVES = 8


@dataclass(frozen=True, eq=False)
class Waves:
    """A sum of plane waves with the dispersion of deep water, ω² = g k + (σ/ρ) k³.

    Attributes:
        vectors: (W, 2) wave vectors, rad/cm.
        phases: (W,) at time 0, rad.
        amplitude: Of each wave, cm.
    """

    vectors: np.ndarray
    phases: np.ndarray
    amplitude: float

    @classmethod
    def random(cls, rng: np.random.Generator, length: float, height: float) -> "Waves":
        """Waves in all directions, about `length` cm long and together `height` cm RMS."""
        angles = (np.arange(_WAVES) + rng.random(_WAVES)) * 2 * np.pi / _WAVES
        numbers = 2 * np.pi / length * rng.uniform(0.7, 1.4, _WAVES)
        vectors = numbers[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        return cls(vectors, rng.uniform(0, 2 * np.pi, _WAVES), height * np.sqrt(2 / _WAVES))

    def _angles(self, places: np.ndarray, time: float) -> np.ndarray:
        k = np.hypot(*self.vectors.T)
        phases = (self.phases - np.sqrt(_GRAVITY * k + _TENSION * k**3) * time) % (2 * np.pi)
        return (places[..., :2] @ self.vectors.T + phases).astype(np.float32)

    def height(self, places: np.ndarray, time: float) -> np.ndarray:
        """The surface's z above x, y of `places` (..., 2 or 3), cm."""
        return np.sin(self._angles(places, time)) @ np.full(_WAVES, self.amplitude, np.float32)

    def slope(self, places: np.ndarray, time: float) -> np.ndarray:
        """Its gradient (..., 2)."""
        return np.cos(self._angles(places, time)) @ (self.amplitude * self.vectors)

    def refract(
        self, eye: np.ndarray, level: np.ndarray, index: float, time: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Origins and directions in water of the rays from `eye` that meet still water at
        `level` (N, 3). Slopes are gentle, so two fixed-point steps find the wavy surface."""
        sight = level - eye
        sight /= np.linalg.norm(sight, axis=1, keepdims=True)
        entry = level
        for _ in range(2):
            entry = level + sight * (self.height(entry, time) / sight[:, 2])[:, None]
        onward = np.column_stack([-self.slope(entry, time), np.ones(len(entry))])
        onward /= np.linalg.norm(onward, axis=1, keepdims=True)
        cos_in = np.einsum("ij,ij->i", sight, onward)
        cos_out = np.sqrt(1 - (1 - cos_in**2) / index**2)
        return entry, sight / index + (cos_out - cos_in / index)[:, None] * onward


def ripples(water: Water, seed: int) -> Waves | None:
    """The scene's ripples; None if the water is still."""
    if not water.ripple_height:
        return None
    return Waves.random(random_stream(seed, "ripples"), water.ripple_length, water.ripple_height)


def swell(seed: int, length: float) -> Waves:
    """The waves behind `caustics`, about `length` cm long."""
    return Waves.random(random_stream(seed, "caustics"), length, 1.0)


def caustics(waves: Waves, points: np.ndarray, time: float) -> np.ndarray:
    """Relative change of the overhead light at `points` (..., 3), with a mean of about 0.

    An imitation, not a simulation: bright lines follow the waves' zero crossings.
    """
    lines = np.exp(-8 * np.square(waves.height(points, time / 4)))
    return lines * np.float32(np.sqrt(17)) - 1  # E[exp(-8 h²)] = 1/√17 for a unit normal h
