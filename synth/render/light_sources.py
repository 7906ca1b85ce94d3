"""Sources of light that a camera in the sea looks into: the sky through the waves, and the lamp.

Inside Snell's window the surface shows the sky, and outside it mirrors the deep. Waves too short
for the picture to resolve blur the window's edge. Light is linear, and lengths are in centimetres.
"""

import math
from dataclasses import replace

import numpy as np

from synth.render.attenuation_backscatter import BackscatterTable, backscatter
from synth.render.backdrop import Optics, Surroundings, to_pixels
from synth.render.rays import node_pixels
from synth.render.waves import Waves
from synth.scene.optics import Lamp
from synth.scene.scene import Scene
from synth.scene.water_types import diffuse_attenuation
from synth.streams import random_stream
from tracking.kernels import fast_kernel

# Assumptions, but for the slope.
_WAVE_LENGTHS = (0.4, 1.1, 3.3)  # in lengths of the waves that cast the caustics
_SLOPE = 0.15  # root mean square, as in a wind of 4 m/s (Cox and Munk, 1954)
_WINDOW_EDGE = 0.012  # its width under still water, in the cosine of the angle of incidence
_SUN_PEAK, _SUN_NARROWNESS = 8.0, 120.0  # the sun's glitter, over the sky
_LAMP_FACE, _LAMP_HALO = 12.0, 0.8  # brightness at a power of 1


def with_light_sources(
    scene: Scene, optics: Optics, empty: Surroundings, time: float = 0.0
) -> Surroundings:
    """`empty`, with the surface and the lamp wherever the scene shows them."""
    lamp = scene.light.lamp
    added = []
    if scene.sea and scene.light.surface and (optics.rays.nodes[..., 2] < 0).any():
        added.append(_surface(scene, optics, empty.depth, time))
    if scene.sea and lamp and lamp.radius:
        added.append(_lamp(lamp, optics, empty.depth))
    if not added:
        return empty
    light = empty.light + to_pixels(np.nan_to_num(np.sum(added, axis=0)), optics.rays)
    return replace(empty, light=np.maximum(light, 0))


def _surface(scene: Scene, optics: Optics, depth: np.ndarray, time: float) -> np.ndarray:
    """The change in each node's light if the water ends at z = 0."""
    rays, medium = optics.rays, optics.medium
    rising = (rays.nodes[..., 2] < -1e-3) & np.isinf(depth)
    sight, origins = rays.nodes[rising][:, :3], rays.points(0.0)[rising]
    distance = np.maximum(origins[:, 2], 0) / -sight[:, 2]
    blur = np.maximum(optics.softness.at(distance), rays.cell / 2)
    footprint = distance * blur / rays.focal / np.sqrt(-sight[:, 2])
    slope, unresolved = _slopes(scene, origins + distance[:, None] * sight, footprint, time)
    upward = np.column_stack([slope, -np.ones(len(slope))])
    upward /= np.linalg.norm(upward, axis=1, keepdims=True)
    cosine = np.einsum("ij,ij->i", sight, upward)
    critical = math.sqrt(1 - scene.water.index**-2)
    window = 0.5 + 0.5 * np.tanh((cosine - critical) / (2 * _WINDOW_EDGE + 0.8 * unresolved))
    sky = np.full(len(sight), scene.light.surface)
    if scene.light.sun:  # a tilted facet turns the refracted ray by about (1 − 1/n) of its tilt
        turned = sight[:, :2] - (1 - 1 / scene.water.index) * slope + medium.sun[:2]
        sky *= 1 + _SUN_PEAK * np.exp(-_SUN_NARROWNESS * np.square(turned).sum(axis=1))
    sinking = sight[:, 2] - 2 * cosine * upward[:, 2]
    mirrored = np.exp(-medium.sky.gradient * sinking)[:, None] * medium.scatter
    # The medium's daylight is that at depth; at the surface it has not yet faded.
    faded = origins[:, 2:] * diffuse_attenuation(scene.water) / 100
    crossing = np.exp(np.minimum(faded - distance[:, None] * medium.attenuation, 0))
    seen = (window * sky)[:, None] + (1 - window)[:, None] * mirrored
    change = np.zeros((*depth.shape, 3), np.float32)
    change[rising] = seen * crossing * np.add(medium.ambient, medium.overhead)
    change[rising] -= _backscatter_beyond(
        optics.veil, node_pixels(rays.camera)[0][rising], distance
    )
    return change


def _slopes(
    scene: Scene, places: np.ndarray, footprint: np.ndarray, time: float
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient (N, 2) of the waves that a blur of `footprint` cm leaves, and the root mean
    square slope (N,) of the rest."""
    rng = random_stream(scene.seed, "surface")
    each = _SLOPE / math.sqrt(len(_WAVE_LENGTHS))
    slope, lost = np.zeros((len(places), 2)), np.zeros(len(places))
    for length in scene.light.caustic_size * np.array(_WAVE_LENGTHS):
        number = 2 * math.pi / length
        kept = np.exp(-0.5 * (number * footprint) ** 2)
        slope += kept[:, None] * Waves.random(rng, length, each / number).slope(places, time)
        lost += (1 - kept**2) * each**2
    return slope, np.sqrt(lost)


def _lamp(lamp: Lamp, optics: Optics, depth: np.ndarray) -> np.ndarray:
    """The light of the lamp's face and of its halo at each node."""
    rays, medium = optics.rays, optics.medium
    toward = np.subtract(lamp.position, rays.points(0.0))
    distance = np.linalg.norm(toward, axis=2) + 1e-6
    along = np.einsum("ijk,ijk->ij", toward, rays.nodes[..., :3])
    miss = (distance**2 - along**2) / lamp.radius**2
    facing = np.exp(medium.lamp_narrowness / 4 * (-toward @ medium.lamp_axis / distance - 1))
    glow = _LAMP_FACE * np.exp(-2 * miss) + _LAMP_HALO / (1 + miss / 4)
    glow *= facing * (along > lamp.radius) * (along < depth)
    crossing = np.exp(-distance[..., None] * medium.attenuation)
    return (glow[..., None] * crossing * lamp.power * np.square(lamp.colour)).astype(np.float32)


@fast_kernel
def _backscatter_beyond(
    table: BackscatterTable, pixels: np.ndarray, distances: np.ndarray
) -> np.ndarray:
    beyond = np.empty((len(pixels), 3), np.float32)
    for n in range(len(pixels)):
        whole = backscatter(table, pixels[n, 0], pixels[n, 1], table.far)
        near = backscatter(table, pixels[n, 0], pixels[n, 1], distances[n])
        for c in range(3):
            beyond[n, c] = whole[c] - near[c]
    return beyond
