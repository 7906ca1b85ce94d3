"""Scales, the lateral line and the folds of a fish's head, as factors on the skin's texture.

They are too fine for the mesh, so their shading is painted. Sizes are fractions of the length, and
all strengths are judged by eye from photographs.
"""

import math

import numpy as np

from synth.bodies.anatomy import section
from synth.bodies.atlas import Atlas, Tile
from synth.bodies.noise import solid_noise
from synth.bodies.species import Eyes, Fin, Mouth, Species, Trunk
from tracking.kernels import fast_kernel

_SCALE_RADIUS = 0.66  # over the distance between scales; above 0.5, so that they overlap
_FOLD = 0.0035  # half width of a fold of skin
_MYOMERES = 30  # blocks of muscle along the body
_GRAIN = 0.016  # size of the skin's unevenness
_RANDOM = np.random.default_rng(0).random((16, 16, 16, 3))


def ramp(values: np.ndarray, middle: float | np.ndarray, width: float) -> np.ndarray:
    """Smoothstep from 0 to 1 over `width` around `middle`."""
    t = np.clip((values - middle) / width + 0.5, 0, 1)
    return t * t * (3 - 2 * t)


def cell_distance(points: np.ndarray) -> np.ndarray:
    """Worley noise: from (N, 3) points to the nearest of one random point in each unit cube."""
    return _cell_distance(np.ascontiguousarray(points, dtype=np.float64), _RANDOM)


def relief(atlas: Atlas, species: Species) -> np.ndarray | None:
    """(H × W, 4) float32 factors on colour and sheen; None for a species with smooth skin."""
    trunk, tile = species.trunk, atlas.tiles[0]
    assert trunk is not None
    if not (trunk.scales or trunk.mouth or trunk.lateral_line):
        return None
    along, gill = tile.place[:, 0], trunk.gill or 0.0
    cover_edge = gill * (1 - 0.38 * (tile.level - 0.05) ** 2)
    body = ramp(along, cover_edge, 0.01)
    grain = solid_noise(tile.place, _GRAIN, np.random.default_rng(0))
    brightness, sheen = 1 + 0.025 * grain, 1 + 0.12 * grain
    if trunk.scales:
        around = np.abs(tile.across - 0.5) * tile.part.columns[-1]
        rim, own = _scales(along / trunk.scales, around / trunk.scales, _RANDOM)
        texels = trunk.scales / np.diff(along[:20]).max()
        strength = trunk.scale_contrast * body * np.clip(texels / 2 - 0.7, 0, 1)  # lest they alias
        brightness += strength * (0.25 - 0.8 * rim + 0.4 * own)
        sheen += strength * (1.6 * own - 0.5 * rim)
    if trunk.lateral_line:
        arch = 0.5 * (1 - ramp(along, 0.55, 0.5))
        brightness *= 1 + 0.6 * trunk.lateral_line * body * _line(tile.level - arch, 0.03)
    if trunk.mouth and trunk.gill:
        head = along < 1.25 * gill
        brightness[head] *= _gills(tile, head, cover_edge[head], trunk)
        brightness[head] *= _face(tile.place[head], trunk, trunk.mouth, species.eyes)
    if trunk.mouth and trunk.scales:  # the muscles and the belly bulge under the skin
        chevrons = np.sin((along - 0.035 * np.abs(np.sin(2.6 * tile.level))) * _MYOMERES * math.tau)
        septum = 0.07 * _line(tile.level - 0.16, 0.14) - 0.08 * _line(tile.level + 0.04, 0.1)
        folds = body * (0.02 * chevrons + septum) * ramp(along, 0.4, 0.3)
        brightness, sheen = brightness + folds, sheen + 2 * folds
    factors = np.ones((atlas.size[0] * atlas.size[1], 4), np.float32)
    factors[tile.index] = np.stack([brightness, brightness, brightness, sheen], axis=1)
    for fin in atlas.tiles:
        if trunk.mouth and isinstance(fin.part.source, Fin) and fin.part.source.rays:
            factors[fin.index] = _pleats(fin)
    return factors


def _pleats(fin: Tile) -> np.ndarray:
    """(N, 4) factors for a fin that folds like a fan, and thins toward a frayed edge."""
    points = np.column_stack([fin.across, 0.12 * fin.outward, 0 * fin.across])
    rng = np.random.default_rng(fin.index[0])
    broad, fine = (solid_noise(points, size, rng) for size in (0.4, 0.07))
    brightness = 1 + 0.09 * broad + 0.04 * fine
    opacity = 1 - 0.55 * ramp(fin.outward + 0.035 * fine, 1.0, 0.35)
    return np.column_stack([brightness, brightness, brightness, opacity])


