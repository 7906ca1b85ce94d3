"""The free edges of fins of the textbook shapes, in standard lengths. All are drawn by eye."""

import numpy as np

from synth.bodies.morphometrics import MedianFin, Morphometrics

# The upper lobe from its leading edge to the middle: along in tail lengths, height in half spans.
_LOBES = {
    "forked": [
        (0.35, 0.56),
        (0.7, 0.86),
        (1, 1),
        (0.94, 0.8),
        (0.74, 0.48),
        (0.55, 0.2),
        (0.45, 0),
    ],
    "lobed": [
        (0.4, 0.66),
        (0.82, 1),
        (0.98, 0.96),
        (1, 0.74),
        (0.9, 0.44),
        (0.74, 0.17),
        (0.64, 0),
    ],
    "lunate": [
        (0.28, 0.45),
        (0.62, 0.8),
        (1, 1),
        (0.74, 0.68),
        (0.52, 0.4),
        (0.4, 0.16),
        (0.36, 0),
    ],
    "emarginate": [(0.45, 0.72), (0.92, 1), (1, 0.94), (0.93, 0.6), (0.84, 0.28), (0.8, 0)],
    "truncate": [(0.45, 0.74), (0.88, 1), (0.97, 0.92), (0.99, 0.6), (1, 0.3), (1, 0)],
    "round": [(0.3, 0.72), (0.58, 1), (0.78, 0.92), (0.92, 0.62), (0.98, 0.3), (1, 0)],
    "pointed": [(0.15, 1), (0.45, 0.9), (0.75, 0.55), (1, 0)],
}
_TAILS = {name: [*lobe, *((x, -z) for x, z in lobe[-2::-1])] for name, lobe in _LOBES.items()}
_TAILS["heterocercal"] = [
    *[(0.3, 0.5), (0.65, 0.9), (1, 1.15), (0.93, 0.72), (0.78, 0.68), (0.56, 0.3), (0.37, -0.08)],
    *[(0.38, -0.45), (0.44, -0.85), (0.22, -0.58)],
]
# Places on the base, the rays' lengths there over the longest's, and their angles to the body.
_MEDIAN_RAYS: dict[str, tuple] = {
    "round": ((0, 0.2, 0.5, 0.75, 0.9, 1), (0.6, 0.9, 1, 1, 0.9, 0.6), (55, 52, 45, 36, 26, 14)),
    "triangle": ((0, 0.125, 0.4, 0.7, 1), (0.7, 1, 0.72, 0.5, 0.36), (55, 54, 46, 36, 18)),
    "falcate": ((0, 0.0625, 0.125, 0.28, 1), (0.55, 1, 0.5, 0.22, 0.16), (48, 40, 42, 42, 30)),
    "trailing": ((0, 0.3, 0.55, 0.75, 1), (0.45, 0.62, 0.85, 1, 0.3), (55, 52, 46, 38, 20)),
    "ribbon": ((0, 0.1, 0.9, 1), (0.3, 0.9, 1, 0.8), (50, 55, 50, 30)),
    "fringe": ((0, 0.25, 0.55, 0.8, 1), (0.25, 0.75, 1, 0.75, 0.25), (100, 85, 70, 55, 40)),
    "shark": (
        (0, 0.125, 0.25, 0.55, 0.8, 1),
        (0.55, 0.92, 1, 0.58, 0.28, 0.3),
        (54, 48, 45, 52, 45, 10),
    ),
    "adipose": ((0, 0.3, 0.7, 1), (0.7, 1, 0.9, 0.5), (42, 36, 26, 12)),
}
# For each ray: its angle from the fin's direction, and its length over the longest's.
_PAIRED_RAYS = {
    "round": [(-26, 0.8), (-14, 0.98), (0, 1), (15, 0.92), (30, 0.75), (42, 0.5)],
    "pointed": [(-14, 0.6), (-7, 1), (2, 0.76), (14, 0.5), (30, 0.32), (48, 0.2)],
    "wing": [(-42, 0.52), (-24, 0.56), (-10, 0.78), (-4, 1), (3, 0.85), (12, 0.5)],
    "oval": [(-30, 0.55), (-17, 0.82), (-5, 1), (4, 0.92), (11, 0.55)],
    "pelvic": [(-24, 0.55), (-10, 0.82), (2, 1), (10, 0.7)],
}
_SPINE_SPACING = 0.032


def tail_edge(body: Morphometrics) -> np.ndarray:
    """(N, 2) along and height from the axis of the tail, from top to bottom."""
    return np.array(_TAILS[body.tail]) * (body.tail_length, body.tail_span / 2) + (1, 0)


def median_edge(fin: MedianFin, along: np.ndarray, rim: np.ndarray, erection: float) -> np.ndarray:
    """(N, 2) the edge of a fin that stands on the profile whose heights at `along` are `rim`."""
    share, length, angle = _median_rays(fin, erection).T
    root = fin.start + share * (fin.end - fin.start)
    height = np.interp(root, along, rim)
    slope = (np.interp(root + 0.08, along, rim) - np.interp(root - 0.04, along, rim)) / 0.12
    angle = np.radians(angle) + 0.7 * np.arctan(slope)
    length = length * fin.height
    return np.stack([root + length * np.cos(angle), height + length * np.sin(angle)], axis=1)


def paired_edge(shape: str, angle: float) -> np.ndarray:
    """(N, 2) the edge of a fan of unit length that points `angle` degrees from the tail."""
    turn, reach = np.array(_PAIRED_RAYS[shape]).T
    turn = np.radians(angle + turn)
    return reach[:, None] * np.stack([np.cos(turn), np.sin(turn)], axis=1)


def _median_rays(fin: MedianFin, erection: float) -> np.ndarray:
    """(N, 3) rays at even steps along the base, as a `Fin` has them."""
    if fin.shape in ("spiny", "finlets"):
        count = 2 * int(np.clip((fin.end - fin.start) / _SPINE_SPACING, 3, 12)) + 1
        share, is_notch = np.linspace(0, 1, count), np.arange(count) % 2
        if fin.shape == "finlets":
            return np.stack([share, 1 - 0.85 * is_notch, np.full(count, 35)], axis=1)
        length = np.interp(share, [0, 0.12, 0.3, 1], [0.4, 0.85, 1, 0.65]) * (1 - 0.2 * is_notch)
        return np.stack([share, length, 12 + erection * (58 - 22 * share)], axis=1)
    share = np.linspace(0, 1, 17 if fin.shape in ("falcate", "ribbon", "fringe") else 9)
    places, *columns = _MEDIAN_RAYS[fin.shape]
    length, angle = (np.interp(share, places, column) for column in columns)
    angle *= 1 if fin.shape in ("shark", "fringe") else 0.65 + 0.35 * erection
    return np.stack([share, length, angle], axis=1)
