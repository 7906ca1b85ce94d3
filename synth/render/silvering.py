"""The mirror-like flanks of silvery fish (Denton and Nicol 1965), as a change to vertex light.

Guanine platelets stand more upright than the skin, so a level fish mirrors the water beside it and
fades into it, and a fish that rolls mirrors the bright surface or the dark depths.
"""

import numpy as np

from synth.render.batch import DIFFUSE, GLINT
from tracking.geometry.vectors import Vector, along, dot, row, times
from tracking.kernels import in_place_kernel

# All assumptions. Radiances are relative to that of white paper on the skin.
_MIRRORED = 0.6  # share of the diffuse reflection that full silvering replaces
_UPRIGHT = (1.0, 1.0, 0.6)  # factors on the skin's normal that give the platelets'
_RISE = (-1.0, -0.25, 0.1, 0.45, 0.8)  # sines of the mirrored ray's elevation
_WHITE = (0.0, 0.03, 0.25, 0.9, 1.5)  # the light of the surface along those rays
_WATER = (0.3, 0.7, 1.3, 1.3, 1.0)  # and the factor on the water's colour
_SUNWARD = (0.3, 0.5, 0.0)  # the water is brighter toward the sun, by this gradient


@in_place_kernel
def add_silvering(
    lit: np.ndarray, normals: np.ndarray, views: np.ndarray, water: Vector, silver: float
) -> None:
    """Turn part of the diffuse light in `lit`, (V, CHANNELS), into light that the sheen mirrors.

    `views` (V, 3+) are unit directions of the camera's rays, and `water` is its linear colour.
    Vertices without `normals`, those of fins, are left alone.
    """
    for v in range(len(lit)):
        platelet, view = times(row(normals, v), _UPRIGHT), row(views, v)
        square = dot(platelet, platelet)
        if not (square > 0 and view[0] == view[0]):
            continue
        mirrored = along(view, -2 * dot(view, platelet) / square, platelet)
        white, tinted = _WHITE[0], _WATER[0]
        for k in range(len(_RISE) - 1):
            share = min(max((-mirrored[2] - _RISE[k]) / (_RISE[k + 1] - _RISE[k]), 0.0), 1.0)
            white += share * (_WHITE[k + 1] - _WHITE[k])
            tinted += share * (_WATER[k + 1] - _WATER[k])
        strength = silver * (1 + dot(mirrored, _SUNWARD))
        for c in range(3):
            lit[v, GLINT + c] += strength * (white + tinted * water[c]) * lit[v, DIFFUSE + c]
            lit[v, DIFFUSE + c] *= 1 - _MIRRORED * silver
