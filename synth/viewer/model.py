"""The rig viewer's meshes and lines, cm: water, animals, frusta and refracted rays."""

from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np

from synth.behaviour.poses import STEP, Poses
from synth.behaviour.simulation import swim
from synth.bodies.atlas import grid_faces
from synth.bodies.individuals import make_individuals
from synth.bodies.mesh import Mesh, Skin
from synth.bodies.props import scenery
from synth.scene.cameras import build_rig, fit_to_rig, water_of
from synth.scene.scene import Scene
from tracking.geometry.camera import Camera, look_at
from tracking.geometry.rig import WaterVolume

RGB = tuple[int, int, int]

FIELD_OF_VIEW = 30.0
"""Vertical angle of the viewer's own eye, degrees."""
RATE = 30
"""Updates of the animals a second."""

_PALETTE = ((213, 94, 0), (0, 114, 178), (0, 158, 115), (204, 121, 167))  # Okabe and Ito's
_EDGE, _WATER = (70, 80, 90), (120, 175, 205, 36)
_SIGHT_LINES = 5  # animals to which each camera's line of sight is drawn
_FRUSTUM = 0.08  # depth of a camera's pyramid, over the size of the whole
_RAY_STEPS = 400
_VIEWPOINT = np.array([0.85, 0.38, -0.36])


@dataclass(frozen=True, eq=False)
class Lines:
    """Segments (N, 2, 3) in cm, of one colour and an opacity from 0 to 1."""

    segments: np.ndarray
    colour: RGB
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Drawing:
    """Meshes and lines to draw."""

    meshes: list[Mesh]
    lines: list[Lines]


class RigModel:
    """A scene as seen from outside, with its cameras in their first pose."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene = fit_to_rig(scene)
        self.cameras = list(build_rig(scene).cameras.values())
        self.colours = dict(zip((c.name for c in self.cameras), cycle(_PALETTE), strict=False))
        self.water = water_of(scene)
        self.bodies = make_individuals(scene)
        self._landmarks = np.vstack([*self._rings(), *(camera.centre for camera in self.cameras)])
        self.centre = (self._landmarks.min(axis=0) + self._landmarks.max(axis=0)) / 2
        self.size = float(np.linalg.norm(np.ptp(self._landmarks, axis=0)))
        self.still = self._still_parts()
        self._poses = islice(swim(scene, self.bodies), 0, None, round(1 / (RATE * STEP)))
        self.advance()

    def advance(self) -> None:
        """Bring `moving`, the animals and the lines of sight to them, to the next instant."""
        self.moving = self._instant(next(self._poses))

    def _still_parts(self) -> Drawing:
        """Water, props, and each camera's frustum and the rays that span its view."""
        top, bottom = self._rings()
        posts = slice(None, -1, max(1, len(top) // 8))
        edges = [_polyline(top), _polyline(bottom), np.stack([top, bottom], axis=1)[posts]]
        lines = [Lines(np.concatenate(edges), _EDGE)]
        for camera in self.cameras:
            colour = self.colours[camera.name]
            lines.append(Lines(_frustum(camera, _FRUSTUM * self.size), colour))
            lines.append(Lines(field_rays(camera, self.water), colour, 0.3))
        props = scenery(self.scene)
        weeds = [tuft.at(0.0) for tuft in props.weeds]
        return Drawing([*props.rocks, *weeds, _water_mesh(top, bottom)], lines)

    def viewpoint(self) -> tuple[np.ndarray, np.ndarray]:
        """R and t, as a camera's, of a place from which everything is in view."""
        rotation, _ = look_at(_VIEWPOINT, np.zeros(3))
        x, y, z = rotation @ (self._landmarks - self.centre).T
        reach = 1.12 * np.maximum(np.abs(x) / 1.3, np.abs(y))
        distance = np.max(reach / np.tan(np.radians(FIELD_OF_VIEW / 2)) - z)
        return rotation, np.array([0, 0, distance]) - rotation @ self.centre

    def _instant(self, poses: Poses) -> Drawing:
        present = np.flatnonzero(poses.present)
        posed = [(self.bodies[i], (poses.spine[i], poses.up[i], poses.phase[i])) for i in present]
        heads = np.array([body.keypoints(*pose)[0] for body, pose in posed]).reshape(-1, 3)
        lines = [
            Lines(sight_lines(camera, heads)[: 2 * _SIGHT_LINES], self.colours[camera.name], 0.9)
            for camera in self.cameras
        ]
        return Drawing([body.pose(*pose) for body, pose in posed], lines)

    def _rings(self) -> tuple[np.ndarray, np.ndarray]:
        """The closed outlines (N, 3) of the top and the bottom of the water."""
        low, high = self.water.low, self.water.high
        if self.water.shape == "cylinder":
            angle = np.linspace(0, 2 * np.pi, 49)
            unit = np.stack([1 + np.cos(angle), 1 + np.sin(angle)], axis=1) / 2
        else:
            unit = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)], float)
        top, bottom = (low + np.insert(unit, 2, z, axis=1) * (high - low) for z in (0, 1))
        return top, bottom


