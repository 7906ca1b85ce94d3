"""Black bars and burnt-in text: opaque pixels that replace the picture's."""

from dataclasses import dataclass

import cv2
import numpy as np

from synth.scene.optics import Caption, Sensor

_FONT = cv2.FONT_HERSHEY_SIMPLEX
_LEAST_HEIGHT = 5  # px


@dataclass(frozen=True, eq=False)
class Overlay:
    """`image` (H, W, 3) uint8 is shown where `covered` (H, W) is true."""

    image: np.ndarray
    covered: np.ndarray


def overlay_of(
    sensor: Sensor, size: tuple[int, int], camera: str, frame: int, time: float
) -> Overlay | None:
    """The overlay of a camera's `frame`, taken at `time` seconds; None if there is none."""
    if sensor.caption is None and not any(sensor.bars):
        return None
    width, height = size
    overlay = Overlay(np.zeros((height, width, 3), np.uint8), np.ones((height, width), bool))
    x, y = round(sensor.bars[0] * width), round(sensor.bars[1] * height)
    overlay.covered[y : height - y, x : width - x] = False
    if sensor.caption is not None:
        minutes, seconds = divmod(int(max(time, 0)), 60)
        clock = f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
        text = sensor.caption.text.replace("{frame}", str(frame)).replace("{time}", clock)
        _write(overlay, sensor.caption, text.replace("{camera}", camera))
    return overlay


def _write(overlay: Overlay, caption: Caption, text: str) -> None:
    """Letters are smoothed against black, which gives them a thin dark outline."""
    height, width = overlay.covered.shape
    tall = max(round(caption.height * height), _LEAST_HEIGHT)
    stroke = max(tall // 10, 1)
    scale = cv2.getFontScaleFromHeight(_FONT, tall, stroke)
    (wide, above), below = cv2.getTextSize(text, _FONT, scale, stroke)
    left = round(caption.position[0] * max(width - wide, 0))
    top = round(caption.position[1] * max(height - above - below, 0))
    ink = np.zeros((height, width), np.uint8)
    cv2.putText(ink, text, (left, top + above), _FONT, scale, 255, stroke, cv2.LINE_AA)
    written = ink > 32
    overlay.image[written] = np.rint(ink[written, None] * np.array(caption.colour))
    overlay.covered[written] = True
    if caption.boxed:
        overlay.covered[top : top + above + below, left : left + wide] = True
