"""A camera's processing of its 8-bit picture: exposure, colour, tone, sharpening, compression.

The automatic controls meter the scene without its animals and keep no state, so a frame does not
depend on which others are rendered.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from synth.render.textures import LUMA
from synth.scene.optics import Sensor

_KEYS = (
    *("auto_exposure", "white_balance", "colour_gains", "auto_contrast", "gamma", "s_curve"),
    *("saturation", "sharpening", "resolution", "recompression"),
)
_MID_GREY = 0.18  # linear light
# Assumptions.
_MOST_EXPOSURE, _MOST_BALANCE, _MOST_STRETCH = 16.0, 4.0, 2.5  # limits of the automatic gains
_CLIPPED = 0.5  # per cent of the levels that auto-contrast gives up at each end
_SHARPENING_RADIUS = 1.2  # px
_METERED_ROWS = 64


def is_processed(sensor: Sensor) -> bool:
    """Whether the camera changes its picture after reading it out."""
    return any(getattr(sensor, key) != Sensor.model_fields[key].default for key in _KEYS)


@dataclass(frozen=True, eq=False)
class ImageProcessor:
    """The settings of one frame. `curves` (256, 1, 3) uint8 maps each colour's levels."""

    sensor: Sensor
    curves: np.ndarray

    @classmethod
    def metered(cls, sensor: Sensor, empty: np.ndarray) -> "ImageProcessor":
        """Set the automatic controls by `empty`, an (H, W, 3) uint8 picture."""
        step = max(len(empty) // _METERED_ROWS, 1)
        samples = np.ascontiguousarray(empty[::step, ::step])
        counts = np.hstack(
            [cv2.calcHist([samples], [c], None, [256], [0, 256]).reshape(-1, 1) for c in range(3)]
        )
        linear = np.linspace(0, 1, 256)[:, None] ** 2
        light = (linear * counts).sum(axis=0) / samples[..., 0].size + 1e-6
        grey = light @ LUMA
        exposure = np.clip(_MID_GREY / grey, 1 / _MOST_EXPOSURE, _MOST_EXPOSURE)
        balance = np.clip(grey / light, 1 / _MOST_BALANCE, _MOST_BALANCE)  # the grey-world rule
        gains = exposure**sensor.auto_exposure * balance**sensor.white_balance * sensor.colour_gains
        # Schlick's rational curve: a gain in the shadows that leaves white as white.
        levels = np.sqrt(gains * linear / (1 + (gains - 1) * linear))
        if sensor.auto_contrast:
            order = levels.argsort(axis=None)
            ranked = levels.ravel()[order].repeat(counts.ravel()[order].astype(int))
            places = np.array([_CLIPPED, 100 - _CLIPPED]) / 100 * (len(ranked) - 1)
            low, high = ranked[np.rint(places).astype(int)]
            spare = max(1 - (high - low), 1e-6)
            share = min(sensor.auto_contrast, (1 - 1 / _MOST_STRETCH) / spare)
            levels = ((levels - share * low) / (1 - share * spare)).clip(0, 1)
        levels **= sensor.gamma
        levels += sensor.s_curve * (levels**2 * (3 - 2 * levels) - levels)
        return cls(sensor, np.rint(255 * levels).astype(np.uint8)[:, None])

    def apply(self, image: np.ndarray) -> np.ndarray:
        """The processed copy of an (H, W, 3) uint8 picture. Nothing in it moves."""
        sensor, size = self.sensor, image.shape[1::-1]
        recorded = tuple(max(round(side * sensor.resolution), 1) for side in size)
        if recorded != size:
            image = cv2.resize(image, recorded, interpolation=cv2.INTER_AREA)
        image = cv2.LUT(image, self.curves)
        saturation = 0.0 if sensor.monochrome else sensor.saturation
        if saturation != 1:
            image = cv2.transform(image, saturation * np.eye(3) + (1 - saturation) * LUMA)
        if sensor.sharpening:
            blurred = cv2.GaussianBlur(image, (0, 0), _SHARPENING_RADIUS)
            image = cv2.addWeighted(image, 1 + sensor.sharpening, blurred, -sensor.sharpening, 0)
        if sensor.recompression is not None:
            quality = [cv2.IMWRITE_JPEG_QUALITY, sensor.recompression]
            jpeg = cv2.imencode(".jpg", cv2.cvtColor(image, cv2.COLOR_RGB2BGR), quality)[1]
            image = cv2.cvtColor(cv2.imdecode(jpeg, cv2.IMREAD_COLOR), cv2.COLOR_BGR2RGB)
        return image if recorded == size else cv2.resize(image, size, interpolation=cv2.INTER_CUBIC)
