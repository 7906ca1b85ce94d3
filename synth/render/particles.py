"""Debris and bubbles: too small for a mesh, so each is a lit Gaussian splat. Lengths are in cm."""

import math
from dataclasses import dataclass

import numpy as np

from synth.render.backdrop import Optics
from synth.render.batch import DIFFUSE, VEIL
from synth.render.frame_buffer import FrameBuffer
from synth.render.lighting import illuminate
from synth.render.sensor import decode, encode
from synth.scene.scene import Scene
from synth.streams import random_stream
from tracking.geometry.rig import WaterVolume
from tracking.kernels import fast_kernel

# All are assumptions.
_MOST_PARTICLES = 50_000
_SEA_REACH = 70.0  # cm around the cameras in which particles are kept; farther ones are too small
_DRIFT, _SINKING = 0.5, 0.2  # cm/s
_BUBBLE_RADIUS, _BUBBLE_SPEED = 0.06, 14.0  # cm; cm/s
_SEA_ALBEDO, _TANK_ALBEDO = 2.0, 0.2  # marine snow glitters; against a pale wall dirt is dark


@dataclass(frozen=True, eq=False)
class Particles:
    """Each moves steadily with a wobble, and wraps around a box.

    Attributes:
        start, velocity: (N, 3) cm and cm/s.
        radius, albedo, hollow: (N,). A hollow particle is a bubble: a ring.
        water: The tank's; None in the sea, where the box follows the cameras.
    """

    start: np.ndarray
    velocity: np.ndarray
    radius: np.ndarray
    albedo: np.ndarray
    hollow: np.ndarray
    water: WaterVolume | None
    floor: float

    def at(self, time: float, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Their places (N, 3) around the cameras' `centre`, and which are in the water."""
        wobble = 0.15 * np.sin(self.start[:, ::-1] * 50 + time * (1 + 8 * self.hollow[:, None]))
        places = self.start + self.velocity * time + wobble
        if self.water is not None:
            places %= self.water.high
            return places, self.water.contains(places)
        places = (places - centre + _SEA_REACH) % (2 * _SEA_REACH) + centre - _SEA_REACH
        return places, (places[:, 2] > 0) & (places[:, 2] < self.floor)


def particles_of(scene: Scene, water: WaterVolume | None) -> Particles | None:
    """The scene's particles and bubbles; None if it has none."""
    box = water.high if water is not None else np.full(3, 2 * _SEA_REACH)
    particles = min(round(scene.water.particles * box.prod() / 1000), _MOST_PARTICLES)
    count = particles + scene.water.bubbles
    if count == 0 or (scene.sea is not None and not scene.sea.distractors):
        return None
    rng = random_stream(scene.seed, "specks")
    hollow = np.arange(count) >= particles
    radius = np.where(hollow, _BUBBLE_RADIUS, scene.water.particle_size / 2)
    radius = radius * rng.lognormal(0, 0.5, count)
    velocity = scene.water.current + rng.normal(0, _DRIFT, (count, 3))
    velocity[:, 2] += np.where(hollow, -_BUBBLE_SPEED * np.sqrt(radius / _BUBBLE_RADIUS), _SINKING)
    albedo = (_SEA_ALBEDO if scene.sea else _TANK_ALBEDO) * rng.lognormal(0, 0.5, count)
    floor = scene.sea.depth if scene.sea else box[2]
    return Particles(rng.random((count, 3)) * box, velocity, radius, albedo, hollow, water, floor)


def draw_particles(
    frame: FrameBuffer,
    response: np.ndarray,
    optics: Optics,
    particles: Particles,
    time: float,
    exposure: float,
    centre: np.ndarray,
) -> None:
    """Paint the particles at `time`, streaked over `exposure` s, on a dense picture."""
    rays = optics.rays
    places, wet = particles.at(time, centre)
    pixels = rays.camera.project(places)
    seen = np.flatnonzero(wet & ((pixels > -10) & (pixels < np.add(rays.size, 10))).all(axis=1))
    places, pixels = places[seen], pixels[seen]
    sight = rays.sight(places, pixels)
    distance = np.where(sight[:, 4] > 0, sight[:, 3], np.nan)
    lit = illuminate(
        optics.medium, optics.veil, places, 0 * places, np.ones(len(seen)), pixels, sight
    )
    colour = lit[:, DIFFUSE : DIFFUSE + 3] * particles.albedo[seen, None] + lit[:, VEIL : VEIL + 3]
    softness = optics.softness
    radius = particles.radius[seen] * rays.focal / (softness.gap + distance / softness.index)
    streak = rays.camera.project(places + particles.velocity[seen] * exposure) - pixels
    discs = np.column_stack(
        [pixels, streak, radius, softness.at(distance), distance, particles.hollow[seen], colour]
    )
    discs = discs[np.isfinite(discs).all(axis=1) & (distance > 0.5)]
    _draw(frame.picture.image, frame.nearest, response, discs)


@fast_kernel
def _draw(image: np.ndarray, nearest: np.ndarray, response: np.ndarray, discs: np.ndarray) -> None:
    """Each disc is a Gaussian with its area, blur and streak; a bubble has a clear middle."""
    height, width, _ = image.shape
    for n in range(len(discs)):
        x, y, dx, dy, radius, blur, distance, hollow = discs[n, :8]
        spread = 0.35 * radius * radius + blur * blur + 0.1
        xx, xy, yy = spread + dx * dx / 12, dx * dy / 12, spread + dy * dy / 12
        determinant = xx * yy - xy * xy
        peak = radius * radius / (2 * math.sqrt(determinant))
        if peak < 0.005:
            continue
        reach_x, reach_y = min(3 * math.sqrt(xx), 100.0), min(3 * math.sqrt(yy), 100.0)
        for j in range(max(int(y - reach_y), 0), min(int(y + reach_y) + 2, height)):
            for i in range(max(int(x - reach_x), 0), min(int(x + reach_x) + 2, width)):
                square = (
                    yy * (i - x) ** 2 - 2 * xy * (i - x) * (j - y) + xx * (j - y) ** 2
                ) / determinant
                if square > 9 or nearest[j, i] < distance:
                    continue
                alpha = min(peak * math.exp(-0.5 * square), 1.0)
                alpha *= 1 - hollow * min(peak, 0.9) * math.exp(-square)
                gain = response[j * len(response) // height, i * response.shape[1] // width]
                for c in range(3):
                    old = decode(image[j, i, c])
                    new = old + alpha * (discs[n, 8 + c] * gain[3] + gain[c] - old)
                    image[j, i, c] = encode(np.float32(new))
