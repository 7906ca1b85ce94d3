"""The mirror-like flanks of silvery fish (Denton and Nicol 1965), as a change to vertex light.

Guanine platelets stand more upright than the skin, so a level fish mirrors the water beside it and
fades into it, and a fish that rolls mirrors the bright surface or the dark depths.
"""

import numpy as np

from synth.render.lighting import DIFFUSE, GLINT
from tracking.geometry.vectors import Vector

# All assumptions. Radiances are relative to that of white paper on the skin.
_MIRRORED = 0.6  # share of the diffuse reflection that full silvering replaces
_UPRIGHT = (1.0, 1.0, 0.6)  # factors on the skin's normal that give the platelets'
_RISE = (-1.0, -0.25, 0.1, 0.45, 0.8)  # sines of the mirrored ray's elevation
_WHITE = (0.0, 0.03, 0.25, 0.9, 1.5)  # the light of the surface along those rays
_WATER = (0.3, 0.7, 1.3, 1.3, 1.0)  # and the factor on the water's colour
_SUNWARD = (0.3, 0.5, 0.0)  # the water is brighter toward the sun, by this gradient


def add_silvering(
    lit: np.ndarray, normals: np.ndarray, views: np.ndarray, water: Vector, silver: float
) -> None:
    """Turn part of the diffuse light in `lit`, (V, CHANNELS), into light that the sheen mirrors.

    `views` (V, 3) are unit directions of the camera's rays, and `water` is its linear colour.
    Vertices without `normals`, those of fins, are left alone.
    """
    platelets = normals * _UPRIGHT
    square = np.einsum("vk,vk->v", platelets, platelets)
    share = silver * (square > 0)[:, None]
    facing = np.einsum("vk,vk->v", views, platelets) / (square + 1e-30)
    mirrored = np.nan_to_num(views - 2 * facing[:, None] * platelets)
    white, tinted = (np.interp(-mirrored[:, 2], _RISE, row)[:, None] for row in (_WHITE, _WATER))
    radiance = (white + tinted * water) * (1 + mirrored @ _SUNWARD)[:, None]
    diffuse = lit[:, DIFFUSE : DIFFUSE + 3]
    lit[:, GLINT : GLINT + 3] += share * radiance * diffuse
    diffuse *= 1 - _MIRRORED * share
