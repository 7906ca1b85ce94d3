"""A species at rest as grids of points, in body lengths: lofted trunk, eyes, fins and limbs."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator

from synth.bodies.species import Eyes, Fin, Limb, Species, Trunk

# Numbers of vertices, chosen so that a zebrafish has about 1,400 triangles.
_TRUNK_RINGS, _TRUNK_SIDES, _EYE_SIDES, _LIMB_SIDES, _FIN_ROWS = 30, 16, 10, 6, 4
_EYE_RINGS = np.array([0.0, 0.45, 0.8, 1.0])
_EYE_BULGE = 0.16  # height of the cornea over the eye's diameter; an assumption
_ROOT = 0.85  # a fin starts at this share of the way from the trunk's axis to its skin
_FAN = 0.3  # spread of a paired fin's last ray over that of its first; an assumption
_CUP = 0.11  # how far a tail fin leaves its plane, over the length of its rays; an assumption
_WAVELENGTH = 0.7  # of the wave along an undulating trunk, lengths; an assumption
_MIRROR = np.array([1.0, -1.0, 1.0])


@dataclass(frozen=True, eq=False)
class BodyPart:
    """A surface as R rows of C points. Row step × column step points out of a solid.

    Attributes:
        source: The table of the species file that it comes from.
        points: (R, C, 3, 3) rest positions and their sway, as in `Shape.vertices`.
        level: (R, C) from -1 where the skin faces down to 1 where it faces up.
        rows, columns: (R,) and (C,) distances over the skin, which lay out its texture.
        sheet: Whether it is a translucent film rather than a solid.
    """

    source: Trunk | Eyes | Fin | Limb
    points: np.ndarray
    level: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    sheet: bool


@lru_cache(maxsize=8)
def body_parts(species: Species) -> list[BodyPart]:
    """Every surface of a species that has a trunk; the trunk comes first."""
    trunk = species.trunk
    assert trunk is not None
    parts = [_trunk(trunk)]
    if species.eyes:
        eye = _eye(species.eyes, trunk)
        parts += [eye, _mirrored(eye)]
    for fin in species.fins:
        part = _fin(fin, trunk)
        parts += [part, _mirrored(part)] if fin.on == "flanks" else [part]
    for limb in species.limbs:
        part = _limb(limb, sheet=trunk.opacity < 1)
        paired = any(joint[1] for joint in limb.joints)
        parts += [part, _mirrored(part, delayed=True)] if paired else [part]
    return parts


def section(trunk: Trunk, along: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Height of the centre, half height and half width of the trunk at each of `along`."""
    curve = _outline_curve(trunk.outline)
    top, bottom, width = np.moveaxis(curve(np.clip(along, curve.x[0], curve.x[-1])), -1, 0)
    return (top + bottom) / 2, np.maximum(top - bottom, 1e-4) / 2, width / 2


@lru_cache(maxsize=8)
def _outline_curve(outline: tuple[tuple[float, ...], ...]) -> PchipInterpolator:
    table = np.array(outline)
    return PchipInterpolator(table[:, 0], table[:, 1:])


def flank(trunk: Trunk, along: np.ndarray, height: np.ndarray) -> np.ndarray:
    """How far right of the spine the skin is at points of the side view."""
    centre, half_height, half_width = section(trunk, along)
    return half_width * _superellipse((height - centre) / half_height, trunk.squareness)


def eye_centre(eyes: Eyes, trunk: Trunk) -> tuple[float, float]:
    """How far right of the spine, and how far above it, the right eye is."""
    along = np.array(eyes.along)
    if eyes.apart is None:
        return float(flank(trunk, along, np.array(0.0))), 0.0
    return eyes.apart / 2, float(_top(trunk, along, np.array(eyes.apart / 2)))


def _top(trunk: Trunk, along: np.ndarray, right: np.ndarray) -> np.ndarray:
    """How far above the spine the skin is at points of the view from above."""
    centre, half_height, half_width = section(trunk, along)
    return centre + half_height * _superellipse(right / half_width, trunk.squareness)


