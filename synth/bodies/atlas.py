"""Triangulating a species' parts into one mesh, with a shelf-packed texture atlas."""

from dataclasses import dataclass

import numpy as np

from synth.bodies.anatomy import BodyPart

_MARGIN = 2  # texels around a tile that repeat its rim, so that filtering does not mix tiles
_LEAST = 6  # texels across the smallest tile


@dataclass(frozen=True, eq=False)
class Tile:
    """The N texels of one part.

    Attributes:
        index: (N,) their places in the flattened texture.
        place: (N, 3) where on the body at rest each lies.
        level: (N,) as in `BodyPart`.
        outward, across: (N,) from 0 to 1 over the part's rows, and over its columns.
    """

    part: BodyPart
    index: np.ndarray
    place: np.ndarray
    level: np.ndarray
    outward: np.ndarray
    across: np.ndarray


@dataclass(frozen=True, eq=False)
class Atlas:
    """The arrays of a `Shape` and a `Skin`, and the tiles of a texture of `size` (H, W)."""

    vertices: np.ndarray
    faces: np.ndarray
    sheet: np.ndarray
    uv: np.ndarray
    size: tuple[int, int]
    tiles: list[Tile]


def assemble(parts: list[BodyPart], density: float) -> Atlas:
    """Triangulate `parts` and lay out their skin at `density` texels per body length."""
    sizes = _tile_sizes(parts, density)
    corners, width, height = _shelve(sizes)
    vertices, faces, sheet, uv, tiles = [], [], [], [], []
    count = 0
    for part, corner, size in zip(parts, corners, sizes, strict=True):
        kept, triangles = _triangulate(part.points[:, :, 0])
        shares = np.meshgrid(_shares(part.rows), _shares(part.columns), indexing="ij")
        texel = corner + _MARGIN + np.stack(shares, -1).reshape(-1, 2) * (size - 2 * _MARGIN)
        vertices.append(part.points.reshape(-1, 3, 3)[kept])
        uv.append(texel[kept] / (width, height))
        faces.append(triangles + count)
        sheet.append(np.full(len(triangles), part.sheet))
        tiles.append(_tile(part, corner, size, width))
        count += len(kept)
    return Atlas(
        np.concatenate(vertices),
        np.concatenate(faces).astype(np.int32),
        np.concatenate(sheet),
        np.concatenate(uv).astype(np.float32),
        (height, width),
        tiles,
    )


def texel_count(parts: list[BodyPart], density: float) -> int:
    """The size of the texture that `assemble` would lay out."""
    _, width, height = _shelve(_tile_sizes(parts, density))
    return width * height


def grid_faces(rows: int, columns: int) -> np.ndarray:
    """(F, 3) triangles over a row-major grid of points, facing along row step × column step."""
    index = np.arange(rows * columns).reshape(rows, columns)
    a, b, c, d = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3).astype(np.int32)


def _triangulate(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The grid points to keep and the faces over them; a row in one place becomes one vertex."""
    rows, columns = points.shape[:2]
    index = np.arange(rows * columns).reshape(rows, columns)
    poles = np.ptp(points, axis=1).max(axis=1) < 1e-9
    index[poles] = index[poles, columns // 2, None]
    faces = index.ravel()[grid_faces(rows, columns)]
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    kept, faces = np.unique(faces, return_inverse=True)
    return kept, faces.reshape(-1, 3)


def _tile_sizes(parts: list[BodyPart], density: float) -> np.ndarray:
    extents = np.array([(part.rows[-1], part.columns[-1]) for part in parts])
    return np.maximum(np.ceil(extents * density), _LEAST).astype(int) + 2 * _MARGIN


def _shelve(sizes: np.ndarray) -> tuple[np.ndarray, int, int]:
    """Pack (width, height) tiles on shelves, tallest first: their corners, and the whole's size."""
    width = int(sizes[:, 0].max())
    corners = np.zeros_like(sizes)
    x = y = bottom = 0
    for i in np.argsort(-sizes[:, 1], kind="stable"):
        if x + sizes[i, 0] > width:
            x, y = 0, bottom
        corners[i] = x, y
        x, bottom = x + sizes[i, 0], max(bottom, y + sizes[i, 1])
    return corners, width, int(bottom)


def _tile(part: BodyPart, corner: np.ndarray, size: np.ndarray, width: int) -> Tile:
    x, y = np.arange(size[0]), np.arange(size[1])
    outward, across = (np.clip((k + 0.5 - _MARGIN) / (len(k) - 2 * _MARGIN), 0, 1) for k in (x, y))
    fields = np.dstack([part.points[:, :, 0], part.level]).transpose(2, 1, 0)
    texels = _weights(across, part.columns) @ fields @ _weights(outward, part.rows).T
    *place, level = texels.reshape(4, -1)
    index = ((corner[1] + y[:, None]) * width + corner[0] + x).ravel()
    shares = np.tile(outward, len(y)), np.repeat(across, len(x))
    return Tile(part, index, np.stack(place, axis=1), level, *shares)


def _weights(shares: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """(N, K) weights that interpolate linearly between K grid lines at `distances`."""
    lines = np.arange(len(distances))
    return np.maximum(1 - np.abs(np.interp(shares, _shares(distances), lines)[:, None] - lines), 0)


def _shares(distances: np.ndarray) -> np.ndarray:
    return distances / max(distances[-1], 1e-9)
