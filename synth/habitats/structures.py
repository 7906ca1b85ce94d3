"""Things that people put in the water: piles, ropes and rods, nets, walls, pots and junk."""

from itertools import permutations

import numpy as np

from synth.habitats import materials
from synth.habitats.noise import fractal
from synth.habitats.shapes import circle, lathes, lumps
from synth.habitats.site import UP, Site
from synth.habitats.sweeps import curves, directions, ribbons, tubes

_POT = [(0.0, 0.0, 0.7), (0.3, 0.0, 0.8), (0.4, 0.7, 1), (0.44, 0.72, 1.1), (0.28, 0.1, 0.4)]
_BOTTLE = 0.05, 1, 1, 1, 1, 1, 1, 0.9, 0.5, 0.35, 0.35, 0.3  # radii from its base to its mouth
_MOST_STRANDS = 420  # of a net, each way


def _paint(site: Site) -> np.ndarray:
    """White, black or a bright colour."""
    saturation = (0.5, 0.9) if site.chance(0.4) else (0, 0.1)
    colour = materials.hsv(site.rng, (0, 260), saturation, (0.1, 1))
    return materials.plastic(site.rng, colour, site.scale / 4)


def piles(site: Site, count: int, girth: float, near: float) -> None:
    """Fouled posts or trunks about `girth` cm thick, which rise toward the surface."""
    feet, sizes = site.scatter(count, girth, near=near, far=4 * near)
    lengths = np.minimum(1.2 * feet[:, 2], 1500)
    headings = directions(site, len(feet), float(site.rng.choice([0.02, 0.15])))
    paths = curves(site, feet - 20 * UP, headings, lengths, 24, wiggle=0.004)
    tubes(site, paths, sizes[:, None] / 2, materials.wood(site.rng, site.scale), roughness=0.15)


def gear(site: Site, count: int) -> None:
    """Rods, ropes and hoses that cross the view, some with a float, a bait bag or a tag on them."""
    rng = site.rng
    for middle in site.in_water(count, 45, 220):
        length = rng.uniform(150, 300) * site.scale
        heading = directions(site, 1, 0.45, -UP)
        wiggle = float(rng.choice([0.0, 0.06]))
        path = curves(site, middle[None], heading, np.array([length]), 24, wiggle=wiggle)
        if np.linalg.norm(path[0, :, None] - site.views.eyes, axis=2).min() < 25:
            continue
        radius = materials.log_uniform(rng, 0.2, 1.0) * site.scale
        tubes(site, path, np.array([[radius]]), _paint(site), roughness=float(rng.choice([0, 0.3])))
        size, skin = rng.uniform(1.2, 3) * site.scale, _paint(site)
        skin["cell_strength"], skin["cell_kind"] = rng.random(), rng.integers(4)
        if site.chance(0.5):
            way, lengths = directions(site, 1, 0.6, -heading), size * rng.uniform(4, 10, 1)
            end = curves(site, middle[None], way, lengths, 20, wiggle=0.01)
            bands = np.repeat(rng.choice([1, 1, rng.uniform(0.2, 1)], 10), 2)[:, None, None]
            radii = 0.6 * size * np.r_[0.1, np.ones(18), 0.1][None]
            tubes(site, end, radii, skin, tint=bands, roughness=rng.uniform(0, 0.15))
        elif site.chance(0.5):
            lumps(site, middle[None], size * rng.uniform(1, 2, (1, 3)), skin, roughness=0.03)


def junk(site: Site, count: int) -> None:
    """What people lose or sink: tyres, bottles, and frames of beams."""
    rng = site.rng
    for place, size in zip(*site.scatter(count, 50, near=70, far=600), strict=True):
        skin = materials.wood(rng, site.scale) if site.chance(0.6) else _paint(site)
        first, second, third = size * np.linalg.qr(rng.normal(size=(3, 3)))[0]
        form = rng.integers(3)
        if form == 0:
            cos, sin = np.vstack([np.hstack(circle(14)), (1, 0)]).T[..., None]
            ring = place + 0.45 * (cos * first + sin * second)
            tubes(site, ring[None], np.array([[0.15 * size]]), skin, roughness=0.03)
        elif form == 1:
            heading = first * (1, 1, 0.2)
            axis = place + 0.06 * size * UP + np.linspace(0, 0.6, 12)[:, None] * heading
            tubes(site, axis[None], 0.08 * size * np.array([_BOTTLE]), skin)
        else:
            starts = np.array(list(permutations((first, second, third), 2)))
            beams = place + 1.6 * np.linspace(starts[:, 0], starts.sum(axis=1), 6, axis=1)
            tubes(site, beams, np.array([[size * rng.uniform(0.02, 0.09)]]), skin, roughness=0.1)


