"""The scene keys of water, light and the sensor."""

from typing import Annotated

from pydantic import Field, model_validator

from synth.scene.base import Colour, Fraction, Point, Positive, SceneModel

PerMetre = Annotated[float, Field(ge=0, le=100)]
Pixels = Annotated[float, Field(ge=0, le=50)]
Level = Annotated[float, Field(ge=0, le=100)]
Milliseconds = Annotated[float, Field(ge=0, le=1000)]


class Water(SceneModel):
    """The water and what floats in it."""

    index: Annotated[float, Field(ge=1, le=2)] = 1.333
    """Refractive index."""
    attenuation: tuple[PerMetre, PerMetre, PerMetre] = (0.0, 0.0, 0.0)
    """Beam attenuation of red, green and blue, 1/m."""
    colour: Colour = (0.35, 0.5, 0.45)
    """Colour of an endless stretch of this water under unit light: its backscatter."""
    forward_scatter: Annotated[float, Field(ge=0, le=10)] = 0.0
    """Blur (standard deviation) added by each metre of water, degrees."""
    ripple_height: Annotated[float, Field(ge=0, le=1)] = 0.0
    """Root mean square height of the ripples on a tank's surface, cm."""
    ripple_length: Annotated[float, Field(ge=1, le=1000)] = 5.0
    """Their typical wavelength, cm."""
    particles: Annotated[float, Field(ge=0, le=100)] = 0.0
    """Drifting specks of debris per litre."""
    particle_size: Annotated[float, Field(gt=0, le=5)] = 0.08
    """Their median diameter, cm."""
    bubbles: Annotated[int, Field(ge=0, le=10_000)] = 0
    """Number of rising bubbles in the water at any time."""
    current: Point = (0.0, 0.0, 0.0)
    """Velocity of the water, cm/s."""


class Lamp(SceneModel):
    """A spotlight under water."""

    position: Point
    """Where it is, cm."""
    look_at: Point
    """A point on its axis, cm."""
    cone: Annotated[float, Field(ge=1, le=180)] = 70.0
    """Full angle at which the beam has half its strength, degrees."""
    power: Level = 1.0
    """Light on its axis one metre away in clear water; 1 shows surfaces in their own colour."""
    colour: Colour = (1.0, 1.0, 1.0)
    """Its colour."""

    @model_validator(mode="after")
    def _aimed(self) -> "Lamp":
        if self.position == self.look_at:
            raise ValueError("look_at equals the position: aim the lamp at another point")
        return self


class Light(SceneModel):
    """Illumination. A total of 1 shows a surface in its own colour."""

    ambient: Level = 0.65
    """Light from all around."""
    overhead: Level = 0.35
    """Light from a broad source above, which casts the shadows."""
    overhead_size: Annotated[float, Field(ge=1, le=90)] = 25.0
    """Angular radius of that source, degrees. Larger makes softer shadows."""
    colour: Colour = (1.0, 1.0, 1.0)
    """Colour of the ambient and overhead light."""
    backlight: Level = 0.0
    """Glow of a tank's linings, against which fish are silhouettes."""
    unevenness: Fraction = 0.15
    """How much the light on a tank's linings varies from place to place."""
    shadows: bool = True
    """Whether animals cast shadows on the floor."""
    caustics: Fraction = 0.0
    """Contrast of the moving net of light that waves throw on the seabed and the animals."""
    flicker: Fraction = 0.0
    """Relative amplitude of the flicker of all light."""
    flicker_rate: Positive = 100.0
    """Its frequency, Hz."""
    lamp: Lamp | None = None
    """A spotlight."""


class Sensor(SceneModel):
    """The imaging of every camera."""

    exposure: Milliseconds = 4.0
    """Exposure time, ms; 0 for no motion blur."""
    gain: Annotated[float, Field(gt=0, le=100)] = 1.0
    """Factor on all light."""
    blur: Pixels = 0.7
    """Softness (standard deviation) of the lens in focus, px."""
    aperture: Annotated[float, Field(ge=0, le=10)] = 0.0
    """Diameter of the entrance pupil, cm; 0 for no defocus."""
    shot_noise: Annotated[float, Field(ge=0, le=50)] = 1.2
    """Standard deviation of photon noise at mid-grey, in levels out of 255."""
    read_noise: Annotated[float, Field(ge=0, le=50)] = 0.4
    """Standard deviation of read noise at mid-grey, in levels; it grows in the dark."""
    vignetting: Fraction = 0.0
    """Share of the light lost in the image's corners."""
    glare: Fraction = 0.0
    """Share of the light that lens and window spread over the whole image, lifting its blacks."""
    fouling: Fraction = 0.0
    """Opacity of the patches of algae on the window."""
    rolling_shutter: Milliseconds = 0.0
    """Time from the first row's exposure to the last's, ms."""
    dropped_frames: Annotated[float, Field(ge=0, le=0.9)] = 0.0
    """Chance that a camera misses a frame and repeats the one before, with its labels."""
    monochrome: bool = False
    """Whether the image is grey."""
    quality: Annotated[int, Field(ge=1, le=100)] = 90
    """Quality of JPEG and H.264 files; lower is more compressed."""
