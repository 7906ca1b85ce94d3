"""What real footage has and rendered footage lacks, added to a crop at little cost.

Every share and range here is an assumption.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from synth.streams import random_stream
from synth.training.clutter import clutter_sheet, debris_sheet
from synth.training.crops import SIDE, Crop

_SHEETS = 96
_FAINTEST = 12.0  # grey levels to which the strongest animal of a crop may be dimmed
_ALONE = 0.2  # share of the crops shown as single images
_WITHOUT_BACKGROUND = 0.05  # and as from a moving camera
_WITHOUT_PREVIOUS = 0.1  # and as a first frame


@dataclass(frozen=True)
class Augmenter:
    """Changes the look of crops. The switches serve the ablation.

    Attributes:
        clutter: Still patterns behind the animals.
        debris: Flecks that drift or creep by, as silt and snails do.
        blur: Defocus, fading of thin parts, and the trails that a camera's denoiser leaves.
        noise: Sensor noise and compression.
        levels: Contrast, gamma, negatives and uneven light.
    """

    seed: int = 0
    clutter: bool = True
    debris: bool = True
    blur: bool = True
    noise: bool = True
    levels: bool = True

    def __call__(self, crop: Crop, rng: np.random.Generator) -> Crop:
        stand_ins = (crop.picture if p is None else p for p in (crop.background, crop.previous))
        planes = np.stack((crop.picture, *stand_ins)).astype(np.float32)
        strength = 60.0
        if crop.background is not None:
            strength = max(float(cv2.blur(np.abs(planes[0] - planes[1]), (3, 3)).max()), _FAINTEST)
            self._change_scene(planes, strength, rng)
        if self.blur and rng.random() < 0.35:
            sigma = rng.uniform(0.4, 1.3)
            planes = np.stack([cv2.GaussianBlur(plane, (5, 5), sigma) for plane in planes])
        if self.levels:
            strength *= _change_levels(planes, strength, rng)
        picture, background, previous = self._recorded(planes, strength, rng)
        alone = rng.random() < _ALONE
        no_background = alone or crop.background is None or rng.random() < _WITHOUT_BACKGROUND
        no_previous = alone or crop.previous is None or rng.random() < _WITHOUT_PREVIOUS
        return replace(
            crop,
            picture=picture,
            background=None if no_background else background,
            previous=None if no_previous else previous,
            motions=crop.motions * np.nan if no_previous else crop.motions,
        )

    def _change_scene(self, planes: np.ndarray, strength: float, rng: np.random.Generator) -> None:
        """The changes that need to know the animals from the empty scene."""
        animals = planes[::2] - planes[1]
        cover = np.stack([np.abs(cv2.blur(each, (3, 3))) for each in animals])
        if self.blur and rng.random() < 0.25:  # tails and fins are translucent
            bulk = np.stack([cv2.blur(each, (5, 5)) for each in cover])
            animals *= np.clip(bulk / (rng.uniform(0.2, 0.6) * strength), 0.35, 1)
        if self.blur and rng.random() < 0.2:
            trail = animals[1] - animals[0]
            animals[0] += rng.uniform(0.1, 0.45) * trail
        planes[::2] = planes[1] + animals
        if self.clutter and rng.random() < 0.5:
            pattern = _window(self._sheets, rng) * (min(strength, 70) * 0.08 * 13 ** rng.random())
            planes[1] += pattern
            planes[::2] += pattern * np.clip(1.2 - cover / (2 + 0.2 * strength), 0, 1)
        if self.debris and rng.random() < 0.25:
            flecks = _window(self._flecks, rng) * (strength * rng.uniform(0.15, 0.8))
            if rng.random() < 0.4:  # stirred gravel
                flecks *= 2 * _window(self._sheets, rng)
            planes[0] += flecks
            planes[2] += np.roll(flecks, rng.integers(-4, 5, 2) * rng.integers(2), (0, 1))
        chance = rng.random()
        if chance < 0.12:  # an animal that rested long enough to join the background, and left
            shift = rng.integers(SIDE // 8, SIDE - SIDE // 8, 2)
            planes[1] += rng.uniform(0.2, 1) * np.roll(animals[0], shift, (0, 1))
        elif chance < 0.17:  # or that rests there still, in one half of the crop
            half = np.s_[:, : SIDE // 2] if rng.random() < 0.5 else np.s_[SIDE // 2 :, :]
            planes[1:, *half] = planes[0][half]
        elif chance < 0.25:  # the camera was nudged
            nudge = np.array([[1, 0, rng.normal(0, 0.7)], [0, 1, rng.normal(0, 0.7)]])
            planes[1] = cv2.warpAffine(
                planes[1], nudge, (SIDE, SIDE), borderMode=cv2.BORDER_REFLECT
            )

    def _recorded(
        self, planes: np.ndarray, strength: float, rng: np.random.Generator
    ) -> list[np.ndarray]:
        if self.noise and rng.random() < 0.5:
            level = min(0.08 * strength, 9) * rng.random() ** 2
            for plane, share in zip(planes, (1, 0.35, 1), strict=True):
                plane += _window(self._grains, rng) * (share * level)
        pictures = list(np.clip(planes + 0.5, 0, 255).astype(np.uint8))
        if self.noise and rng.random() < 0.15:
            quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(35, 85))]
            files = (cv2.imencode(".jpg", picture, quality)[1] for picture in pictures[::2])
            pictures[::2] = [cv2.imdecode(file, cv2.IMREAD_GRAYSCALE) for file in files]
        return pictures

    @cached_property
    def _sheets(self) -> list[np.ndarray]:
        return [clutter_sheet(random_stream(self.seed, "clutter", i)) for i in range(_SHEETS)]

    @cached_property
    def _flecks(self) -> list[np.ndarray]:
        return [debris_sheet(random_stream(self.seed, "debris", i)) for i in range(_SHEETS)]

    @cached_property
    def _grains(self) -> list[np.ndarray]:
        white = random_stream(self.seed, "grain").standard_normal((512, 512), np.float32)
        soft = cv2.GaussianBlur(white, (0, 0), 0.8)
        return [white, soft * (0.7 / soft.std())]


def _change_levels(planes: np.ndarray, strength: float, rng: np.random.Generator) -> float:
    """Change contrast, sign and light in place, and return the factor on the contrast."""
    gain = float(np.clip(np.exp(rng.normal(0, 0.5)), _FAINTEST / strength, 200 / strength))
    middle = float(planes[1, ::8, ::8].mean())
    planes -= middle
    planes *= -gain if rng.random() < 0.2 else gain
    if rng.random() < 0.3:
        planes *= np.exp(_smooth(rng, 4) * 0.3)
    low, high = float(planes[0, ::2, ::2].min()), float(planes[0, ::2, ::2].max())
    planes += 128 - (low + high) / 2
    if rng.random() < 0.4:  # the light has changed since the background was taken
        planes[1] += _smooth(rng, int(rng.integers(2, 9))) * (
            0.07 * gain * strength * rng.random() ** 2
        )
    return gain


def _smooth(rng: np.random.Generator, cells: int) -> np.ndarray:
    coarse = rng.standard_normal((cells, cells), np.float32)
    return cv2.resize(coarse, (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)


def _window(sheets: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    sheet = sheets[rng.integers(len(sheets))]
    row, column = rng.integers(len(sheet) - SIDE, size=2)
    return sheet[row : row + SIDE, column : column + SIDE] * (1 if rng.random() < 0.5 else -1)
