"""One animal's body, swept along its spine by parallel-transported frames, in centimetres.

A body at rest is described by three right-handed coordinates, as fractions of its length: *along*
(0 at the snout, 1 at the tail tip), *right* and *up*. The spine is the line right = up = 0.
"""

from dataclasses import dataclass

import numpy as np

from synth.bodies.mesh import Mesh, Skin
from synth.bodies.species import Species
from tracking.kernels import kernel

SPINE_NODES = 16
"""Points on a spine, evenly spaced from the snout to the tail tip."""
KEYPOINTS = ("head", "snout", "left_eye", "right_eye", "middle", "tail_base", "tail_tip")
"""The landmarks of every species. All but the eyes lie on the spine, inside the body."""
SKELETON = ((1, 0), (0, 2), (0, 3), (0, 4), (4, 5), (5, 6))
"""Pairs of indices into `KEYPOINTS` that a drawing joins."""
LEVEL = np.array([0.0, 0.0, -1.0])
"""The `up` of an animal that neither rolls nor pitches."""

_NECK = 0.15  # share of the length over which the rigid head gives way to the spine; an assumption


@dataclass(frozen=True, eq=False)
class Shape:
    """A body at rest, in fractions of its length. Individuals of a species share one.

    Attributes:
        vertices: (V, 3, 3). For each vertex: its place, and the displacements that the cosine
            and the sine of the gait's phase multiply.
        landmarks: (K, 3, 3) the same for each of `KEYPOINTS`.
        width: Extent of the trunk from side to side.
        height: Extent of the trunk from belly to back.
    """

    vertices: np.ndarray
    landmarks: np.ndarray
    width: float
    height: float


@dataclass(frozen=True, eq=False)
class Body:
    """An individual: its species' shape at its own size, in its own skin.

    Attributes:
        length: From snout to tail tip, cm.
        girth: Factors on the shape's width and height.
    """

    species: Species
    shape: Shape
    skin: Skin
    length: float
    girth: tuple[float, float] = (1.0, 1.0)

    @property
    def width(self) -> float:
        """Width of the trunk, cm."""
        return self.shape.width * self.girth[0] * self.length

    @property
    def height(self) -> float:
        """Height of the trunk, cm."""
        return self.shape.height * self.girth[1] * self.length

    @property
    def head(self) -> float:
        """Fraction of the length from the snout to the point between the eyes."""
        return float(self.shape.landmarks[0, 0, 0])

    def pose(self, spine: np.ndarray, up: np.ndarray, phase: float) -> Mesh:
        """The surface around `spine` (S, 3) cm, its back toward `up` (3,), `phase` in cycles."""
        return Mesh(self._place(self.shape.vertices, spine, up, phase), self.skin)

    def keypoints(self, spine: np.ndarray, up: np.ndarray, phase: float) -> np.ndarray:
        """The (K, 3) world positions of `KEYPOINTS` in the same pose, cm."""
        return self._place(self.shape.landmarks, spine, up, phase)

    def _place(
        self, points: np.ndarray, spine: np.ndarray, up: np.ndarray, phase: float
    ) -> np.ndarray:
        frames = spine_frames(
            np.ascontiguousarray(spine, dtype=np.float64),
            np.ascontiguousarray(up, dtype=np.float64),
            self.head,
            self.species.rigid,
        )
        wide, high = self.girth
        return sweep(points, frames, wide * self.length, high * self.length, float(phase))


def landmarks(head: float, eye: float, tail_base: float, rise: float = 0.0) -> np.ndarray:
    """`Shape.landmarks` from how far along the eyes and the tail's base are, how far out the
    eyes are, and how far they `rise` above the spine."""
    points = np.zeros((len(KEYPOINTS), 3, 3))
    points[:, 0, 0] = head, 0.0, head, head, (head + tail_base) / 2, tail_base, 1.0
    points[2:4, 0, 1] = -eye, eye
    points[2:4, 0, 2] = rise
    return points


