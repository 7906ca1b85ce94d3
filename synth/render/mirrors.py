"""Mirror images in the flat faces of a tank.

A ray reflected by a face goes on as if straight through it into a mirrored tank, so a mirror image
is the same mesh, mirrored, traced with the same rays and weighted by Fresnel's equations. Glass
reflects at its dry face, which acts as a mirror some way into the pane, depending on the angle.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from synth.render.rays import Rays
from synth.render.reflection import mirror_depth, pane_reflectance
from synth.render.subjects import Subject
from synth.scene.scene import Scene
from synth.scene.visible_faces import window_of
from tracking.geometry.camera import face_images
from tracking.geometry.tank import FACES
from tracking.kernels import kernel

FAINTEST = 0.06
"""Mirror images weaker than this are left out. Glass seen squarely returns about 0.045."""
_GLASS_STEPS = 2  # each leaves about a thirtieth of the error


@dataclass(frozen=True, eq=False)
class Mirror:
    """Up to two reflections, which take the point p to p × signs + shift.

    Attributes:
        name: The faces, joined by "+"; empty for the direct view. See also `through_face`.
        panes: Per axis, the index of what lies behind the water at the reflecting face.
        glass: Per axis, the thickness of that pane, signed as its outward normal, cm.
        face: The key in `Rays.faces` of the rays that see this image.
    """

    name: str
    signs: np.ndarray
    shift: np.ndarray
    panes: np.ndarray
    glass: np.ndarray
    water_index: float
    face: str = ""

    @cached_property
    def reflections(self) -> int:
        """How many times the light is reflected."""
        return int((self.signs < 0).sum())

    @property
    def inverted(self) -> bool:
        """Whether left and right are swapped."""
        return self.reflections == 1

    def image(self, rays: Rays, points: np.ndarray) -> np.ndarray:
        """Where `points` (N, 3) seem to be to a camera that looks at them in this mirror."""
        if not self.reflections:
            return points
        thin = seeming = points * self.signs + self.shift
        for _ in range(_GLASS_STEPS if self.glass.any() else 0):
            sight = rays.sight(seeming, rays.camera.project(seeming))
            seeming = _behind_glass(thin, sight, self.glass, self.panes, self.water_index)
        return seeming

    def strength(self, sight: np.ndarray) -> np.ndarray:
        """The share of light (N,) that survives along rays from `Rays.sight`."""
        return _strength(sight, self.signs, self.panes, self.water_index)


DIRECT = Mirror("", np.ones(3), np.zeros(3), np.ones(3), np.zeros(3), 1.0)


def mirrors_of(scene: Scene, eye: np.ndarray) -> list[Mirror]:
    """The single and double reflections in the bare flat faces, other than the eye's window."""
    tank = scene.tank
    if tank is None or not tank.reflections:
        return []
    hidden = {*tank.lined, window_of(tank, eye), *(["floor"] if tank.gravel else [])}
    flat = FACES if tank.shape == "box" else ("surface", "floor")
    bare = [face for face in flat if face not in hidden]
    pairs = [pair for pair in combinations(bare, 2) if FACES[pair[0]][0] != FACES[pair[1]][0]]
    mirrors = []
    for faces in [*((face,) for face in bare), *pairs]:
        signs, shift, panes, glass = np.ones(3), np.zeros(3), np.ones(3), np.zeros(3)
        for face in faces:
            axis, far = FACES[face]
            signs[axis], shift[axis] = -1, 2 * far * tank.size[axis]
            if face != "surface":
                panes[axis], glass[axis] = tank.glass_index, (2 * far - 1) * tank.glass
        mirrors.append(
            Mirror("+".join(faces), signs, shift, panes, glass, float(scene.water.index))
        )
    return mirrors


def shown_in(mirrors: Sequence[Mirror], rays: Rays, outlines: np.ndarray) -> list[np.ndarray]:
    """By mirror, which of N things, each spanned by (N, K, 3) points, a camera may see in it."""
    if not mirrors:
        return []
    count, corners, _ = outlines.shape
    points = np.array([outlines * m.signs + (m.shift + m.glass) for m in mirrors]).reshape(-1, 3)
    pixels = rays.camera.project(points)
    sight = rays.sight(points, pixels).reshape(len(mirrors), -1, 8)
    x, y = pixels.T.reshape(2, len(mirrors), -1)
    size = np.linalg.norm(np.ptp(outlines, axis=1), axis=1).repeat(corners)
    slack, (width, height) = size * rays.focal * 2 / np.maximum(sight[..., 3], size), rays.size
    seen = (np.minimum(x, y) > -slack) & (np.maximum(x - width, y - height) < slack)
    seen &= sight[..., 4] > -size / 4
    seen &= np.array([m.strength(s) for m, s in zip(mirrors, sight, strict=True)]) > FAINTEST
    return [np.flatnonzero(row) for row in seen.reshape(-1, count, corners).any(axis=2)]


def through_face(
    rays: Rays, face: str, images: list[tuple[Subject, Mirror]]
) -> list[tuple[Subject, Mirror]]:
    """`images` as they are seen through one of `rays.faces`.

    An animal's direct view is that in the face through which `Camera.project` sees its head. Its
    images in other faces count as mirror images, under names such as `through-front`.
    """
    if not (rays.parts and images):
        return images
    faces, heads = list(rays.parts), np.array([subject.landmarks[0] for subject, _ in images])
    seen = []
    for (subject, mirror), index in zip(images, face_images(rays.camera, heads)[1], strict=True):
        plain = face == faces[0] if mirror.name else face == faces[index] or not subject.id
        name = mirror.name if plain else f"through-{face}+{mirror.name}".rstrip("+")
        seen.append((subject, replace(mirror, name=name, face=face)))
    return seen


@kernel
def _strength(sight: np.ndarray, signs: np.ndarray, panes: np.ndarray, index: float) -> np.ndarray:
    strength = np.ones(len(sight))
    for n in range(len(sight)):
        for axis in range(3):
            if signs[axis] < 0 and not np.isnan(sight[n, axis]):
                strength[n] *= pane_reflectance(abs(sight[n, axis]), index, panes[axis], 1.0)
    return strength


@kernel
def _behind_glass(
    thin: np.ndarray, sight: np.ndarray, glass: np.ndarray, panes: np.ndarray, index: float
) -> np.ndarray:
    seeming = thin.copy()
    for n in range(len(thin)):
        for axis in range(3):
            if glass[axis] != 0 and not np.isnan(sight[n, axis]):
                depth = mirror_depth(abs(sight[n, axis]), index, panes[axis])
                seeming[n, axis] += 2 * glass[axis] * depth
    return seeming