def _superellipse(x: np.ndarray, exponent: float) -> np.ndarray:
    """The y of |x|ⁿ + yⁿ = 1, and 0 beyond its ends."""
    return np.maximum(1 - np.abs(x) ** exponent, 0) ** (1 / exponent)


def _trunk(trunk: Trunk) -> BodyPart:
    start, end = trunk.outline[0][0], trunk.outline[-1][0]
    share = np.linspace(0, 1, _TRUNK_RINGS)
    share = np.interp(share, [0, 0.1, 0.3, 0.9, 1], [0, 0.025, 0.18, 0.94, 1])  # closer at the ends
    along = start + (end - start) * np.r_[0, share, 1]
    centre, half_height, half_width = (v[:, None] for v in section(trunk, along))
    angle = np.linspace(0, 2 * np.pi, _TRUNK_SIDES + 1)  # from the belly up the left flank
    is_open = np.r_[0, np.ones(_TRUNK_RINGS), 0][:, None]  # the end rows close the solid
    points = np.zeros((len(along), len(angle), 3, 3))
    points[..., 0, 0] = along[:, None]
    left, down = (_signed_power(f(angle), 2 / trunk.squareness) for f in (np.sin, np.cos))
    points[..., 0, 1] = half_width * is_open * -left
    points[..., 0, 2] = centre - half_height * is_open * down
    rear = ((along - start) / (end - start))[:, None, None]
    points[..., 1, 1:] = trunk.pulse * rear * points[..., 0, 1:]
    if trunk.undulation:
        rise = trunk.undulation * (points[..., 0, 1] / half_width.max()) ** 2
        lag = 2 * np.pi * along[:, None] / _WAVELENGTH
        points[..., 1, 2] += rise * np.cos(lag)
        points[..., 2, 2] += rise * np.sin(lag)
    level = np.broadcast_to(-np.cos(angle), points.shape[:2])
    deepest = points[np.argmax(half_height + half_width), :, 0]
    return BodyPart(trunk, points, level, along - start, _distances(deepest), trunk.opacity < 1)


def _eye(eyes: Eyes, trunk: Trunk) -> BodyPart:
    radius = _EYE_RINGS[:, None] * eyes.size / 2
    angle = np.linspace(0, 2 * np.pi, _EYE_SIDES + 1)
    along, height = eyes.along + radius * np.cos(angle), -radius * np.sin(angle)
    bulge = _EYE_BULGE * eyes.size * np.sqrt(1 - _EYE_RINGS[:, None] ** 2)
    points = np.zeros((*along.shape, 3, 3))
    level = height / (eyes.size / 2)
    if eyes.apart is None:
        right = flank(trunk, along, height) + bulge
    else:
        right = eyes.apart / 2 - height
        height = _top(trunk, along, right) + 2 * bulge
    points[..., 0, :] = np.stack([along, right, height], axis=-1)
    return BodyPart(eyes, points, level, radius[:, 0], angle * eyes.size / 4, sheet=False)


