"""The tables of a species file for a fish of given proportions and colours.

Proportions come in standard lengths from the axis of the tail, and leave in total lengths from the
line through the eyes.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from synth.bodies.fin_shapes import median_edge, paired_edge, tail_edge
from synth.bodies.morphometrics import Morphometrics, trunk_outline

Table = dict[str, Any]

_LOW_PECTORAL = -0.55
_RAYS_PER_LENGTH = 55  # fin rays along a standard length of base; an assumption


@dataclass
class Colouration:
    """The keys of a species file that do not depend on the shape.

    Attributes:
        trunk, eyes, marks: Keys of those tables.
        median, tail, pectoral, pelvic: Keys of those fins.
    """

    trunk: Table
    eyes: Table
    median: Table
    tail: Table
    pectoral: Table
    pelvic: Table
    marks: list[Table] = field(default_factory=list)


def fish_tables(body: Morphometrics, colours: Colouration) -> Table:
    """The keys `trunk`, `eyes`, `fins`, `limbs`, `marks` and `rigid` of a `Species`."""
    outline = trunk_outline(body)
    eye_along, eye_size = body.eye_along * body.head, body.eye * body.head
    high, low, width = _section(outline, eye_along)
    eye_size = min(eye_size, (1.0 if body.depressed else 0.55) * (high - low))
    spine = (high + low) / 2
    if not body.depressed:
        spine = min(spine + body.eye_level * (high - low) / 2, high - 0.72 * eye_size)
    fins = _level_fins(body, outline, colours) if body.depressed else _fins(body, outline, colours)
    total = max([outline[-1, 0], *(fin["edge"][:, 0].max() for fin in fins)])
    for fin in fins:
        fin["edge"] = (fin["edge"] - (0, 0 if "horizontal" in fin else spine)) / total
        if "base" in fin:
            fin["base"] = np.array(fin["base"]) / total
    trunk = {"outline": (outline - (0, spine, spine, 0)) / total, "squareness": body.squareness}
    eyes = {"along": eye_along / total, "size": eye_size / total}
    if body.depressed:
        eyes["apart"] = min(2.2 * eye_size, 0.4 * width) / total
    else:
        mouth = {"length": body.mouth * body.head / total, "drop": body.mouth_drop / total}
        trunk |= {"gill": body.head / total, "mouth": mouth | {"slope": body.mouth_slope}}
    limbs = [{"joints": (_barbel(body, outline) - (0, 0, spine, 0)) / total}] if body.barbel else []
    return {
        "rigid": np.clip((0.6 if body.depressed else 0.85 * body.head) / total, 0.1, 0.9),
        "trunk": trunk | colours.trunk,
        "eyes": eyes | colours.eyes,
        "fins": fins,
        "limbs": limbs,
        "marks": colours.marks,
    }


def _fins(body: Morphometrics, outline: np.ndarray, colours: Colouration) -> list[Table]:
    along, top, bottom, _ = outline.T
    fins = [{"on": "tail", "edge": tail_edge(body), "rays": 17} | colours.tail]
    for on, sign, rim, row in (("back", 1, top, body.dorsal), ("belly", -1, bottom, body.anal)):
        for fin in row:
            edge = median_edge(fin, along, sign * rim, body.erection) * (1, sign)
            rays = round(_RAYS_PER_LENGTH * (fin.end - fin.start))
            rays = {"spiny": len(edge) // 2, "adipose": 0}.get(fin.shape, rays)
            shape = {"on": on, "base": (fin.start, fin.end), "edge": edge, "rays": rays}
            fins.append(shape | colours.median)
    if body.pectoral_length:
        fins.append(_pectoral(body, outline) | colours.pectoral)
    if body.pelvic_length:
        place = body.pelvic_along, -0.9, body.pelvic_length, 12 + 28 * body.erection
        fins.append(_drooping(outline, "pelvic", *place, droop=62) | {"rays": 6} | colours.pelvic)
    return fins


def _pectoral(body: Morphometrics, outline: np.ndarray) -> Table:
    """High on the flank it stands upright, as a perch's does; low down it lies nearly level."""
    start, level, spread = body.head + 0.01, body.pectoral_level, body.pectoral_spread
    flap = {"flap": 0 if body.pectoral == "wing" else 14}
    if level < _LOW_PECTORAL:
        place = start, level, body.pectoral_length, spread
        shape = "wing" if body.pectoral == "wing" else "oval"
        return _drooping(outline, shape, *place, droop=22 + body.pectoral_angle) | flap
    top, bottom, _ = _section(outline, start)
    length = body.pectoral_length * np.cos(np.radians(spread)) ** 0.7
    root = start, (top + bottom + level * (top - bottom)) / 2
    edge = root + paired_edge(body.pectoral, body.pectoral_angle) * (length, -length)
    base = start, start + 0.1 * length
    return {"on": "flanks", "base": base, "level": level, "edge": edge, "spread": spread} | flap


def _drooping(
    outline: np.ndarray,
    shape: str,
    start: float,
    level: float,
    length: float,
    angle: float,
    droop: float,
) -> Table:
    """A pair that points `angle` degrees out from the flank, and `droop` degrees down."""
    root = start, 0.42 * _section(outline, start)[2] * np.sqrt(1 - level**2)
    edge = root + length * paired_edge(shape, angle)[::-1] * (1, np.cos(np.radians(droop)))
    base = start, start + length * (0.4 if shape == "wing" else 0.2)
    fin = {"on": "flanks", "base": base, "level": level, "edge": edge}
    return fin | {"horizontal": True, "spread": droop}


def _section(outline: np.ndarray, along: float) -> list[float]:
    """The top, bottom and width of the trunk."""
    return [float(np.interp(along, outline[:, 0], column)) for column in outline.T[1:]]


def _level_fins(body: Morphometrics, outline: np.ndarray, colours: Colouration) -> list[Table]:
    """A flatfish's fringe and tail, or a ray's pelvic lobes."""
    along, rim = outline[:, 0], outline[:, 3] / 2
    fins = [
        {"on": "flanks", "base": (fin.start, fin.end), "level": 0, "horizontal": True, "rays": 40}
        | {"edge": median_edge(fin, along, rim, 1.0), "spread": 0}
        | colours.median
        for fin in body.dorsal
    ]
    if body.tail_length:
        fins.append({"on": "tail", "edge": tail_edge(body), "horizontal": True} | colours.tail)
    return fins


def _barbel(body: Morphometrics, outline: np.ndarray) -> np.ndarray:
    """The joints of a barbel at the corner of the mouth."""
    start = 0.6 * body.mouth * body.head
    top, bottom, width = _section(outline, start)
    root = start, 0.35 * width, 0.3 * top + 0.7 * bottom, 0
    path = body.barbel * np.array([(0, 0, 0, 0), (0.1, 0.4, -0.25, 0), (0.5, 0.7, -0.6, 0)])
    return root + path + np.outer([0.009, 0.006, 0.003], [0, 0, 0, 1])
