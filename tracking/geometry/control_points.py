"""The measurements from which a rig is calibrated: control points in cm and px, and lens terms."""

from dataclasses import dataclass, replace

import numpy as np

from tracking.geometry.arrays import Array
from tracking.geometry.interfaces import Interface
from tracking.geometry.lens import Lens
from tracking.geometry.rig import WaterVolume


@dataclass(frozen=True, eq=False)
class ControlPoints:
    """Known places (N, 3) in cm, their names, and where one camera sees them (N, 2), px."""

    names: list[str]
    points: Array
    pixels: Array


@dataclass(frozen=True, eq=False)
class RigMeasurements:
    """A measured tank and, by camera, the interface it looks through and the marks it sees.

    Attributes:
        source: What to call it in messages.
        sizes: Width and height of the pictures in which the marks were made, where known.
    """

    source: str
    water: WaterVolume | None
    interfaces: dict[str, Interface]
    marks: dict[str, ControlPoints]
    sizes: dict[str, tuple[int, int]]


def lens_terms(lens: Lens) -> Array:
    """The values of `Lens.terms`."""
    return np.concatenate([lens.K[[0, 1, 0, 1], [0, 1, 2, 2]], lens.distortion[:8]])


def with_terms(lens: Lens, terms: Array) -> Lens:
    """`lens` with other values of `Lens.terms`."""
    matrix = lens.K.copy()
    matrix[[0, 1, 0, 1], [0, 1, 2, 2]] = terms[:4]
    return replace(lens, K=matrix, distortion=np.append(terms[4:], lens.distortion[8:]))
