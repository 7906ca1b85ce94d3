"""Random materials of each family. Colours are as a screen shows them, and sizes in centimetres.

All spreads are assumptions, chosen by eye beside underwater photographs.
"""

import colorsys

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from synth.habitats.texturing import CUPS, FACETS, MATERIAL, SPOTS, STONES

Span = tuple[float, float]


def material(colour: ArrayLike, **fields: ArrayLike) -> np.ndarray:
    """A record of `MATERIAL`: plain and matt, but for the `fields` given."""
    record = np.zeros((), MATERIAL)
    sizes = {"patch_size": 20.0, "cell_size": 1.0, "ridge_size": 1.0, "stretch": 1.0}
    for name, value in ({"colour": colour} | sizes | fields).items():
        record[name] = value
    return record


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return float(low * (high / low) ** rng.random())


def hsv(rng: Generator, hue: Span, saturation: Span, value: Span) -> np.ndarray:
    """A colour drawn between bounds, with the hue in degrees."""
    turn = rng.uniform(*hue) / 360 % 1
    return np.array(colorsys.hsv_to_rgb(turn, rng.uniform(*saturation), rng.uniform(*value)))


def algae_colour(rng: Generator) -> np.ndarray:
    """Mostly brown to green, and now and then red."""
    hue = (-15, 25) if rng.random() < 0.2 else (30, 85)
    return hsv(rng, hue, (0.2, 0.6), (0.2, 0.55))


def vivid_colour(rng: Generator) -> np.ndarray:
    """Of a coral or a sponge: mostly tan, else any hue."""
    if rng.random() < 0.7:
        return hsv(rng, (15, 70), (0.15, 0.5), (0.4, 0.85))
    return hsv(rng, (-110, 130), (0.15, 0.6), (0.4, 0.85))


def rock(rng: Generator, scale: float = 1.0, encrusted: bool = False) -> np.ndarray:
    """Stone with patches of growth and silt on top. `encrusted` makes the patches vivid."""
    kind = rng.choice([FACETS, CUPS, SPOTS, STONES], p=[0.35, 0.2, 0.3, 0.15])
    silt = hsv(rng, (30, 60), (0.05, 0.3), (0.5, 0.85))
    return material(
        hsv(rng, (10, 60), (0.03, 0.35), (0.25, 0.7)),
        patch_colour=vivid_colour(rng) if encrusted else algae_colour(rng),
        top_colour=silt if rng.random() < 0.6 else algae_colour(rng),
        crust_colour=vivid_colour(rng) if rng.random() < 0.5 else silt,
        crust_share=rng.uniform(0, 0.45),
        pitting=rng.uniform(0.1, 0.75),
        stretch=(1, 1, float(rng.choice([1, 1, 1, 0.3, 3]))),
        patch_size=scale * log_uniform(rng, 8, 40),
        patch_share=rng.uniform(0.2, 0.6),
        top_share=rng.uniform(0.1, 0.7),
        grain=rng.uniform(0.07, 0.18),
        bump=rng.uniform(0.15, 0.45),
        cell_kind=kind,
        cell_size=scale * log_uniform(rng, 2, 7) * (4 if kind == FACETS else 1),
        cell_strength=rng.uniform(0.4, 1) * (0.6 if kind == STONES else 1),
    )


def sand(rng: Generator, scale: float = 1.0, mud: bool = False) -> np.ndarray:
    """Sand or mud with bits of shell, films of algae, and perhaps ripples."""
    colour = hsv(rng, (28, 55), (0.08, 0.35), (0.3, 0.6) if mud else (0.6, 0.92))
    return material(
        colour,
        patch_colour=(colour + algae_colour(rng)) * rng.uniform(0.35, 0.5),
        patch_size=scale * log_uniform(rng, 15, 90),
        patch_share=rng.uniform(0.05, 0.5),
        crust_colour=colour * rng.uniform(0.5, 1.2),
        crust_share=rng.uniform(0, 0.3),
        pitting=rng.uniform(0, 0.4),
        grain=rng.uniform(0.04, 0.11),
        bump=rng.uniform(0.08, 0.3),
        cell_kind=SPOTS,
        cell_size=scale * log_uniform(rng, 0.6, 3),
        cell_strength=rng.uniform(0.2, 1),
        ridge_size=scale * log_uniform(rng, 6, 25),
        ridge_strength=rng.uniform(0.15, 0.5) * (not mud and rng.random() < 0.45),
        ridge_meander=rng.uniform(0.6, 1.4),
    )


