"""The empty scene as one camera sees it, traced once and reused for every frame."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import cv2
import numpy as np

from synth.render.attenuation_backscatter import BackscatterTable, Medium
from synth.render.rays import Rays
from synth.scene.background import Background
from tracking.formats.images import read_image, resized

Distance = TypeVar("Distance", float, np.ndarray)

_WIDEST_BLUR = 100.0  # px; blur levels off here, which bounds the cost of things at the window


@dataclass(frozen=True)
class BlurByDepth:
    """How blurred a camera sees things, by their distance into the water.

    Attributes:
        lens: Standard deviation in focus, px.
        defocus: Standard deviation per unit of difference in 1 / apparent distance, px·cm.
        scatter: Standard deviation added by each centimetre of water, px.
        gap: From the camera to the water, cm.
        focus: The distance into the water that is sharp, cm.
        index: The water's, which makes things look nearer.
    """

    lens: float
    defocus: float
    scatter: float
    gap: float
    focus: float
    index: float

    def at(self, distance: Distance) -> Distance:
        """The standard deviation of the blur, px: thin-lens defocus and forward scatter."""
        defocus = self.defocus * (1 / self._apparent(distance) - 1 / self._apparent(self.focus))
        square = self.lens**2 + defocus**2 + (self.scatter * distance) ** 2
        return (square / (1 + square / _WIDEST_BLUR**2)) ** 0.5

    def _apparent(self, distance: Distance) -> Distance:
        return self.gap + (abs(distance) + 0.1) / self.index


@dataclass(frozen=True, eq=False)
class Optics:
    """All that lies between a camera and the things in the water."""

    rays: Rays
    medium: Medium
    veil: BackscatterTable
    softness: BlurByDepth


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What the rays meet in an empty scene. Coarse arrays have one value per node of the rays.

    Attributes:
        light: (H, W, 3) float32 linear light reaching the window.
        depth: Coarse length of each ray in water, cm; infinite where it meets nothing.
        sunlit: Coarse share of that light which is overhead light on the floor.
    """

    light: np.ndarray
    depth: np.ndarray
    sunlit: np.ndarray


@dataclass(frozen=True, eq=False)
class Backdrop:
    """A camera's noise-free picture of the empty scene, rocks included.

    Attributes:
        image: (H, W, 3) uint8.
        response: The sensor's, from `synth.render.sensor.response`.
        depth, sunlit: As in `Surroundings`.
        ground: Coarse (rows, columns, 3) float32 points that the rays end at, cm.
        blocked: (H, W) float32 depth of rocks, infinite elsewhere; None without rocks.
            A habitat counts as rocks.
        shadows: The factor that a habitat puts on the overhead light at points (N, 3).
        warped_from: Under ripples, the backdrop and rays of still water, and for each pixel the
            place (H, W, 2) in that backdrop which it shows.
    """

    image: np.ndarray
    response: np.ndarray
    depth: np.ndarray
    sunlit: np.ndarray
    ground: np.ndarray
    blocked: np.ndarray | None
    shadows: Callable[[np.ndarray], np.ndarray] | None = None
    warped_from: "tuple[Backdrop, Rays, np.ndarray] | None" = None


def plain(rays: Rays, colour: np.ndarray) -> Surroundings:
    """Surroundings of a given light (3,) or (H, W, 3), with nothing in them."""
    width, height = rays.size
    light = np.empty((height, width, 3), np.float32)
    light[:] = colour
    coarse = rays.nodes.shape[:2]
    return Surroundings(light, np.full(coarse, math.inf), np.zeros(coarse, np.float32))


def with_background(backdrop: Backdrop, background: Background) -> Backdrop:
    """The backdrop with a background's gain on the animals, and its cover in front of them all."""
    blocked = backdrop.blocked
    if background.cover is not None:
        height, width = backdrop.image.shape[:2]
        covered = resized(read_image(background.cover, grey=True), (width, height)) > 127
        blocked = np.where(covered, 0, np.inf if blocked is None else blocked).astype(np.float32)
    response = backdrop.response * np.array([1, 1, 1, background.gain], np.float32)
    return replace(backdrop, response=response, blocked=blocked)


def to_pixels(values: np.ndarray, rays: Rays) -> np.ndarray:
    """Interpolate values at the nodes (rows, columns[, up to 4]) to every pixel, as float32."""
    matrix = np.array([[1, 0, 0.5], [0, 1, 0.5]]) / rays.cell
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(values.astype(np.float32), matrix, rays.size, flags=flags)


def at_nodes(values: np.ndarray, rays: Rays) -> np.ndarray:
    """For each node, the value (H, W) of a pixel beside it."""
    rows, columns = (
        np.minimum(np.arange(nodes) * rays.cell, side - 1)
        for nodes, side in zip(rays.nodes.shape[:2], values.shape, strict=True)
    )
    return values[rows[:, None], columns]
