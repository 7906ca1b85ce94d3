"""Lines of sight and virtual centres of cameras, cm, for steering fish relative to their views."""

import numpy as np

from synth.scene.cameras import camera_at, is_moving
from synth.scene.scene import Scene
from tracking.errors import ShoalError, suggest
from tracking.geometry.arrays import unit
from tracking.geometry.camera import Camera
from tracking.geometry.rig import Rig
from tracking.geometry.triangulation import nearest_points


def named_camera(rig: Rig, name: str, place: str) -> Camera:
    """The camera that the setting at `place` names."""
    if name not in rig.cameras:
        raise ShoalError(f"{place}: there is no camera '{name}'. {suggest(name, rig.cameras)}")
    return rig.cameras[name]


def camera_at_time(scene: Scene, camera: Camera, time: float) -> Camera:
    """The camera as it stands at `time` seconds."""
    if time > 0 and is_moving(scene, camera.name):
        return camera_at(camera, scene.cameras[camera.name], time)
    return camera


def line_of_sight(camera: Camera, point: np.ndarray) -> np.ndarray:
    """The unit direction (3,) in the water of the camera's ray through a point."""
    sight = camera.back_project(camera.project(point[None]))[1][0]
    return sight if np.isfinite(sight).all() else unit(point - camera.centre)


def virtual_centre(camera: Camera, point: np.ndarray) -> np.ndarray:
    """Where (3,) the camera's rays through the water around a point seem to come from, cm."""
    pixel = camera.project(point[None])
    origins, directions = camera.back_project(np.vstack([pixel, pixel + 1]))
    eye = nearest_points(origins[:, None], directions[:, None])[0]
    return eye if np.isfinite(eye).all() else camera.centre
