"""Man-made clutter: a concrete block with a test chart, whose dark marks can pass for fish."""

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from synth.bodies.atlas import grid_faces
from synth.bodies.mesh import Mesh, Skin
from synth.bodies.noise import solid_noise
from synth.scene.environment import Rock

_GRID = 13  # vertices along an edge: light is worked out at vertices
_TILE = 384  # texels along an edge
_CONCRETE, _PAPER, _INK = (0.56, 0.55, 0.48), (0.96, 0.96, 0.92), (0.38, 0.40, 0.42)  # by eye
# Each face as its downward and rightward directions, seen from outside. The first faces +y.
_FACES = (
    ((0, 0, 1), (1, 0, 0)),
    ((0, 0, 1), (-1, 0, 0)),
    ((0, 0, 1), (0, 1, 0)),
    ((0, 0, 1), (0, -1, 0)),
    ((0, 1, 0), (1, 0, 0)),
    ((0, 1, 0), (-1, 0, 0)),
)


def block(rock: Rock, rng: np.random.Generator) -> Mesh:
    """A box of the rock's size, with a chart on the side that faces +y before it is turned."""
    v, u = (axis.ravel() for axis in np.mgrid[0 : 1 : _GRID * 1j, 0 : 1 : _GRID * 1j])
    vertices, uv, faces = [], [], []
    for number, (down, right) in enumerate(_FACES):
        vertices.append(np.outer(v - 0.5, down) + np.outer(u - 0.5, right))
        vertices[-1] += np.cross(down, right) / 2
        uv.append(np.stack([(0.01 + 0.98 * u + (number > 0)) / 2, v], axis=1))
        faces.append(grid_faces(_GRID, _GRID) + number * _GRID**2)
    triangles = np.concatenate(faces)
    places = np.concatenate(uv).astype(np.float32)
    skin = Skin(triangles, np.zeros(len(triangles), bool), places, _texture(rng))
    return Mesh(placed(np.concatenate(vertices), rock), skin)


def placed(points: np.ndarray, rock: Rock) -> np.ndarray:
    """(N, 3) points of a shape one unit across, at the rock's size, turn and place."""
    turn = Rotation.from_euler("z", rock.turn, degrees=True)
    return rock.centre + turn.apply(points * rock.size)


def _texture(rng: np.random.Generator) -> np.ndarray:
    """The chart on the left, and bare concrete on the right."""
    colour = np.hstack([_chart(rng), np.full((_TILE, _TILE, 3), _CONCRETE)])
    texels = np.insert(np.indices(colour.shape[:2]).reshape(2, -1).T / _TILE, 2, 0, axis=1)
    dirt = 0.04 * solid_noise(texels, 0.4, rng) + 0.025 * solid_noise(texels, 0.03, rng)
    growth = np.clip(8 * (texels[:, 0] + dirt - 0.88), 0, 1)  # algae creep up from the bed
    stain = (1 + dirt[:, None]) * (1 - np.outer(growth, (0.45, 0.4, 0.55)))
    colour *= stain.reshape(colour.shape) * rng.uniform(0.8, 1.05)
    return np.rint(255 * np.insert(colour, 3, 0, axis=2).clip(0, 1)).astype(np.uint8)


def _chart(rng: np.random.Generator) -> np.ndarray:
    """Columns of bar triplets, discs and digits that shrink down the page."""
    ink = np.zeros((2 * _TILE, 2 * _TILE), np.uint8)
    side = len(ink)
    x = 0.05 * side
    while x + (width := side * rng.uniform(0.07, 0.15)) < 0.96 * side:
        kind = rng.choice(["across", "upright", "digit", "disc"], p=(0.35, 0.3, 0.25, 0.1))
        y, size = side * rng.uniform(0.06, 0.3), width
        while y + size < 0.9 * side and size > 0.04 * side:
            _sign(ink, str(kind), int(x), int(y), int(size), rng)
            y, size = y + 1.3 * size, 0.89 * size
        x += 1.3 * width
    cover = cv2.resize(ink, (_TILE, _TILE), interpolation=cv2.INTER_AREA)[..., None] / 255
    return _PAPER + cover * np.subtract(_INK, _PAPER)


def _sign(ink: np.ndarray, kind: str, x: int, y: int, size: int, rng: np.random.Generator) -> None:
    if kind == "digit":
        digit = str(rng.integers(10))
        cv2.putText(ink, digit, (x, y + size), cv2.FONT_HERSHEY_SIMPLEX, size / 24, 255, size // 10)
    elif kind == "disc":
        cv2.circle(ink, (x + size // 2, y + size // 2), size // 2, 255, cv2.FILLED)
    else:
        bars = 255 * (np.arange(size) * 5 // size % 2 == 0)
        ink[y : y + size, x : x + size] = bars if kind == "upright" else bars[:, None]