def _line(distance: np.ndarray, half_width: float = _FOLD) -> np.ndarray:
    return np.exp(-np.minimum((distance / half_width) ** 2, 30))


def _gills(tile: Tile, head: np.ndarray, edge: np.ndarray, trunk: Trunk) -> np.ndarray:
    """The operculum with its shadow and the preopercle ahead of it, or else gill slits."""
    along, level = tile.place[head, 0], tile.level[head]
    if trunk.gill_slits:
        slits = sum(_line(along - edge * (1 - 0.06 * n), 0.002) for n in range(trunk.gill_slits))
        return 1 - 0.45 * slits * ramp(-np.abs(level + 0.1), -0.4, 0.15)
    side = ramp(-level, -0.55, 0.4) * (0.55 + 0.45 * ramp(level, -0.4, 0.8))
    cover = 0.14 * _line(along - edge + 0.014, 0.012) - 0.4 * _line(along - edge)
    shadow = 0.14 * _line(along - edge - 0.01, 0.012)
    cheek = along - 0.74 * (trunk.gill or 0) * (1 - 0.55 * (level + 0.15) ** 2)
    preopercle = 0.1 * _line(cheek + 0.01, 0.008) - 0.13 * _line(cheek)
    return 1 + side * (cover - shadow) + ramp(-level, -0.25, 0.3) * preopercle


def _face(place: np.ndarray, trunk: Trunk, mouth: Mouth, eyes: Eyes | None) -> np.ndarray:
    """The cleft of the mouth, the lips, the nostrils and the eyes' sockets."""
    along, _, height = place.T
    fall = np.tan(np.radians(mouth.slope)) * along * (0.6 + 0.4 * along / mouth.length)
    above = height - (section(trunk, np.zeros(1))[0] - mouth.drop - fall)
    lip = 0.005 + 0.1 * mouth.length
    jaws = 0.22 * _line(np.abs(above) - lip, 0.7 * lip) - 0.13 * _line(above - 2.2 * lip)
    factor = 1 + (jaws - 0.7 * _line(above)) * ramp(-along, -mouth.length, 0.015)
    if eyes and eyes.apart is None:
        from_eye = np.hypot(along - eyes.along, height) / eyes.size
        factor *= 1 - 0.3 * _line(from_eye - 0.52, 0.1) + 0.08 * _line(from_eye - 0.75, 0.12)
        factor *= 1 - 0.4 * _line(np.hypot(along - eyes.along + 0.85 * eyes.size, height), 0.004)
    return factor


@fast_kernel
def _scales(u: np.ndarray, v: np.ndarray, random: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Staggered discs, each overlapping those behind it. For each point, in scales: its nearness
    to the free rim of the disc that shows, from 0 to 1, and that disc's own number within ±0.5."""
    rim, own = np.zeros(len(u)), np.zeros(len(u))
    wrap = len(random) - 1
    for n in range(len(u)):
        first = math.ceil(2 * (u[n] - _SCALE_RADIUS))
        for column in range(first, first + 3):
            stagger = 0.5 * (column & 1)
            row = math.floor(v[n] - stagger + 0.5)
            square = ((u[n] - column / 2) ** 2 + (v[n] - stagger - row) ** 2) / _SCALE_RADIUS**2
            if square < 1:
                rim[n] = square * square
                own[n] = random[column & wrap, row & wrap, (column >> 4) & wrap, 0] - 0.5
                break
    return rim, own


@fast_kernel
def _cell_distance(points: np.ndarray, random: np.ndarray) -> np.ndarray:
    """The points keep to the middle of their cubes, so the eight nearest cubes suffice."""
    distances = np.empty(len(points), np.float32)
    wrap = len(random) - 1
    for n in range(len(points)):
        x, y, z = points[n, 0] - 0.2, points[n, 1] - 0.2, points[n, 2] - 0.2
        first = math.floor(x - 0.3), math.floor(y - 0.3), math.floor(z - 0.3)
        nearest = 9.0
        for corner in range(8):
            i, j, k = (
                first[0] + (corner & 1),
                first[1] + (corner >> 1 & 1),
                first[2] + (corner >> 2),
            )
            a = i + 0.6 * random[i & wrap, j & wrap, k & wrap, 0] - x
            b = j + 0.6 * random[i & wrap, j & wrap, k & wrap, 1] - y
            c = k + 0.6 * random[i & wrap, j & wrap, k & wrap, 2] - z
            nearest = min(nearest, a * a + b * b + c * c)
        distances[n] = math.sqrt(nearest)
    return distances