def straight_spine(head_point: np.ndarray, heading: np.ndarray, body: Body) -> np.ndarray:
    """The (S, 3) spine of an unbent body with its head at `head_point`, facing `heading`, cm."""
    forward = np.asarray(heading, dtype=float) / np.linalg.norm(heading)
    ahead = (body.head - np.linspace(0.0, 1.0, SPINE_NODES)) * body.length
    return np.asarray(head_point, dtype=float) + ahead[:, None] * forward


@kernel
def spine_frames(spine: np.ndarray, up: np.ndarray, head: float, rigid: float) -> np.ndarray:
    """Position, right and up at each node, (S, 3, 3), with the first `rigid` of it straightened."""
    last = len(spine) - 1
    frames = np.empty((last + 1, 3, 3))
    node = min(int(head * last), last - 1)
    for axis in range(3):
        eyes = spine[node, axis] + (head * last - node) * (
            spine[node + 1, axis] - spine[node, axis]
        )
        for i in range(last + 1):
            straight = spine[0, axis] + (eyes - spine[0, axis]) * i / (last * head)
            free = 0.0 if i <= node + 1 else min(max((i / last - rigid) / _NECK, 0.0), 1.0)
            frames[i, 0, axis] = straight + free * (spine[i, axis] - straight)
    x, y, z = up[0], up[1], up[2]
    for i in range(last + 1):
        ahead, behind = frames[max(i - 1, 0), 0], frames[min(i + 1, last), 0]
        x, y, z = _orient(frames[i], ahead, behind, x, y, z)
    return frames


@kernel
def _orient(
    frame: np.ndarray, ahead: np.ndarray, behind: np.ndarray, x: float, y: float, z: float
) -> tuple[float, float, float]:
    """Fill in a node's right and up by parallel transport of the previous node's up (x, y, z)."""
    a, b, c = ahead[0] - behind[0], ahead[1] - behind[1], ahead[2] - behind[2]
    step = np.sqrt(a * a + b * b + c * c)
    a, b, c = a / step, b / step, c / step
    p, q, r = b * z - c * y, c * x - a * z, a * y - b * x
    if p * p + q * q + r * r < 1e-12:  # heading along `up`: any perpendicular will do
        p, q, r = (-b, a, 0.0) if abs(c) < 0.5 else (0.0, -c, b)
    size = np.sqrt(p * p + q * q + r * r)
    p, q, r = p / size, q / size, r / size
    x, y, z = q * c - r * b, r * a - p * c, p * b - q * a
    frame[1, 0], frame[1, 1], frame[1, 2] = p, q, r
    frame[2, 0], frame[2, 1], frame[2, 2] = x, y, z
    return x, y, z


@kernel
def sweep(
    points: np.ndarray, frames: np.ndarray, wide: float, high: float, phase: float
) -> np.ndarray:
    """Carry rest `points` along the frames; `wide` and `high` are cm per unit right and up."""
    last = len(frames) - 1
    cos, sin = np.cos(2 * np.pi * phase), np.sin(2 * np.pi * phase)
    placed = np.empty((len(points), 3))
    for v in range(len(points)):
        along = (points[v, 0, 0] + cos * points[v, 1, 0] + sin * points[v, 2, 0]) * last
        right = (points[v, 0, 1] + cos * points[v, 1, 1] + sin * points[v, 2, 1]) * wide
        rise = (points[v, 0, 2] + cos * points[v, 1, 2] + sin * points[v, 2, 2]) * high
        i = min(max(int(along), 0), last - 1)
        for axis in range(3):
            near = frames[i, 0, axis] + right * frames[i, 1, axis] + rise * frames[i, 2, axis]
            j = i + 1
            far = frames[j, 0, axis] + right * frames[j, 1, axis] + rise * frames[j, 2, axis]
            placed[v, axis] = near + (along - i) * (far - near)
    return placed
