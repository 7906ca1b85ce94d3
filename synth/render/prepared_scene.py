"""A scene made ready to be filmed: its cameras, and what each sees before any animal enters."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from synth.bodies.props import scenery
from synth.habitats.catalogue import habitat_of
from synth.render import sensor
from synth.render.attenuation_backscatter import backscatter_table, medium_of
from synth.render.backdrop import (
    Backdrop,
    BlurByDepth,
    Optics,
    Surroundings,
    at_nodes,
    plain,
    with_background,
)
from synth.render.compositing import draw_subjects
from synth.render.habitat import HabitatImage, HabitatRenderer
from synth.render.light_sources import with_light_sources
from synth.render.mirrors import mirrors_of
from synth.render.particles import particles_of
from synth.render.rays import Rays, cast_rays, sees_surface
from synth.render.ripple_warp import through_ripples
from synth.render.seabed import backscatter_from_footage, sea_surroundings
from synth.render.sparse_picture import dense
from synth.render.subjects import still_subject
from synth.render.tank_tracing import tank_surroundings
from synth.render.textures import linear
from synth.render.waves import ripples
from synth.scene.cameras import build_rig, camera_at, is_moving
from synth.scene.scene import Scene
from synth.scene.visible_faces import with_bare_windows
from synth.streams import random_stream
from tracking.formats.images import read_image
from tracking.geometry.camera import Camera

_DRY_GREY = linear((0.5, 0.5, 0.5))
_FAR_GROUND = 1e4  # cm; where a ray that meets nothing is taken to end
_HALO_SHARE, _HALO_WIDTH = 0.3, 0.03  # of the light, and of the image's width; assumptions


@dataclass(frozen=True, eq=False)
class PreparedCamera:
    """One camera's optics and backdrop at one instant.

    Attributes:
        rigid: With a habitat, the empty scene and the picture of all in it that does not sway.
    """

    optics: Optics
    backdrop: Backdrop
    rigid: tuple[Surroundings, HabitatImage] | None = None


class PreparedScene:
    """Safe to use from several threads. With `dry` there is no water, glass or scenery."""

    def __init__(self, scene: Scene, *, dry: bool = False) -> None:
        rig = build_rig(scene)
        self.cameras = rig.cameras
        if dry:
            self.cameras = {name: replace(c, interface=None) for name, c in rig.cameras.items()}
        self.scene = scene = _with_bare_windows(scene, list(self.cameras.values()))
        self.dry = dry
        self.medium = medium_of(scene, dry=dry)
        self.scenery = None if dry else scenery(scene)
        self.specks = None if dry else particles_of(scene, rig.water)
        self.mirrors = {
            name: [] if dry else mirrors_of(scene, camera.centre)
            for name, camera in self.cameras.items()
        }
        self._habitat = None
        if not dry and (habitat := habitat_of(scene)) is not None:
            eye = next(iter(self.cameras.values())).centre
            centre = np.mean(scene.bounds, axis=0) if scene.tank else eye
            sun, size = self.medium.sun, scene.light.overhead_size
            self._habitat = HabitatRenderer(habitat, centre, sun, size)
        self._ripples = ripples(scene.water, scene.seed)
        self._still: dict[str, PreparedCamera] = {}
        self._at_sea: dict[str, Rays] = {}

    def camera(self, name: str, time: float) -> Camera:
        """The camera where it is at `time`."""
        if self.moves(name):
            return camera_at(self.cameras[name], self.scene.cameras[name], time)
        return self.cameras[name]

    def moves(self, name: str) -> bool:
        """Whether a camera ever leaves its first pose."""
        return is_moving(self.scene, name)

    def rays(self, name: str, time: float) -> Rays:
        """The camera's rays at `time`: the same object throughout, if nothing moves them."""
        if self.moves(name):
            return self._sea_rays(name, time)
        still, tank = self.still(name).optics.rays, self.scene.tank
        if self._ripples and tank and sees_surface(still.camera, tank):
            return cast_rays(still.camera, tank, self._ripples, time)
        return still

    def still(self, name: str) -> PreparedCamera:
        """The outlook of a camera in its first pose, through still water."""
        if name not in self._still:
            rays = cast_rays(self.cameras[name], self.scene.tank)
            self._still[name] = self._trace(name, rays, None)
        return self._still[name]

    def outlook(self, name: str, time: float, picture: np.ndarray | None = None) -> PreparedCamera:
        """What a camera sees at `time`. A user's `picture` takes the place of the seabed."""
        if picture is not None or self.moves(name):
            return self._trace(name, self._sea_rays(name, time), picture, time)
        still, rays = self.still(name), self.rays(name, time)
        if time and self._habitat and self._habitat.habitat.swaying:
            still = self._with_habitat(name, still.optics, still.rigid, time)
        if not rays.rippled:
            return still
        backdrop = through_ripples(still.backdrop, still.optics.rays, rays)
        return PreparedCamera(replace(still.optics, rays=rays), backdrop)

    def _sea_rays(self, name: str, time: float) -> Rays:
        if name not in self._at_sea:
            self._at_sea[name] = cast_rays(self.cameras[name], None)
        first = self._at_sea[name]
        return first.moved_to(self.camera(name, time)) if self.moves(name) else first

    def _trace(
        self, name: str, rays: Rays, picture: np.ndarray | None, time: float = 0.0
    ) -> PreparedCamera:
        scene = self.scene
        optics = Optics(
            rays, self.medium, backscatter_table(self.medium, rays), self._softness(name, rays)
        )
        background = None if self.dry or picture is not None else scene.backgrounds.get(name)
        if background is not None:
            picture = read_image(background.picture)
        if picture is not None:
            if scene.sea is not None and scene.sea.footage_fit == "crop":
                picture = _cropped_to(picture, rays.size)
            picture = cv2.resize(picture, rays.size, interpolation=cv2.INTER_AREA)
            optics = replace(optics, veil=backscatter_from_footage(picture, optics))
            empty = plain(rays, np.square(picture * np.float32(1 / 255)))
        elif self.dry:
            empty = plain(rays, _DRY_GREY)
        else:
            empty = (tank_surroundings if scene.tank else sea_surroundings)(scene, optics)
            empty = with_light_sources(scene, optics, empty)
        if self._habitat:
            rigid = empty, self._habitat.rigid(optics, empty)
            return self._with_habitat(name, optics, rigid, time)
        backdrop = self._develop(name, rays, empty)
        if picture is not None:  # it has been through a camera already
            backdrop.image[:] = picture
        if background is not None:
            backdrop = with_background(backdrop, background)
        return PreparedCamera(optics, self._with_rocks(optics, backdrop, halo=picture is None))

    def _with_habitat(
        self,
        name: str,
        optics: Optics,
        rigid: tuple[Surroundings, HabitatImage] | None,
        time: float,
    ) -> PreparedCamera:
        assert self._habitat is not None and rigid is not None
        rays, empty = optics.rays, rigid[0]
        image = self._habitat.whole(optics, rigid[1], time)
        depth, sunlit = at_nodes(image.depth, rays), at_nodes(image.sunlit, rays)
        sunlit = np.where(np.isfinite(depth), sunlit, empty.sunlit)
        seen = Surroundings(image.light, np.minimum(depth, empty.depth), sunlit)
        backdrop = replace(
            self._develop(name, rays, seen),
            depth=empty.depth,
            blocked=image.depth,
            shadows=self._habitat.daylight,
        )
        return PreparedCamera(optics, self._with_rocks(optics, backdrop, halo=False), rigid)

    def _with_rocks(self, optics: Optics, backdrop: Backdrop, halo: bool) -> Backdrop:
        """The backdrop with the scene's rocks painted on it, and then the water's `halo`."""
        if self.scenery is not None and self.scenery.rocks:
            rocks = [still_subject(rock) for rock in self.scenery.rocks]
            picture = dense(backdrop.image, backdrop.image)
            canvas, _ = draw_subjects(optics, backdrop, picture, rocks)
            blocked = canvas.nearest.copy()
            bare = canvas.owner[:: optics.rays.cell, :: optics.rays.cell] == 0
            backdrop.sunlit[: len(bare), : bare.shape[1]] *= bare
            backdrop = replace(backdrop, blocked=blocked)
        if optics.softness.scatter and halo:
            sensor.add_halo(backdrop.image, _HALO_SHARE, _HALO_WIDTH * optics.rays.size[0])
        return backdrop

    def _develop(self, name: str, rays: Rays, empty: Surroundings) -> Backdrop:
        rng = random_stream(self.scene.seed, "fouling", name)
        brightness = float(empty.light[::8, ::8].mean())
        response = sensor.response(self.scene.sensor, rays.size, brightness, rng)
        ground = rays.points(np.minimum(empty.depth, _FAR_GROUND)).astype(np.float32)
        ground[np.isnan(ground)] = 0
        image = sensor.develop(empty.light, response)
        return Backdrop(image, response, empty.depth, empty.sunlit, ground, None)

    def _softness(self, name: str, rays: Rays) -> BlurByDepth:
        scene, camera = self.scene, rays.camera
        gap, index = 0.0, 1.0
        if (window := camera.interface) is not None:
            gap, index = window.clearance(camera.centre) + window.thickness, window.water_index
        focus = math.dist(self.cameras[name].centre, np.mean(scene.bounds, axis=0))
        if (settings := scene.cameras.get(name)) is not None and scene.rig is None:
            focus = settings.focus or math.dist(settings.position, settings.look_at)
        clear = self.dry or (scene.sea is not None and not scene.sea.turbidity)
        scatter = 0.0 if clear else math.radians(scene.water.forward_scatter) / 100
        # A disc of confusion has a standard deviation of a quarter of its diameter.
        defocus = scene.sensor.aperture * rays.focal / 4
        return BlurByDepth(
            scene.sensor.blur, defocus, scatter * rays.focal * index, gap, focus - gap, index
        )


def _with_bare_windows(scene: Scene, cameras: list[Camera]) -> Scene:
    """No face that a camera looks through is lined."""
    if (tank := scene.tank) is None:
        return scene
    tank = with_bare_windows(tank, [camera.centre for camera in cameras])
    return scene.model_copy(update={"tank": tank})


def _cropped_to(picture: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """The largest centred part of `picture` with the shape of `size`, a width and a height."""
    height, width = picture.shape[:2]
    scale = min(width / size[0], height / size[1])
    x, y = int(width - scale * size[0]) // 2, int(height - scale * size[1]) // 2
    return picture[y : height - y, x : width - x]