def _fin(fin: Fin, trunk: Trunk) -> BodyPart:
    base = _fin_base(fin, trunk)
    edge = np.insert(np.array(fin.edge), 1, 0.0, axis=1)
    reach = np.linalg.norm((edge - base)[:, ::2], axis=1)
    if fin.horizontal:
        droop = np.tan(np.radians(fin.spread)) if fin.on == "flanks" else 0.0
        edge[:, 1], edge[:, 2] = edge[:, 2], base[:, 2] - droop * (edge[:, 2] - base[:, 1])
        reach = np.linalg.norm(edge - base, axis=1)
    elif fin.on == "flanks":
        fan = np.linspace(1, _FAN, len(edge))
        edge[:, 1] = base[:, 1] + reach * np.tan(np.radians(fin.spread) * fan)
    share = np.linspace(0, 1, _FIN_ROWS)[:, None]
    points = np.zeros((_FIN_ROWS, len(edge), 3, 3))
    points[..., 0, :] = base + share[..., None] * (edge - base)
    swing = np.tan(np.radians(fin.flap)) * reach
    points[..., 1, 1] = swing * share**1.5
    points[..., 2, 1] = swing * share**3 / 2  # the tip trails behind the stroke
    if fin.on == "tail":  # it cups, then twists, so it is never edge-on all over
        across = np.linspace(-1, 1, len(edge))
        points[..., 1, 1] += _CUP * reach * share * (2 * across**2 - 1)
        points[..., 2, 1] += _CUP * reach * share * across
    if fin.horizontal:
        points[..., 1:, 1:] = points[..., 1:, :0:-1]
    columns = _distances(points[-2, :, 0])
    return BodyPart(
        fin, points, np.zeros(points.shape[:2]), share[:, 0] * reach.max(), columns, True
    )


def _fin_base(fin: Fin, trunk: Trunk) -> np.ndarray:
    """(C, 3) the root of the ray that leads to each point of the edge."""
    count = len(fin.edge)
    if fin.on == "tail" or fin.base is None:
        along = np.full(count, trunk.outline[-1][0] - 0.02)
        level = np.linspace(1, -1, count)
    else:
        along = np.linspace(*fin.base, count)
        level = np.full(count, {"back": _ROOT, "belly": -_ROOT, "flanks": fin.level}[fin.on])
    centre, half_height, half_width = section(trunk, along)
    if fin.horizontal and fin.on == "tail":
        return np.stack([along, level * half_width, centre], axis=1)
    height = centre + level * half_height
    right = _ROOT * flank(trunk, along, height) if fin.on == "flanks" else np.zeros(count)
    return np.stack([along, right, height], axis=1)


def _limb(limb: Limb, sheet: bool) -> BodyPart:
    joints = np.array(limb.joints)
    axis, radius = joints[:, :3], joints[:, 3] / 2
    step = _unit(np.diff(axis, axis=0))
    tangent = _unit(np.r_[step[:1], step] + 1.001 * np.r_[step, step[-1:]])
    across = np.linalg.svd(step)[2][-1]  # the direction that the limb follows least
    first = _unit(np.cross(tangent, across + 1e-6))
    angle = np.linspace(0, 2 * np.pi, _LIMB_SIDES + 1)[:, None]
    normal = first[:, None] * np.cos(angle) - np.cross(tangent, first)[:, None] * np.sin(angle)
    ring = np.r_[0, np.arange(len(axis)), -1]  # the end rows close the tube
    centres = np.r_[axis[:1], axis, axis[-1:] + tangent[-1] * radius[-1]]
    points = np.zeros((len(ring), len(angle), 3, 3))
    points[..., 0, :] = centres[:, None] + np.r_[0, radius, 0][:, None, None] * normal[ring]
    rows = _distances(centres)
    swing = (rows / rows[-1])[:, None, None] * np.array(limb.swing)
    points[..., 1, :] = swing * np.cos(2 * np.pi * limb.lag)
    points[..., 2, :] = swing * np.sin(2 * np.pi * limb.lag)
    return BodyPart(limb, points, normal[ring][..., 2], rows, angle[:, 0] * radius.max(), sheet)


def _mirrored(part: BodyPart, delayed: bool = False) -> BodyPart:
    """The left twin of a part on the right, moving half a cycle later if `delayed`."""
    points = part.points * _MIRROR
    if delayed:
        points[..., 1:, :] *= -1
    columns = part.columns[-1] - part.columns[::-1]
    return replace(part, points=points[:, ::-1], level=part.level[:, ::-1], columns=columns)


def _signed_power(values: np.ndarray, exponent: float) -> np.ndarray:
    return np.sign(values) * np.abs(values) ** exponent


def _distances(line: np.ndarray) -> np.ndarray:
    return np.r_[0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))]


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
