"""The scene keys of one camera: pose, lens, port and motion, in centimetres and degrees."""

from typing import Annotated, Literal

from pydantic import Field

from synth.scene.base import NonNegative, Point, Positive, SceneModel

MAX_SIDE = 8192
Side = Annotated[int, Field(ge=16, le=MAX_SIDE)]


class CameraSettings(SceneModel):
    """One camera."""

    size: tuple[Side, Side] = (1920, 1080)
    """Width and height, px."""
    field_of_view: Annotated[float, Field(ge=1, le=150)] = 60.0
    """Horizontal angle of view in air, before distortion, degrees."""
    distortion: Annotated[tuple[float, ...], Field(max_length=14)] = ()
    """OpenCV's distortion coefficients, from k1 on."""
    position: Point
    """Centre of projection, cm."""
    look_at: Point
    """A point on the optical axis, before refraction, cm."""
    roll: Annotated[float, Field(ge=-360, le=360)] = 0.0
    """Turn about that axis, degrees. At 0 the surface is up, or in a steep view +x is right."""
    focus: Positive | None = None
    """Distance in focus, cm; that of `look_at` if left out."""
    port: Literal["flat", "dome"] = "flat"
    """The window of a camera in the sea. At a tank, the surface or nearest wall is the window."""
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
