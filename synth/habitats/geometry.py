"""What a habitat is made of: triangle meshes with materials, and the solids that animals avoid."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

import numpy as np

from synth.scene.environment import Tank, Wall

Relief = tuple[tuple[float, float, float, float], ...]
"""Four cosines over x and y: each one's wave vector (rad/cm), phase and amplitude (cm)."""
FLAT: Relief = ((0.0, 0.0, 0.0, 0.0),) * 4

_SWAY_PERIOD = 4.5  # s; an assumption


@dataclass(frozen=True, eq=False)
class HabitatMesh:
    """Triangles in centimetres, at rest.

    Attributes:
        vertices, tints: (V, 3); a tint multiplies the material's colour.
        sway: (V,) how far each vertex swings, cm.
        faces, sheet: As in a `Skin`.
        material: (F,) each face's row in the habitat's materials.
    """

    vertices: np.ndarray
    tints: np.ndarray
    sway: np.ndarray
    faces: np.ndarray
    sheet: np.ndarray
    material: np.ndarray

    def at(self, time: float) -> np.ndarray:
        """The vertices at `time`, s, as a swell travels through them."""
        if not self.sway.any():
            return self.vertices
        phase = np.float32(2 * np.pi * time / _SWAY_PERIOD + self.vertices @ (0.02, 0.013, 0.035))
        swing = np.column_stack([np.sin(phase), 0.4 * np.sin(1.7 * phase), 0 * phase])
        return self.vertices + self.sway[:, None] * swing


@dataclass(frozen=True, eq=False)
class HabitatGeometry:
    """A built habitat.

    Attributes:
        rigid, swaying: Its meshes; None where it has no such part.
        materials: (M,) records of `MATERIAL`.
        solids: (K, 2, 3) centres and radii of ellipsoids around what animals cannot enter, cm.
        level, relief: The ground lies at z = `level` minus the sum of the cosines.
    """

    rigid: HabitatMesh | None
    swaying: HabitatMesh | None
    materials: np.ndarray
    solids: np.ndarray
    level: float
    relief: Relief

    @property
    def meshes(self) -> list[HabitatMesh]:
        """Those that it has."""
        return [mesh for mesh in (self.rigid, self.swaying) if mesh is not None]


def ground_z(level: float, relief: Relief, places: np.ndarray) -> np.ndarray:
    """The z of the ground under `places` (..., 2 or 3), cm."""
    waves = np.array(relief)
    return level - np.cos(places[..., :2] @ waves[:, :2].T + waves[:, 2]) @ waves[:, 3]


def inside_tank(points: np.ndarray, tank: Tank, walls: Collection[Wall], gap: float) -> np.ndarray:
    """Points (N, 3) with those beyond any of `walls` pressed back to `gap` cm inside it."""
    low = np.where([wall in walls for wall in ("left", "back", "")], gap, -np.inf)
    high = np.subtract(tank.size, gap)
    high = np.where([wall in walls for wall in ("right", "front", "floor")], high, np.inf)
    points = points.clip(low, high)
    if tank.shape == "cylinder" and set(walls) - {"floor"}:
        radius = tank.size[0] / 2
        out = np.linalg.norm(points[:, :2] - radius, axis=1, keepdims=True) / (radius - gap)
        points[:, :2] = radius + (points[:, :2] - radius) / np.maximum(out, 1)
    return points


@cache
def patch_faces(rows: int, columns: int, closed: bool) -> np.ndarray:
    """(F, 3) triangles facing along row step × column step. `closed` joins the last column to
    the first."""
    index = np.arange(rows * columns, dtype=np.int32).reshape(rows, columns)
    if closed:
        index = np.column_stack([index, index[:, 0]])
    corners = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
    return np.stack([corners[k] for k in (0, 1, 2, 0, 2, 3)], axis=-1).reshape(-1, 3)


def joined(parts: list[HabitatMesh]) -> HabitatMesh | None:
    """One mesh of many; None of none."""
    if not parts:
        return None
    starts = np.cumsum([0, *(len(part.vertices) for part in parts[:-1])], dtype=np.int32)
    fields = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("vertices", "tints", "sway", "sheet", "material")
    }
    faces = [part.faces + start for part, start in zip(parts, starts, strict=True)]
    return HabitatMesh(faces=np.concatenate(faces), **fields)