def gravel(rng: Generator, grain_size: float) -> np.ndarray:
    """Packed pebbles, each with its own tone."""
    return material(
        hsv(rng, (20, 50), (0.05, 0.4), (0.3, 0.75)),
        patch_colour=hsv(rng, (25, 80), (0.1, 0.45), (0.3, 0.6)),
        patch_size=25 * grain_size,
        patch_share=rng.uniform(0, 0.45),
        grain=0.07,
        bump=0.1,
        cell_kind=STONES,
        cell_size=grain_size,
        cell_strength=1.0,
    )


def coral(rng: Generator, scale: float = 1.0) -> np.ndarray:
    """A living colony, covered in polyps or in meandering ridges."""
    colour, brain = vivid_colour(rng), rng.random() < 0.12
    return material(
        colour,
        patch_colour=0.4 * colour + 0.4 * vivid_colour(rng),
        patch_size=scale * log_uniform(rng, 6, 25),
        patch_share=rng.uniform(0.1, 0.5),
        pitting=rng.uniform(0, 0.5),
        grain=rng.uniform(0.04, 0.13),
        bump=rng.uniform(0.1, 0.3),
        cell_kind=rng.choice([STONES, CUPS, SPOTS]),
        cell_size=scale * log_uniform(rng, 0.8, 4),
        cell_strength=0.0 if brain else rng.uniform(0.4, 0.85),
        ridge_size=scale * rng.uniform(1, 2.5),
        ridge_strength=float(brain),
        ridge_meander=4.0,
    )


def foliage(rng: Generator, colour: ArrayLike, scale: float = 1.0) -> np.ndarray:
    """A leaf or a blade, from smooth to mottled with what grows on it."""
    return material(
        colour,
        patch_colour=hsv(rng, (25, 70), (0.15, 0.6), (0.25, 0.65)),
        patch_size=scale * log_uniform(rng, 4, 25),
        patch_share=rng.uniform(0, 0.3),
        crust_colour=hsv(rng, (30, 60), (0.05, 0.4), (0.3, 0.7)),
        crust_share=max(rng.uniform(-0.3, 0.25), 0),
        grain=log_uniform(rng, 0.015, 0.1),
        bump=log_uniform(rng, 0.03, 0.2),
        sheen=rng.uniform(0, 0.6),
    )


def wood(rng: Generator, scale: float = 1.0) -> np.ndarray:
    """Bark or timber, fouled with barnacles and silt."""
    record = rock(rng, 0.5 * scale)
    record["colour"] = hsv(rng, (5, 40), (0.2, 0.6), (0.15, 0.55))
    record["top_share"] *= 0.7
    record["crust_share"] *= 0.6
    record["patch_share"] *= 0.7
    return record


def plastic(rng: Generator, colour: ArrayLike, scale: float = 1.0) -> np.ndarray:
    """A smooth, painted or moulded surface with stains."""
    return material(
        colour,
        patch_colour=np.multiply(colour, hsv(rng, (30, 80), (0, 0.25), (0.7, 0.97))),
        patch_size=scale * log_uniform(rng, 15, 80),
        patch_share=rng.uniform(0, 0.5),
        grain=rng.uniform(0.005, 0.03),
        bump=0.02,
        cell_kind=SPOTS,
        cell_size=scale * log_uniform(rng, 1, 6),
        cell_strength=max(rng.uniform(-0.4, 0.2), 0),
        stretch=rng.choice([1, 1, 0.15], 3),
        sheen=0.15,
    )
