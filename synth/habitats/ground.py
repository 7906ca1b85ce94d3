"""The mineral parts of a habitat: terrain, boulders, pebbles and cliffs."""

import numpy as np

from synth.habitats import materials
from synth.habitats.geometry import ground_z
from synth.habitats.noise import fractal
from synth.habitats.shapes import lumps
from synth.habitats.site import UP, Site

_WAVELENGTHS = np.array([1500.0, 420.0, 190.0, 90.0])  # cm
_CELLS = 140  # along each side of the terrain
_CORE = 60.0  # cm from the camera within which they stop getting smaller


def terrain(site: Site, material: np.ndarray, slope: float = 0.08, rough: float = 1.5) -> None:
    """Ground that undulates with about `slope`, and has hollows about `rough` cm deep.

    In the sea it passes through the seabed's depth under the first camera. Call it first.
    """
    rng = site.rng
    if site.settings.ground_colour is not None:
        material["patch_colour"] *= site.settings.ground_colour / material["colour"]
        material["colour"] = site.settings.ground_colour
    numbers = 2 * np.pi / (_WAVELENGTHS * site.scale * rng.uniform(0.7, 1.4, 4))
    bearings, phases = rng.uniform(0, 2 * np.pi, (2, 4))
    heights = slope * rng.uniform(0.2, 1, 4) / numbers * ((0, 0.3, 1, 1) if site.tank else 1)
    waves = np.column_stack(
        [numbers * np.cos(bearings), numbers * np.sin(bearings), phases, heights]
    )
    site.relief = tuple(map(tuple, waves.tolist()))
    site.rough = rough * site.scale
    if site.tank:
        site.level -= float(heights.sum()) + 2 * site.rough
    else:
        site.level -= float(ground_z(0.0, site.relief, site.views.eyes[0]))
    if not site.sees_ground:
        return
    points = site.ground(_floor_grid(site) if site.tank else _polar_grid(site))
    if site.tank:  # its edge runs down the glass to the floor
        points[[0, -1], :, 2] = points[:, [0, -1], 2] = site.high[2]
    tint = 1 + min(0.06 * rough, 0.25) * (1 - site.hollows(points))[None, ..., None]
    site.add(points[None], material, tint=tint, closed=site.tank is None)


def _floor_grid(site: Site) -> np.ndarray:
    """Places (rows, columns, 2) over a tank's floor, with those at the walls doubled."""
    steps = np.clip(np.arange(-1, _CELLS // 2 + 2) / (_CELLS // 2), 0, 1)
    return np.stack(np.meshgrid(steps * site.high[0], steps * site.high[1]), axis=-1)


def _polar_grid(site: Site) -> np.ndarray:
    """Places (rings, spokes, 2) around the first camera, closest together in its view."""
    views = site.views
    spread = min(views.spreads[0], 2.9)
    behind = np.linspace(spread, 2 * np.pi - spread, _CELLS // 4)[1:-1]
    angles = views.bearings[0] - np.r_[np.linspace(-spread, spread, 3 * _CELLS // 4), behind]
    farthest = 2.5 * views.reach + np.ptp(views.eyes, axis=0).sum()
    radii = _CORE * np.sinh(np.linspace(0, np.arcsinh(farthest / _CORE), _CELLS))
    ways = np.column_stack([np.cos(angles), np.sin(angles)])
    return views.eyes[0, :2] + radii[:, None, None] * ways


def boulders(
    site: Site, count: int, size: float, material: np.ndarray, *, near: float = 0.0
) -> None:
    """Rocks about `size` cm across, from rounded to angular, partly buried."""
    rng = site.rng
    places, sizes = site.scatter(count, size, near=near, patchy=rng.uniform(0, 0.5))
    radii = sizes[:, None] * rng.uniform(0.5, 0.8, (len(sizes), 3)) * (1, 1, rng.uniform(0.5, 1))
    centres = places + UP * radii[:, 2:] * rng.uniform(0, 0.5, (len(sizes), 1))
    _rocks(site, centres, 1.15 * radii, material)


def pebbles(site: Site, count: int, size: float, bed: np.ndarray | None = None) -> None:
    """Loose stones about `size` cm across, each in its own tone of the `bed`'s colour."""
    rng = site.rng
    places, sizes = site.scatter(count, size, far=130 * size, patchy=0.3 * (site.tank is None))
    radii = sizes[:, None] * rng.uniform(0.4, 0.8, (len(sizes), 3)) * (1, 1, 0.7)
    stone = materials.rock(rng, site.scale * size / 12)
    if bed is not None:
        stone["colour"], stone["patch_share"] = bed["colour"], 0.15
    stone["cell_strength"], stone["grain"], stone["top_share"] = 0.0, 0.08, 0.2
    lumps(site, places, radii, stone, roughness=0.15, angular=rng.random(), spread=0.3)


def cliff(site: Site, distance: float, material: np.ndarray) -> None:
    """A wall of stacked rocks about `distance` cm away, across part of the view or all of it."""
    rng, size = site.rng, 0.3 * distance
    places, sizes = site.scatter(
        site.count(7, 16), size / site.scale, near=distance, far=1.5 * distance, patchy=0.4
    )
    tiers = rng.integers(2, 5)
    away = (places - site.views.eyes[0]) * (1, 1, 0) * rng.uniform(0, 0.15)
    centres = np.vstack(
        [places + tier * (away + UP * 0.7 * sizes[:, None]) for tier in range(tiers)]
    )
    radii = np.tile(sizes, tiers)[:, None] * rng.uniform(0.6, 1, (len(centres), 3))
    _rocks(site, centres, 1.15 * radii, material)


def back_wall(site: Site, material: np.ndarray) -> None:
    """Rockwork that covers the wall y = 0 of a tank."""
    if site.tank is None:
        return
    width, length, depth = site.high
    x, z = np.meshgrid(np.linspace(0, width, _CELLS), np.linspace(0, depth, _CELLS // 2))
    points = np.dstack([x, 0 * x, z])
    places = points / (45 * site.scale) * (1, 1, site.rng.uniform(1, 3)) + site.rng.uniform(0, 30)
    bulge = 1 + np.tanh(0.6 * fractal(places, 4, billow=True))
    points[..., 1] = 0.07 * min(length, depth) * bulge
    site.add(points[None], material, tint=0.55 + 0.3 * bulge[None, ..., None])


def rubble(site: Site, count: int, size: float, material: np.ndarray) -> None:
    """Broken, knobbly bits about `size` cm across, on the ground and on rocks."""
    places, sizes = site.scatter(count, size, far=90 * size, patchy=0.4, perched=0.35)
    radii = sizes[:, None] * site.rng.uniform(0.25, 1, (len(sizes), 3)) * (1, 1, 0.7)
    lumps(site, places, radii, material, roughness=0.24, knobs=2.0, spread=0.25)


def _rocks(site: Site, centres: np.ndarray, radii: np.ndarray, material: np.ndarray) -> None:
    """Rocks of one kind, from smooth to craggy."""
    rng = site.rng
    roughness, knobs = rng.uniform(0.05, 0.17), rng.uniform(2.5, 8) * site.chance(0.75)
    lumps(site, centres, radii, material, roughness=roughness, angular=rng.random(), knobs=knobs)
