"""The faces of a tank through which a camera sees the water, found by tracing a grid of rays."""

import math
from dataclasses import replace

import numpy as np

from synth.scene.environment import Tank
from tracking.geometry.arrays import unit
from tracking.geometry.camera import Camera, pixel_directions
from tracking.geometry.tank_faces import TankFaces

_SIDES = {"left", "right", "back", "front"}
_GRAZING = math.cos(math.radians(85))  # beyond this a face is a sliver that mostly reflects
_PROBES = 64  # rays along each side of the image


def window_of(tank: Tank, eye: np.ndarray) -> str:
    """The face of the tank that looks largest from `eye`."""
    return _by_apparent_area(tank, eye)[0]


def with_bare_windows(tank: Tank, eyes: list[np.ndarray]) -> Tank:
    """The tank without a lining on the face that looks largest from each eye."""
    windows = {window_of(tank, eye) for eye in eyes}
    if tank.shape == "cylinder" and "front" in windows:
        windows |= _SIDES
    return tank.model_copy(update={"lined": tuple(w for w in tank.lined if w not in windows)})


def with_visible_faces(camera: Camera, tank: Tank, water_index: float) -> Camera:
    """`camera`, with `TankFaces` for its interface if it sees water through more than its window.

    `tank` is from `with_bare_windows`.
    """
    eye, size = camera.centre, np.array(tank.size)
    opaque = {*tank.lined, *(["floor"] if tank.gravel else [])}
    if tank.shape == "cylinder" and opaque & _SIDES:
        opaque |= _SIDES
    window, *others = _by_apparent_area(tank, eye)
    media = tank.glass, tank.glass_index, water_index
    alone = TankFaces(size, (window,), tank.shape, tank.rim, *media)
    clearances = {face: alone.pane(face).clearance(eye) for face in others if face not in opaque}
    grazing = _GRAZING * math.dist(eye, np.clip(eye, 0, size))
    if not any(clearance > grazing for clearance in clearances.values()):
        return camera
    faces = replace(alone, faces=(window, *(f for f, gap in clearances.items() if gap > 0)))
    steps = np.linspace(0, 1, _PROBES)
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    rays = unit(pixel_directions(camera, grid * [camera.lens.width - 1, camera.lens.height - 1]))
    wet = np.any([faces.margin(face, eye, rays) > 0 for face in faces.faces], axis=0)
    more = wet & ~(alone.margin(window, eye, rays) > 0)
    return replace(camera, interface=faces) if more.any() else camera


def _by_apparent_area(tank: Tank, eye: np.ndarray) -> list[str]:
    """The faces, by their area times the eye's distance from their plane, largest first."""
    size = np.array(tank.size)
    if tank.shape == "cylinder":
        outward = eye[:2] - size[:2] / 2
        outside = float(np.linalg.norm(outward)) - size[0] / 2
        apparent = {"front": outside * size[0] * size[2]}
    else:
        apparent = {
            "left": -eye[0] * size[1] * size[2],
            "right": (eye[0] - size[0]) * size[1] * size[2],
            "back": -eye[1] * size[0] * size[2],
            "front": (eye[1] - size[1]) * size[0] * size[2],
        }
    apparent["surface"] = -eye[2] * size[0] * size[1]
    apparent["floor"] = (eye[2] - size[2]) * size[0] * size[1]
    return sorted(apparent, key=lambda face: -apparent[face])
