"""The scene keys of one camera: pose, lens, port and motion, in centimetres and degrees."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from synth.scene.base import NonNegative, Point, Positive, SceneModel

MAX_SIDE = 8192
_WIDEST_PINHOLE = 150  # degrees
Side = Annotated[int, Field(ge=16, le=MAX_SIDE)]


class CameraSettings(SceneModel):
    """One camera."""

    size: tuple[Side, Side] = (1920, 1080)
    """Width and height, px."""
    lens: Literal["pinhole", "fisheye"] = "pinhole"
    """The lens model. A fisheye is equidistant (Kannala-Brandt), as in OpenCV's `fisheye`."""
    field_of_view: Annotated[float, Field(ge=1, le=270)] = 60.0
    """Horizontal angle of view in air, before distortion, degrees; for a pinhole, up to 150."""
    distortion: Annotated[tuple[float, ...], Field(max_length=14)] = ()
    """OpenCV's distortion coefficients, from k1 on. A fisheye has k1 to k4."""
    position: Point
    """Centre of projection, cm."""
    look_at: Point
    """A point on the optical axis, before refraction, cm."""
    roll: Annotated[float, Field(ge=-360, le=360)] = 0.0
    """Turn about that axis, degrees. At 0 the surface is up, or in a steep view +x is right."""
    focus: Positive | None = None
    """Distance in focus, cm; that of `look_at` if left out."""
    port: Literal["flat", "dome"] = "flat"
    """The window of a camera in the sea. At a tank, it sees through the faces turned to it."""
    port_distance: Positive = 2.0
    """Distance from the centre of projection to a flat port, or inner radius of a dome, cm."""
    port_thickness: NonNegative = 0.8
    """Thickness of the port, cm."""
    dome_offset: Point = (0.0, 0.0, 0.0)
    """Centre of a dome from the centre of projection, as right, down and forward, cm."""
    velocity: Point = (0.0, 0.0, 0.0)
    """Steady motion of a camera in the sea, cm/s."""
    sway: Annotated[float, Field(ge=0, le=30)] = 0.0
    """Amplitude of the slow rocking of a camera in the sea, degrees."""
    time_offset: Annotated[float, Field(ge=-10_000, le=10_000)] = 0.0
    """How much later than the truth's clock this camera exposes each frame, ms."""

    @model_validator(mode="after")
    def _fits_lens(self) -> "CameraSettings":
        if self.lens == "pinhole" and self.field_of_view > _WIDEST_PINHOLE:
            raise ValueError(f'a field_of_view above {_WIDEST_PINHOLE} needs lens = "fisheye"')
        if self.lens == "fisheye" and len(self.distortion) > 4:
            raise ValueError("a fisheye's distortion has four coefficients: give k1 to k4")
        return self
