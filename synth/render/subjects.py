"""What a camera is shown: meshes, with what is needed to blur and label them."""

from dataclasses import dataclass

import numpy as np

from synth.behaviour.poses import Poses
from synth.bodies.body import KEYPOINTS, Body
from synth.bodies.mesh import Mesh

_IS_EYE = np.array(["eye" in name for name in KEYPOINTS])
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


def animal_subject(
    body: Body, index: int, now: Poses, ending: Poses | None, following: Poses | None
) -> Subject:
    """Row `index` of the poses at mid-exposure, at its end, and in the next frame."""

    def vertices(poses: Poses | None) -> np.ndarray | None:
        if poses is None:
            return None
        poses = poses if poses.present[index] else now
        return body.pose(poses.spine[index], poses.up[index], poses.phase[index]).vertices

    spine, up, phase = now.spine[index], now.up[index], now.phase[index]
    landmarks = body.keypoints(spine, up, phase)
    blobs = np.empty((_SHADOW_PIECES, 4))
    blobs[:, :3] = spine[1 : 2 * _SHADOW_PIECES : 2]
    blobs[:, 3] = 0.55 * body.length * body.width / _SHADOW_PIECES  # a spindle's share of its box
    mesh, last = body.pose(spine, up, phase), vertices(ending)
    return Subject(
        mesh,
        index + 1,
        body.species.category,
        spine[[0, len(spine) // 2, -1]],
        landmarks,
        np.where(_IS_EYE, 0.3 * body.width, max(body.width, body.height)),
        landmarks[KEYPOINTS.index("left_eye")] - landmarks[KEYPOINTS.index("right_eye")],
        blobs,
        None if last is None else 2 * (last - mesh.vertices),
        vertices(following),
    )
