"""The scene keys of water, light and the sensor. Colours are as a screen shows them."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from synth.scene.base import Colour, Fraction, Point, Positive, SceneModel

PerMetre = Annotated[float, Field(ge=0, le=100)]
Pixels = Annotated[float, Field(ge=0, le=50)]
Level = Annotated[float, Field(ge=0, le=100)]
Milliseconds = Annotated[float, Field(ge=0, le=1000)]
Gain = Annotated[float, Field(ge=0.2, le=5)]
BarWidth = Annotated[float, Field(ge=0, le=0.4)]
PatternSize = Annotated[float, Field(ge=1, le=10_000)]
WaterType = Literal["I", "IA", "IB", "II", "III", "1C", "3C", "5C", "7C", "9C", "river"]


class Water(SceneModel):
    """The water and what floats in it."""

    index: Annotated[float, Field(ge=1, le=2)] = 1.333
    """Refractive index."""
    type: WaterType | None = None
    """Jerlov's type, from the clearest ocean (I) to the most turbid coast (9C), or a brown river.
    It replaces `attenuation` and `colour`, and tints the daylight by the animals' depth."""
    scattering: Annotated[float, Field(gt=0, le=100)] | None = None
    """Wide-angle scattering of green light in place of that of the `type`, 1/m: more is hazier."""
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
    """Drifting particles of debris per litre."""
    particle_size: Annotated[float, Field(gt=0, le=5)] = 0.08
    """Their median diameter, cm."""
    bubbles: Annotated[int, Field(ge=0, le=10_000)] = 0
    """Number of rising bubbles in the water at any time."""
    current: Point = (0.0, 0.0, 0.0)
    """Velocity of the water, cm/s."""

    @model_validator(mode="after")
    def _typed(self) -> "Water":
        if self.scattering is not None and self.type is None:
            raise ValueError('scattering adjusts a type of water: give one, such as type = "3C"')
        return self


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
    radius: Annotated[float, Field(ge=0, le=100)] = 0.0
    """Radius of its glowing face, which a camera in the sea can see, cm; 0 hides it."""

    @model_validator(mode="after")
    def _aimed(self) -> "Lamp":
        if self.position == self.look_at:
            raise ValueError("look_at equals the position: aim the lamp at another point")
        return self


class Sun(SceneModel):
    """The direction of the overhead light above the water. The surface refracts it."""

    elevation: Annotated[float, Field(ge=0, le=90)] = 60.0
    """Height above the horizon, degrees."""
    azimuth: Annotated[float, Field(ge=-360, le=360)] = 0.0
    """Bearing, from +x toward +y, degrees."""
    shafts: Fraction = 0.0
    """Contrast of the shafts of light in the sea."""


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
    sun: Sun | None = None
    """Slants the overhead light and its shadows, hardens its shading, and makes the sea glow
    toward it."""
    gradient: Annotated[float, Field(ge=0, le=4)] = 0.0
    """The open sea is e to this power brighter straight up than level, and as much darker down."""
    surface: Level = 0.0
    """Brightness of the sky in Snell's window, over that of the daylight; 0 hides the surface."""
    infrared: bool = False
    """Whether all light is of 850 nm: the picture is grey, and water absorbs 4.3 per metre."""
    backlight: Level = 0.0
    """Glow of a tank's linings, against which fish are silhouettes."""
    unevenness: Fraction = 0.15
    """How much the light on a tank's linings varies from place to place."""
    shadows: bool = True
    """Whether animals cast shadows on the floor."""
    caustics: Fraction = 0.0
    """Contrast of the moving net of light that waves throw on the seabed and the animals."""
    caustic_size: PatternSize = 45.0
    """Length of those waves, cm."""
    dapple: Fraction = 0.0
    """Share of the overhead light lost in patches of shade, as under trees or a jetty."""
    dapple_size: PatternSize = 60.0
    """Typical width of a patch, cm."""
    flicker: Fraction = 0.0
    """Relative amplitude of the flicker of all light."""
    flicker_rate: Positive = 100.0
    """Its frequency, Hz."""
    lamp: Lamp | None = None
    """A spotlight."""


class Caption(SceneModel):
    """A line of text burnt into the picture. What it covers is labelled as hidden."""

    text: Annotated[str, Field(pattern=r"^[ -~]{1,200}$")] = "{camera} {time}"
    """Printable ASCII, in which {camera}, {frame} and {time} are filled in."""
    position: tuple[Fraction, Fraction] = (0.01, 0.01)
    """From [0, 0], the top left corner, to [1, 1], the bottom right."""
    height: Annotated[float, Field(ge=0.005, le=0.3)] = 0.03
    """Height of the letters, as a share of the picture's."""
    colour: Colour = (1.0, 1.0, 1.0)
    """Colour of the letters."""
    boxed: bool = False
    """Whether they stand on a black box."""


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
    smudges: Annotated[int, Field(ge=0, le=200)] = 0
    """Number of specks on the window, which show as soft dark or pale spots."""
    rolling_shutter: Milliseconds = 0.0
    """Time from the first row's exposure to the last's, ms."""
    dropped_frames: Annotated[float, Field(ge=0, le=0.9)] = 0.0
    """Chance that a camera misses a frame and repeats the one before, with its labels."""
    monochrome: bool = False
    """Whether the image is grey."""
    auto_exposure: Fraction = 0.0
    """How far the mean light is brought to mid-grey, from not at all to fully. The automatic
    controls meter the scene without its animals."""
    white_balance: Fraction = 0.0
    """Share of the way by which the mean colour is brought to grey."""
    colour_gains: tuple[Gain, Gain, Gain] = (1.0, 1.0, 1.0)
    """Fixed factors on red, green and blue light, as of a filter or a wrong white balance."""
    auto_contrast: Fraction = 0.0
    """Share of the way by which the darkest and brightest levels are taken to black and white."""
    gamma: Gain = 1.0
    """Power that levels are raised to; above 1 darkens the mid-tones."""
    s_curve: Fraction = 0.0
    """Strength of a tone curve that steepens the mid-tones and flattens both ends."""
    saturation: Annotated[float, Field(ge=0, le=5)] = 1.0
    """Factor on each colour's difference from grey."""
    sharpening: Annotated[float, Field(ge=0, le=5)] = 0.0
    """Amount of unsharp masking, which leaves halos along edges."""
    resolution: Annotated[float, Field(ge=0.05, le=1)] = 1.0
    """Share of the width and height at which the picture is recorded, before it is scaled up."""
    recompression: Annotated[int, Field(ge=1, le=100)] | None = None
    """JPEG quality of that recording. Unlike `quality`, it marks the frames however stored."""
    bars: tuple[BarWidth, BarWidth] = (0.0, 0.0)
    """Black bars: the share of the width covered at the left and at the right, and of the height
    at the top and at the bottom. What they cover is labelled as hidden."""
    caption: Caption | None = None
    """Burnt-in text."""
    quality: Annotated[int, Field(ge=1, le=100)] = 90
    """Quality of JPEG and H.264 files; lower is more compressed."""
