"""The calibrated cameras (lens in px, pose and interface in cm) that a scene describes."""

import math
from dataclasses import replace

import numpy as np

from synth.scene.camera_settings import CameraSettings
from synth.scene.scene import Scene
from synth.scene.visible_faces import window_of, with_bare_windows, with_visible_faces
from tracking.errors import ShoalError
from tracking.formats.rig import read_rig
from tracking.geometry.camera import Camera, look_at
from tracking.geometry.fisheye import LENS_MODELS
from tracking.geometry.interfaces import Dome, Flat, Interface
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig, WaterVolume
from tracking.geometry.tank import window
from tracking.geometry.tank_faces import TankFaces

_SWAY_RATES = np.array([0.23, 0.31, 0.17])  # Hz about each axis; an assumption: a swell's pace
_PROBES = 24  # rays along each side of the image that look for water


def build_rig(scene: Scene) -> Rig:
    """The scene's cameras at time 0: those it describes, or those of its rig file."""
    if scene.rig is not None:
        cameras = read_rig(scene.rig).cameras
    else:
        cameras = {name: _camera(scene, name) for name in scene.cameras}
        if scene.tank is not None:
            tank = with_bare_windows(scene.tank, [camera.centre for camera in cameras.values()])
            cameras = {
                n: with_visible_faces(c, tank, scene.water.index) for n, c in cameras.items()
            }
    low, high = (np.array(corner) for corner in scene.bounds)
    for camera in cameras.values():
        if not _sees(camera, low, high):
            remedy = (
                f"Check that {scene.rig} is in centimetres, with its origin at a surface corner."
                if scene.rig is not None
                else f"Aim cameras.{camera.name}.look_at at {_listed((low + high) / 2)}."
            )
            raise ShoalError(
                f"The camera '{camera.name}' sees no water between {_listed(low)} and "
                f"{_listed(high)} cm, where the animals are. {remedy}"
            )
    return Rig(cameras, water_of(scene) if scene.tank else None)


def water_of(scene: Scene) -> WaterVolume:
    """The water that the animals keep to: a tank's, or the region of a sea."""
    low, high = np.array(scene.bounds)
    return WaterVolume(low, high, scene.tank.shape if scene.tank else "box")


def fit_to_rig(scene: Scene) -> Scene:
    """The scene with the tank, glass and water that its rig file was calibrated for."""
    if scene.rig is None or scene.tank is None:
        return scene
    rig = read_rig(scene.rig)
    tank, water = scene.tank, scene.water
    if rig.water is not None:
        if np.abs(rig.water.low).max() > 0.05 * rig.water.high.min():
            raise ShoalError(
                f"{scene.rig}: the water starts at {_listed(rig.water.low)}, and a simulated tank "
                "starts at the origin. Calibrate the rig with a surface corner as its origin."
            )
        size = tuple(rig.water.high.tolist())
        tank = tank.model_copy(update={"size": size, "shape": rig.water.shape})
    for camera in rig.cameras.values():
        if isinstance(pane := camera.interface, Interface | TankFaces):
            water = water.model_copy(update={"index": pane.water_index})
            if isinstance(pane, TankFaces):
                lined = tuple(wall for wall in tank.lined if wall not in pane.faces)
                tank = tank.model_copy(update={"rim": pane.rim, "lined": lined})
            if isinstance(pane, TankFaces) or window_of(tank, camera.centre) != "surface":
                glass = {"glass": pane.thickness, "glass_index": pane.glass_index}
                tank = tank.model_copy(update=glass)
    return scene.model_copy(update={"tank": tank, "water": water})


def is_moving(scene: Scene, name: str) -> bool:
    """Whether a camera ever leaves its first pose. Those of a rig file never do."""
    return scene.rig is None and (any(scene.cameras[name].velocity) or scene.cameras[name].sway > 0)


def camera_at(camera: Camera, settings: CameraSettings, time: float) -> Camera:
    """A moving camera and its port, `time` seconds after its first pose."""
    from scipy.spatial.transform import Rotation

    rocking = math.radians(settings.sway) * np.sin(2 * np.pi * _SWAY_RATES * time)
    turn = Rotation.from_rotvec(rocking).as_matrix()
    centre = camera.centre + np.array(settings.velocity) * time

    def carry(point: np.ndarray) -> np.ndarray:
        return centre + turn @ (point - camera.centre)

    port = camera.interface
    if isinstance(port, Flat):
        port = replace(port, point=carry(port.point), normal=turn @ port.normal)
    elif isinstance(port, Dome):
        port = replace(port, centre=carry(port.centre))
    rotation = camera.R @ turn.T
    return replace(camera, R=rotation, t=-rotation @ centre, interface=port)


def _camera(scene: Scene, name: str) -> Camera:
    settings = scene.cameras[name]
    if settings.position == settings.look_at:
        raise ShoalError(f"cameras.{name}.look_at equals its position. Aim it at the water.")
    rotation, translation = look_at(settings.position, settings.look_at, settings.roll)
    eye = np.array(settings.position)
    if scene.tank is not None:
        tank = scene.tank
        face = window_of(tank, eye)
        pane = window(water_of(scene), face, tank.glass, tank.glass_index, scene.water.index)
        fault = f"cameras.{name}.position is inside the tank or its glass. Move it outside."
        if is_moving(scene, name):
            raise ShoalError(f"cameras.{name}: only a camera in the sea has velocity or sway.")
    else:
        pane = _port(settings, eye, rotation, scene.water.index)
        fault = f"cameras.{name}.dome_offset puts the camera outside its dome. Make it smaller."
        if scene.sea is not None and not 0 <= eye[2] < scene.sea.depth:
            raise ShoalError(
                f"cameras.{name}.position is not in the water. Give it a z between 0 and "
                f"sea.depth, which is {scene.sea.depth:g}."
            )
    if pane.clearance(eye) <= 0:
        raise ShoalError(fault)
    return Camera(name, _lens(settings), rotation, translation, pane)


def _lens(settings: CameraSettings) -> Lens:
    width, height = settings.size
    half = math.radians(settings.field_of_view) / 2
    focal = width / 2 / (half if settings.lens == "fisheye" else math.tan(half))
    matrix = np.array([[focal, 0, (width - 1) / 2], [0, focal, (height - 1) / 2], [0, 0, 1]])
    return LENS_MODELS[settings.lens](width, height, matrix, np.array(settings.distortion))


def _port(settings: CameraSettings, eye: np.ndarray, R: np.ndarray, index: float) -> Interface:
    gap, glass = settings.port_distance, settings.port_thickness
    if settings.port == "dome":
        return Dome(eye + np.array(settings.dome_offset) @ R, gap, glass, water_index=index)
    return Flat(eye + (gap + glass) * R[2], -R[2], glass, water_index=index)


def _sees(camera: Camera, low: np.ndarray, high: np.ndarray) -> bool:
    """Whether any of a grid of the camera's rays crosses the box (the slab test)."""
    size = np.array([camera.lens.width, camera.lens.height])
    if ((pixel := camera.project((low + high)[None] / 2)) >= 0).all() and (pixel < size).all():
        return True
    steps = np.linspace(0, 1, _PROBES)
    pixels = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) * (size - 1)
    origins, directions = camera.back_project(pixels)
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = np.stack([low - origins, high - origins]) / directions
    return bool(
        (np.maximum(reach.min(axis=0).max(axis=1), 0) < reach.max(axis=0).min(axis=1)).any()
    )


def _listed(point: np.ndarray) -> str:
    return "[" + ", ".join(f"{value:g}" for value in point) + "]"