def seams(site: Site, spacing: float, colour: np.ndarray) -> None:
    """The joints of tiles, or a printed grid, `spacing` cm apart on a tank's floor."""
    if site.tank is None:
        return
    paint, width = materials.plastic(site.rng, colour), spacing * site.rng.uniform(0.015, 0.06)
    for axis in range(site.rng.integers(1, 3)):
        lines, along = np.arange(0, site.high[axis], spacing), np.linspace(0, site.high[1 - axis])
        places = np.stack(np.meshgrid(lines, along, indexing="ij"), axis=-1)[..., :: 1 - 2 * axis]
        beside = np.tile(np.eye(3)[axis], (len(lines), 1))
        paths = site.ground(places) + (0.1 + 0.5 * width) * UP
        ribbons(site, paths, np.array([[width]]), paint, twist=0.0, beside=beside)


def pots(site: Site, count: int, size: float) -> None:
    """Flower pots, buckets or drains about `size` cm tall."""
    places, sizes = site.scatter(count, size)
    lathes(site, places, sizes, _POT, _paint(site), wobble=0.0)


def _enclosure(site: Site, bearings: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """Points (depths, bearings, 3) on an upright cylinder around the animals and the cameras."""
    centre = (site.low + site.high)[:2] / 2
    inside = np.vstack([site.views.eyes[:, :2], site.high[:2]])
    radius = np.linalg.norm(inside - centre, axis=1).max() + 25
    away = centre - site.views.eyes[0, :2]
    angle, z = np.meshgrid(bearings + np.arctan2(away[1], away[0]), depths)
    return np.dstack([centre[0] + radius * np.cos(angle), centre[1] + radius * np.sin(angle), z])


def wall(site: Site, material: np.ndarray) -> None:
    """The wall of a large pool, around the animals and the cameras."""
    if site.tank is None:
        depths = np.linspace(max(site.low[2] - 500, 0), site.level + 100, 40)
        points = _enclosure(site, np.linspace(-np.pi, np.pi, 90)[:-1], depths)
        site.add(points[None], material, sheet=True, closed=True)


def net(site: Site, mesh: float) -> None:
    """A fouled, billowing net with openings of about `mesh` cm around the animals, and ropes."""
    rng = site.rng
    twine = materials.foliage(rng, materials.hsv(rng, (20, 200), (0, 0.5), (0.1, 0.7)), 4.0)
    mesh *= site.scale
    radius = np.ptp(_enclosure(site, np.linspace(0, 2 * np.pi, 9), np.zeros(1))[0, :, 0]) / 2
    half = min(_MOST_STRANDS * mesh / radius / 2, np.pi)
    top, bottom = max(site.low[2] - 200, 0), min(site.high[2] + 200, site.level)
    bearings = np.arange(-half, half, mesh / radius)
    depths = np.arange(top, bottom, mesh)[:_MOST_STRANDS]
    shift, thickness = rng.uniform(0, 30, 3), mesh * rng.uniform(0.08, 0.2)
    upright = _enclosure(site, bearings, np.linspace(top, bottom, 30)).swapaxes(0, 1)
    level = _enclosure(site, np.linspace(-half, half, 60), depths)
    for paths in (upright, level):
        paths = paths + np.stack([8 * fractal(paths / 120 + shift + k, 2) for k in (0, 9, 17)], -1)
        widths = thickness * np.exp(0.6 * fractal(paths / 50 + shift))
        beside = np.cross(paths[:, paths.shape[1] // 2] - (site.low + site.high) / 2, UP)
        beside = beside if paths.shape[1] == upright.shape[1] else 0 * beside + UP
        ribbons(site, paths, widths, twine, twist=0.0, beside=beside)
        tubes(site, paths[rng.integers(20) :: 45], np.array([[0.9]]), twine, solid=False)
