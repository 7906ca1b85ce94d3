"""What lies between a camera's air and the water: a surface, a wall or a port.

Every interface answers three questions about an `eye` (3,) in the air, in centimetres:

- `trace(eye, directions)`: where do unit rays (N, 3) enter the water, and which way do they go?
- `aim(eye, points)`: in which directions are points (N, 3) seen? One in the air is seen directly.
- `clearance(eye)`: how far is the eye from the glass? It is negative on the wrong side.

The water behind an interface is endless. A ray that misses or is totally reflected is NaN.
"""

import math
from dataclasses import dataclass

import numpy as np

from tracking.geometry.arrays import Array, finite, rows, unit
from tracking.geometry.snell_refraction import aim_flat, aim_shell, trace_flat, trace_shell
from tracking.geometry.vectors import Vector, as_vector

GLASS_INDEX = 1.52
"""Soda-lime glass in yellow light. Acrylic has 1.49."""
WATER_INDEX = 1.333
"""Fresh water at 20 °C in yellow light. Sea water has 1.339."""


@dataclass(frozen=True, eq=False)
class Flat:
    """A flat pane or, without thickness, the water's surface.

    Attributes:
        point: Any point (3,) on the face that touches the water, cm.
        normal: Direction (3,) from the water into the air.
        thickness: Of the glass, cm.
    """

    point: Array
    normal: Array
    thickness: float = 0.0
    glass_index: float = GLASS_INDEX
    water_index: float = WATER_INDEX

    def __post_init__(self) -> None:
        normal = finite(self.normal, (3,), "normal")
        if not normal.any():
            raise ValueError("normal must not be zero")
        object.__setattr__(self, "point", finite(self.point, (3,), "point"))
        object.__setattr__(self, "normal", unit(normal))
        _check_media(self)

    def trace(self, eye: Array, directions: Array) -> tuple[Array, Array]:
        plane = as_vector(self.point), as_vector(self.normal)
        return trace_flat(as_vector(eye), rows(directions, 3), *plane, _media(self))

    def aim(self, eye: Array, points: Array) -> Array:
        plane = as_vector(self.point), as_vector(self.normal)
        return aim_flat(as_vector(eye), rows(points, 3), *plane, _media(self))

    def clearance(self, eye: Array) -> float:
        return float((eye - self.point) @ self.normal - self.thickness)


@dataclass(frozen=True, eq=False)
class Cylinder:
    """The wall of an upright round tank, with the water inside.

    Attributes:
        centre: x and y (2,) of its axis, cm.
        radius: Inner radius, cm.
        thickness: Of the glass, cm.
    """

    centre: Array
    radius: float
    thickness: float = 0.0
    glass_index: float = GLASS_INDEX
    water_index: float = WATER_INDEX

    def __post_init__(self) -> None:
        object.__setattr__(self, "centre", finite(self.centre, (2,), "centre"))
        _check_media(self)

    def trace(self, eye: Array, directions: Array) -> tuple[Array, Array]:
        return _trace_curved(self, np.append(self.centre, 0.0), eye, directions)

    def aim(self, eye: Array, points: Array) -> Array:
        return _aim_curved(self, np.append(self.centre, 0.0), eye, points)

    def clearance(self, eye: Array) -> float:
        return math.dist(eye[:2], self.centre) - self.radius - self.thickness


@dataclass(frozen=True, eq=False)
class Dome:
    """A spherical port, with the camera and its air inside.

    Attributes:
        centre: Of the sphere (3,), cm.
        radius: Inner radius, cm.
        thickness: Of the glass, cm.
    """

    centre: Array
    radius: float
    thickness: float = 0.0
    glass_index: float = GLASS_INDEX
    water_index: float = WATER_INDEX

    def __post_init__(self) -> None:
        object.__setattr__(self, "centre", finite(self.centre, (3,), "centre"))
        _check_media(self)

    def trace(self, eye: Array, directions: Array) -> tuple[Array, Array]:
        return _trace_curved(self, self.centre, eye, directions)

    def aim(self, eye: Array, points: Array) -> Array:
        return _aim_curved(self, self.centre, eye, points)

    def clearance(self, eye: Array) -> float:
        return self.radius - math.dist(eye, self.centre)


Interface = Flat | Cylinder | Dome


def _media(interface: Interface) -> Vector:
    return float(interface.thickness), float(interface.glass_index), float(interface.water_index)


def _check_media(interface: Interface) -> None:
    if not 0 <= interface.thickness < math.inf:
        raise ValueError("thickness must be 0 or more")
    if not (1 <= interface.glass_index < math.inf and 1 <= interface.water_index < math.inf):
        raise ValueError("a refractive index must be 1 or more")
    if not isinstance(interface, Flat) and not 0 < interface.radius < math.inf:
        raise ValueError("radius must be above 0")


def _trace_curved(
    wall: Cylinder | Dome, centre: Array, eye: Array, directions: Array
) -> tuple[Array, Array]:
    shape = float(wall.radius), isinstance(wall, Dome), _media(wall)
    origins, bent = trace_shell(as_vector(eye - centre), rows(directions, 3), *shape)
    return origins + centre, bent


def _aim_curved(wall: Cylinder | Dome, centre: Array, eye: Array, points: Array) -> Array:
    shape = float(wall.radius), isinstance(wall, Dome), _media(wall)
    return aim_shell(as_vector(eye - centre), rows(points, 3) - centre, *shape)
