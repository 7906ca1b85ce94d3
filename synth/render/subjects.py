"""What a camera is shown: meshes, with what is needed to blur and label them."""

from dataclasses import dataclass

import numpy as np

from synth.behaviour.poses import Poses
from synth.bodies.body import KEYPOINTS, Body, spine_frames, sweep
from synth.bodies.mesh import Mesh
from tracking.kernels import kernel

_IS_EYE = np.array(["eye" in name for name in KEYPOINTS])
_LEFT_EYE, _RIGHT_EYE = KEYPOINTS.index("left_eye"), KEYPOINTS.index("right_eye")
_SHADOW_PIECES = 5


@dataclass(frozen=True, eq=False)
class Subject:
    """A mesh at mid-exposure.

    Attributes:
        id: 0 for scenery, which gets no label.
        outline: (3, 3) one end, the middle and the other end, cm.
        landmarks: (K, 3) the points that become keypoints, cm.
        buried: (K,) how far under its own skin each may lie and still count as visible, cm.
        leftward: (3,) the way its left flank faces.
        sweep: (V, 3) how far its vertices move during the exposure; None if it is still.
        following: (V, 3) its vertices in the next frame, if flow is wanted.
        blobs: (B, 4) the pieces that cast its shadow: x, y, z and area from above.
    """

    mesh: Mesh
    id: int
    category: str
    outline: np.ndarray
    landmarks: np.ndarray
    buried: np.ndarray
    leftward: np.ndarray
    blobs: np.ndarray
    sweep: np.ndarray | None = None
    following: np.ndarray | None = None


def still_subject(mesh: Mesh, id: int = 0) -> Subject:
    """A mesh that is no animal. Its one landmark is the centre of its bounds."""
    vertices = np.ascontiguousarray(mesh.vertices, dtype=np.float64)
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    centre, buried = (low + high)[None] / 2, np.linalg.norm([high - low], axis=1)
    mesh, outline = Mesh(vertices, mesh.skin), np.array([low, centre[0], high])
    return Subject(mesh, id, "", outline, centre, buried, np.zeros(3), np.empty((0, 4)))


class Cast:
    """A scene's animals in flat arrays, so that one compiled call poses any number of them."""

    def __init__(self, bodies: list[Body]) -> None:
        self.bodies = bodies
        parts, spans, first = [np.empty((0, 3, 3))], {}, 0
        for shape in dict.fromkeys(body.shape for body in bodies):
            parts += [shape.vertices, shape.landmarks]
            spans[shape] = first, first + len(shape.vertices) + len(KEYPOINTS)
            first = spans[shape][1]
        self._rest = np.concatenate(parts)
        self._spans = np.array([spans[body.shape] for body in bodies], np.int64).reshape(-1, 2)
        self._head_spans = self._spans[:, 1:] - len(KEYPOINTS) + np.arange(2)
        self._builds = np.array(
            [(b.head, b.species.rigid, *(g * b.length for g in b.girth)) for b in bodies]
        ).reshape(-1, 4)
        self._buried = [np.where(_IS_EYE, 0.3 * b.width, max(b.width, b.height)) for b in bodies]
        # A spindle's share of its box.
        self._areas = np.array([0.55 * b.length * b.width / _SHADOW_PIECES for b in bodies])

    def heads(self, rows: np.ndarray, poses: Poses) -> np.ndarray:
        """(N, 3) the points between the eyes of some `rows` of the poses, cm."""
        return self._posed(self._head_spans, rows, poses)

    def subjects(
        self, rows: np.ndarray, now: Poses, ending: Poses | None, following: Poses | None
    ) -> list[Subject]:
        """Some `rows` of the poses at mid-exposure, at its end, and in the next frame."""
        points, steps, later = self._posed(self._spans, rows, now), None, None
        if ending is not None:
            steps = self._posed(self._spans, rows, _where_present(ending, now))
            steps -= points
            steps *= 2
        if following is not None:
            later = self._posed(self._spans, rows, _where_present(following, now))
        spines = now.spine[rows]
        outlines = spines[:, [0, spines.shape[1] // 2, -1]]
        blobs = np.empty((len(rows), _SHADOW_PIECES, 4))
        blobs[..., :3] = spines[:, 1 : 2 * _SHADOW_PIECES : 2]
        blobs[..., 3] = self._areas[rows, None]
        subjects, first = [], 0
        for n, row in enumerate(rows.tolist()):
            body = self.bodies[row]
            last = first + len(body.shape.vertices)
            landmarks = points[last : last + len(KEYPOINTS)]
            subject = Subject(
                Mesh(points[first:last], body.skin),
                row + 1,
                body.species.category,
                outlines[n],
                landmarks,
                self._buried[row],
                landmarks[_LEFT_EYE] - landmarks[_RIGHT_EYE],
                blobs[n],
                None if steps is None else steps[first:last],
                None if later is None else later[first:last],
            )
            subjects.append(subject)
            first = last + len(KEYPOINTS)
        return subjects

    def _posed(self, spans: np.ndarray, rows: np.ndarray, poses: Poses) -> np.ndarray:
        spans = spans[rows]
        points = np.empty((spans[:, 1].sum() - spans[:, 0].sum(), 3))
        spines, ups, phases = (np.ascontiguousarray(values[rows], float) for values in poses[:3])
        _pose(self._rest, spans, self._builds[rows], spines, ups, phases, points)
        return points


def _where_present(poses: Poses, others: Poses) -> Poses:
    """`poses`, but `others` for an animal that has left."""
    if poses.present.all():
        return poses
    return Poses(*(np.where(poses.present, a.T, b.T).T for a, b in zip(poses, others, strict=True)))


@kernel
def _pose(
    rest: np.ndarray,
    spans: np.ndarray,
    builds: np.ndarray,
    spines: np.ndarray,
    ups: np.ndarray,
    phases: np.ndarray,
    points: np.ndarray,
) -> None:
    """As `Body.pose`, for each animal's span of the `rest` points in turn."""
    first = 0
    for n in range(len(spans)):
        frames = spine_frames(spines[n], ups[n], builds[n, 0], builds[n, 1])
        placed = sweep(
            rest[spans[n, 0] : spans[n, 1]], frames, builds[n, 2], builds[n, 3], phases[n]
        )
        for v in range(len(placed)):
            for axis in range(3):
                points[first + v, axis] = placed[v, axis]
        first += len(placed)
