"""Red, green and blue optics of Jerlov's water types, per metre.

Absorption is a = μ K_d, by Gershun's law. Light scattered through small angles stays in the picture
as blur, so only wide-angle scattering s counts: attenuation is a + s, and the colour of endless
water is proportional to s / (a + s).
"""

import numpy as np

from synth.scene.optics import Water, WaterType

INFRARED_ABSORPTION = 4.3
"""Of pure water at 850 nm, 1/m (Hale and Querry, 1973)."""

# K_d at 600, 550 and 475 nm, from Jerlov, Marine Optics (1976), table XXVII; then s at 550 nm.
# Every s is an assumption, and so is the river: silt and much dissolved organic matter.
_TYPES: dict[WaterType, tuple[tuple[float, float, float], float]] = {
    "I": ((0.235, 0.063, 0.018), 0.02),
    "IA": ((0.24, 0.067, 0.025), 0.03),
    "IB": ((0.245, 0.072, 0.033), 0.04),
    "II": ((0.26, 0.089, 0.062), 0.08),
    "III": ((0.295, 0.12, 0.116), 0.15),
    "1C": ((0.3, 0.12, 0.17), 0.18),
    "3C": ((0.33, 0.19, 0.29), 0.28),
    "5C": ((0.4, 0.3, 0.43), 0.4),
    "7C": ((0.48, 0.46, 0.71), 0.6),
    "9C": ((0.6, 0.63, 1.23), 0.85),
    "river": ((1.3, 1.9, 3.4), 1.5),
}
# Assumptions.
_SCATTERING_SPECTRUM = 550 / np.array([600, 550, 475])  # inversely as the wavelength
_MEAN_COSINE = 0.85  # μ, of the daylight
_LEVEL_RADIANCE = 0.33  # of water that absorbs nothing, seen level, over that of a white floor


def water_optics(water: Water) -> tuple[np.ndarray, np.ndarray]:
    """The attenuation (3,), 1/m, and the linear colour (3,) of endless water under unit light."""
    if water.type is None:
        return np.array(water.attenuation), np.square(water.colour)
    diffuse, typical = _TYPES[water.type]
    scattering = (water.scattering or typical) * _SCATTERING_SPECTRUM
    attenuation = _MEAN_COSINE * np.array(diffuse) + scattering
    return attenuation, _LEVEL_RADIANCE * scattering / attenuation


def diffuse_attenuation(water: Water) -> np.ndarray:
    """K_d (3,), at which daylight fades with depth, 1/m; 0 for water of no type."""
    return np.array(_TYPES[water.type][0]) if water.type else np.zeros(3)


def daylight_tint(water: Water, depth: float) -> np.ndarray:
    """The colour (3,) of white daylight `depth` m down, exp(−K_d z), scaled to a maximum of 1."""
    diffuse = diffuse_attenuation(water)
    return np.exp((diffuse.min() - diffuse) * depth)