def sight_lines(camera: Camera, points: np.ndarray) -> np.ndarray:
    """(2 M, 2, 3) for each of the points in view: lens to water, then on to the point."""
    pixels = camera.project(points)
    seen = camera.lens.sees(pixels)
    return _refracted_segments(camera, camera.back_project(pixels[seen])[0], points[seen])


def field_rays(camera: Camera, water: WaterVolume) -> np.ndarray:
    """(2 M, 2, 3) the rays of a grid of pixels that reach the water, as far as they stay in it."""
    grid = np.stack(np.meshgrid(np.linspace(0, 1, 7), np.linspace(0, 1, 5)), axis=-1).reshape(-1, 2)
    entries, directions = camera.back_project(grid * (_image_size(camera) - 1))
    middle, radius = (water.low + water.high) / 2, np.linalg.norm(water.high - water.low) / 2
    steps = np.linspace(0, np.linalg.norm(middle - camera.centre) + radius, _RAY_STEPS)
    path = entries[:, None] + steps[:, None] * directions[:, None]
    inside = water.contains(path.reshape(-1, 3)).reshape(path.shape[:2])
    last = _RAY_STEPS - 1 - np.argmax(inside[:, ::-1], axis=1)
    wet = inside.any(axis=1)
    return _refracted_segments(camera, entries[wet], path[wet, last[wet]])


def _image_size(camera: Camera) -> np.ndarray:
    return np.array([camera.lens.width, camera.lens.height])


def _refracted_segments(camera: Camera, entries: np.ndarray, ends: np.ndarray) -> np.ndarray:
    eyes = np.broadcast_to(camera.centre, entries.shape)
    return np.stack([eyes, entries, entries, ends], axis=1).reshape(-1, 2, 3)


def _frustum(camera: Camera, depth: float) -> np.ndarray:
    """The pyramid of the view without distortion, with a gable over the top of the image."""
    outline = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0), (0.5, -0.3), (1, 0)])
    pixels = np.insert(outline * _image_size(camera), 2, 1, axis=1)
    rays = pixels @ np.linalg.inv(camera.lens.K).T
    if camera.lens.model == "fisheye":
        rays = replace(camera.lens, distortion=np.zeros(4)).unproject(pixels[:, :2])
    rays = rays @ camera.R
    points = camera.centre + depth * rays / np.linalg.norm(rays[0])
    spokes = np.stack([np.broadcast_to(camera.centre, (4, 3)), points[:4]], axis=1)
    return np.concatenate([_polyline(points), spokes])


def _polyline(points: np.ndarray) -> np.ndarray:
    return np.stack([points[:-1], points[1:]], axis=1)


def _water_mesh(top: np.ndarray, bottom: np.ndarray) -> Mesh:
    """The water's boundary as a faint film."""
    middles = [np.broadcast_to(ring[:-1].mean(axis=0), ring.shape) for ring in (top, bottom)]
    vertices = np.concatenate([middles[1], bottom, top, middles[0]])
    faces = grid_faces(4, len(top))
    uv, texture = np.zeros((len(vertices), 2), np.float32), np.full((2, 2, 4), _WATER, np.uint8)
    return Mesh(vertices, Skin(faces, np.ones(len(faces), bool), uv, texture))
