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
    along, top, bottom, width = outline.T
    eye_along, eye_size = body.eye_along * body.head, body.eye * body.head
    high, low = np.interp(eye_along, along, top), np.interp(eye_along, along, bottom)
    eye_size = min(eye_size, (1.0 if body.depressed else 0.55) * (high - low))
    spine = (high + low) / 2
    if not body.depressed:
        spine = min(spine + body.eye_level * (high - low) / 2, high - 0.72 * eye_size)
    fins = _level_fins(body, outline, colours) if body.depressed else _fins(body, outline, colours)
    total = max([along[-1], *(fin["edge"][:, 0].max() for fin in fins)])
    for fin in fins:
        fin["edge"] = (fin["edge"] - (0, 0 if body.depressed else spine)) / total
        if "base" in fin:
            fin["base"] = np.array(fin["base"]) / total
    trunk = {"outline": (outline - (0, spine, spine, 0)) / total, "squareness": body.squareness}
    eyes = {"along": eye_along / total, "size": eye_size / total}
    if body.depressed:
        eyes["apart"] = min(2.2 * eye_size, 0.4 * np.interp(eye_along, along, width)) / total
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

    def pair(shape: str, start: float, level: float, length: float, angle: float) -> Table:
        high, low = np.interp(start, along, top), np.interp(start, along, bottom)
        root = start, (high + low + level * (high - low)) / 2
        base = start, start + length * (0.5 if shape == "wing" else 0.14)
        edge = paired_edge(shape, root, length, angle)
        return {"on": "flanks", "base": base, "level": level, "edge": edge}

    if body.pectoral_length:
        length = body.pectoral_length * np.cos(np.radians(body.pectoral_spread)) ** 0.7
        place = body.pectoral, body.head + 0.01, body.pectoral_level, length, body.pectoral_angle
        motion = {"spread": body.pectoral_spread, "flap": 0 if body.pectoral == "wing" else 14}
        fins.append(pair(*place) | motion | colours.pectoral)
    if body.pelvic_length:
        place = "pelvic", body.pelvic_along, -0.92, body.pelvic_length, 16 + 24 * body.erection
        fins.append(pair(*place) | {"spread": 22, "rays": 6} | colours.pelvic)
    return fins


def _level_fins(body: Morphometrics, outline: np.ndarray, colours: Colouration) -> list[Table]:
    """A flatfish's fringe and tail, or a ray's pelvic lobes."""
    along, rim = outline[:, 0], outline[:, 3] / 2
    fins = [
        {"on": "flanks", "base": (fin.start, fin.end), "level": 0, "horizontal": True, "rays": 40}
        | {"edge": median_edge(fin, along, rim, 1.0)}
        | colours.median
        for fin in body.dorsal
    ]
    if body.tail_length:
        fins.append({"on": "tail", "edge": tail_edge(body), "horizontal": True} | colours.tail)
    return fins


def _barbel(body: Morphometrics, outline: np.ndarray) -> np.ndarray:
    """The joints of a barbel at the corner of the mouth."""
    start = 0.6 * body.mouth * body.head
    top, bottom, width = (np.interp(start, outline[:, 0], column) for column in outline.T[1:])
    root = start, 0.35 * width, 0.3 * top + 0.7 * bottom, 0
    path = body.barbel * np.array([(0, 0, 0, 0), (0.1, 0.4, -0.25, 0), (0.5, 0.7, -0.6, 0)])
    return root + path + np.outer([0.009, 0.006, 0.003], [0, 0, 0, 1])
