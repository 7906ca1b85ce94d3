"""The proportions that ichthyologists measure on a fish, and the outline of trunk that they give.

Sizes are fractions of the standard length, from the snout to the base of the tail fin. The defaults
are a generalised perch's, and are assumptions.
"""

from dataclasses import dataclass

import numpy as np

_FRONT = np.array([0.0, 0.03, 0.1, 0.22, 0.4, 0.68, 1.0])  # stations up to the deepest section
_REAR = np.array([0.22, 0.45, 0.65, 0.83, 1.0])  # and from there to the peduncle
_TIP = 0.07  # depth of the tip of the snout over that of the body


@dataclass(frozen=True)
class MedianFin:
    """A dorsal or anal fin: its shape, the ends of its base, and the length of its longest ray."""

    shape: str
    start: float
    end: float
    height: float


@dataclass(frozen=True)
class Morphometrics:
    """One species' proportions.

    Attributes:
        depth, width: Of the trunk where it is greatest.
        deepest, widest: How far along those places are.
        peduncle, narrowest: The depth of the caudal peduncle, and how far along it is least.
        peduncle_width: Its width over that of the trunk.
        hump: Share of the depth that lies above the axis of the tail.
        snout: Height of the tip of the snout above that axis, in depths.
        forehead, chin, nose: Exponents of the head's upper, lower and side profile: 0.5 is round,
            1 pointed, and more is concave.
        fullness: Above 1, the trunk stays deep further back.
        head: From the snout to the end of the gill cover.
        eye, eye_along, mouth: The eye's diameter and place, and the mouth's length, in heads.
        eye_level: From -1 at the throat to 1 at the forehead.
        tail_length, tail_span: Of the caudal fin, whose shape is `tail`.
        erection: From 0 for spines that lie flat to 1 for raised ones.
        pectoral_level, pectoral_angle, pectoral_spread: As `Fin.level`, the angle below the
            horizontal, and as `Fin.spread`.
        depressed: Whether it is flattened from above, with its eyes on top and its fins level.
    """

    depth: float = 0.33
    width: float = 0.15
    deepest: float = 0.38
    widest: float = 0.3
    peduncle: float = 0.11
    narrowest: float = 0.92
    peduncle_width: float = 0.25
    hump: float = 0.54
    snout: float = -0.05
    forehead: float = 0.85
    chin: float = 0.8
    nose: float = 0.55
    fullness: float = 1.3
    squareness: float = 1.9
    head: float = 0.3
    eye: float = 0.22
    eye_along: float = 0.38
    eye_level: float = 0.35
    mouth: float = 0.28
    mouth_slope: float = 28.0
    mouth_drop: float = 0.0
    tail: str = "forked"
    tail_length: float = 0.24
    tail_span: float = 0.33
    dorsal: tuple[MedianFin, ...] = ()
    anal: tuple[MedianFin, ...] = ()
    erection: float = 0.7
    pectoral: str = "round"
    pectoral_length: float = 0.2
    pectoral_level: float = -0.25
    pectoral_angle: float = 15.0
    pectoral_spread: float = 30.0
    pelvic_along: float = 0.35
    pelvic_length: float = 0.15
    barbel: float = 0.0
    depressed: bool = False


def trunk_outline(body: Morphometrics) -> np.ndarray:
    """(N, 4) rows as in `Trunk.outline`, but with heights from the axis of the tail."""
    rear = body.deepest + _REAR * (body.narrowest - body.deepest)
    along = np.r_[_FRONT * body.deepest, rear, 1.0, 1.03]
    snout, tip, waist = body.snout * body.depth, _TIP * body.depth / 2, body.peduncle / 2
    shared = along, body.deepest, body.narrowest, body.fullness
    top = _profile(*shared, body.forehead, (snout + tip, body.hump * body.depth, waist))
    bottom = _profile(*shared, body.chin, (snout - tip, (body.hump - 1) * body.depth, -waist))
    widths = 0.14 * body.width, body.width, body.peduncle_width * body.width
    if body.depressed:
        width = _profile(*shared, body.nose, (0.04 * body.width, *widths[1:]))
    else:
        width = _profile(along, body.widest, body.narrowest + 0.04, 1.25, body.nose, widths)
    flare, taper = (1.1, 0.6), (0.6, 0.15)  # the hypural plate, on which the tail's rays stand
    for values, factors in ((top, flare), (bottom, flare), (width, taper)):
        values[-2:] *= factors
    return np.stack([along, top, bottom, np.maximum(width, 0.003)], axis=1)


def _profile(
    along: np.ndarray,
    peak: float,
    end: float,
    fullness: float,
    exponent: float,
    values: tuple[float, float, float],
) -> np.ndarray:
    """A curve through `values` at 0, `peak` and `end`: a power of a parabola, then a cosine."""
    first, most, last = values
    rise = (1 - (1 - np.minimum(along / peak, 1)) ** 2) ** exponent
    fall = (1 + np.cos(np.pi * np.clip((along - peak) / (end - peak), 0, 1) ** fullness)) / 2
    return np.where(along < peak, first + (most - first) * rise, last + (most - last) * fall)
