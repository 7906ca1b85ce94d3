"""Replays recorded 3D heads, cm, by monotone cubic interpolation, and infers the bodies."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter1d

from synth.behaviour.arena import Walls, make_walls
from synth.behaviour.bursts import burst_gain
from synth.behaviour.kinematics import clamp, store, vector
from synth.behaviour.locomotion import TURN_TIME, turn
from synth.behaviour.poses import STEP, Poses
from synth.behaviour.spine import beat, pose_spine, record
from synth.behaviour.state import SWIMMER, make_animals
from synth.bodies.body import Body
from synth.scene.animals import MAX_ANIMALS
from synth.scene.scene import MAX_FRAMES, Scene
from tracking.errors import ShoalError, warn
from tracking.formats.tracks import read_tracks
from tracking.geometry.vectors import norm
from tracking.kernels import kernel

RUN = 120
"""Steps posed at a time."""
MARGIN = 60
"""Steps either side of a run that its smoothing looks at."""

# Assumptions.
SMOOTHING = 0.04
"""Standard deviation of the Gaussian that takes the noise out of velocities, s."""
REST_SPEED = 0.4
"""Speed below which a fish keeps its heading, lengths a second."""
TOLERANCE = 0.25
"""A recording may leave the water by this share of its size before it is refused."""


def fit_to_recording(scene: Scene, *, keep_frames: bool = False) -> Scene:
    """The scene with as many animals and frames as its recording, if it has one.

    With `keep_frames` a shorter scene stays shorter.
    """
    if (path := scene.behaviour.replay) is None:
        return scene
    table = _read(path)
    animals, others = table["id"].nunique(), sum(group.count for group in scene.animals.values())
    frames = int(table["frame"].max())
    if keep_frames and scene.frames > frames:
        warn(f"{path} ends at frame {frames}, and so does the sequence.")
    update = {
        "fish": scene.fish.model_copy(update={"count": animals - others * (animals > others)}),
        "animals": scene.animals if animals > others else {},
        "frames": min(scene.frames, frames) if keep_frames else frames,
    }
    return scene.model_copy(update=update)


def replay(scene: Scene, bodies: Sequence[Body]) -> Iterator[Poses]:
    """The poses of a recording whose frames are the scene's, with nobody present after its end."""
    path = scene.behaviour.replay
    assert path is not None
    table = _read(path)
    _check_fit(table, path, scene, len(bodies))
    tracks = [
        ((rows["frame"].to_numpy() - 1) / scene.fps / STEP, rows[["x", "y", "z"]].to_numpy(float))
        for _, rows in table.groupby("id")
    ]
    return _stream(tracks, make_animals(scene, bodies), make_walls(scene), scene.fps)


def _read(path: Path) -> pd.DataFrame:
    table = read_tracks(path).world
    if table is None or table.empty:
        raise ShoalError(f"{path} holds no 3D tracks. Replay a table of frame,id,x,y,z.")
    if table["frame"].min() < 1:
        raise ShoalError(f"{path} starts at frame {table['frame'].min()}. Count frames from 1.")
    if table["frame"].max() > MAX_FRAMES or table["id"].nunique() > MAX_ANIMALS:
        raise ShoalError(
            f"{path}: a scene holds at most {MAX_ANIMALS} ids and {MAX_FRAMES} frames. "
            "Replay a part of the recording."
        )
    return table


def _check_fit(table: pd.DataFrame, path: Path, scene: Scene, animals: int) -> None:
    ids = np.unique(table["id"])
    if len(ids) != animals:
        raise ShoalError(f"{path} has {len(ids)} ids and the scene {animals} animals. Match them.")
    low, high = (np.array(corner) for corner in scene.bounds)
    beyond = np.abs(table[["x", "y", "z"]] - (low + high) / 2) > (0.5 + TOLERANCE) * (high - low)
    if beyond.any(axis=1).mean() > 0.01:
        frame, number, x, y, z = table[beyond.any(axis=1)].iloc[0, :5]
        raise ShoalError(
            f"{path}: in frame {frame:.0f}, id {number:.0f} is at [{x:g}, {y:g}, {z:g}], far "
            "outside the water. Give centimetres with z down, or change the size of the scene."
        )
    if ids[0] != 1 or ids[-1] != len(ids):
        warn(f"{path}: ids {ids[0]} to {ids[-1]} become 1 to {len(ids)}, in the same order.")
    if scene.fps * STEP > 1:
        warn(f"{path}: motion is kept at {1 / STEP:g} steps a second, so faster detail is lost.")


def _stream(
    tracks: list[tuple[np.ndarray, np.ndarray]], animals: np.ndarray, walls: Walls, fps: float
) -> Iterator[Poses]:
    spacing = 1 / fps / STEP
    for first in itertools.count(-RUN, RUN):
        steps = np.arange(first - MARGIN, first + RUN + MARGIN)
        sampled = [_sample(times, points, steps, spacing) for times, points in tracks]
        heads, present = (np.stack(arrays, axis=1) for arrays in zip(*sampled, strict=True))
        velocity = gaussian_filter1d(np.gradient(heads, STEP, axis=0), SMOOTHING / STEP, axis=0)
        acceleration = np.gradient(np.linalg.norm(velocity, axis=2), STEP, axis=0)
        now = slice(MARGIN, MARGIN + RUN)
        soon = velocity[MARGIN + round(TURN_TIME / STEP) :]  # makes up for the lag of turning
        run = Poses.blank(RUN, len(animals))
        run.present[:] = present[now]
        _pose_bodies(animals, walls, heads[now], soon, acceleration[now], run)
        if first >= 0:
            yield from run.instants()


def _sample(
    times: np.ndarray, points: np.ndarray, steps: np.ndarray, spacing: float
) -> tuple[np.ndarray, np.ndarray]:
    """A track's head (K, 3) at `steps`, and whether it is there. Times are counted in steps.

    Beyond its ends a track goes straight on, so that a fish enters with its body behind it.
    """
    start, stop = np.searchsorted(times, (steps[0], steps[-1]))
    near = slice(max(start - 3, 0), stop + 3)
    times, points = times[near], points[near]
    if len(times) == 1:
        return np.tile(points, (len(steps), 1)), np.abs(steps - times) < 1
    inside = np.clip(steps, times[0], times[-1])
    span = min(len(times) - 1, 2)
    entry = (points[span] - points[0]) / (times[span] - times[0])
    leave = (points[-1] - points[-1 - span]) / (times[-1] - times[-1 - span])
    beyond = (steps - inside)[:, None]
    heads = PchipInterpolator(times, points)(inside) + beyond * np.where(beyond < 0, entry, leave)
    within = (times >= steps[0]) & (times < steps[-1])
    if spacing > 1 and within.any():
        _fit_through(heads, times[within] - steps[0], points[within])
    after = np.clip(np.searchsorted(times, steps), 1, len(times) - 1)
    nearest = np.minimum(np.abs(times[after] - steps), np.abs(times[after - 1] - steps))
    unbroken = (times[after] - times[after - 1] < 1.5 * spacing) & (steps == inside)
    shown = np.abs(steps - np.rint(steps / spacing) * spacing) <= 0.5  # the step nearest a frame
    return heads, unbroken | (nearest < np.where(shown, 0.5 + 1e-6, 1 - 1e-6))


def _fit_through(heads: np.ndarray, times: np.ndarray, points: np.ndarray) -> None:
    """Change `heads` as little as makes linear interpolation at `times` give `points`."""
    before = np.floor(times).astype(int)
    late = times - before
    miss = points - (1 - late[:, None]) * heads[before] - late[:, None] * heads[before + 1]
    shared = late[:-1] * (1 - late[1:]) * (np.diff(before) == 1)
    bands = np.array([np.append(0, shared), (1 - late) ** 2 + late**2 + 1e-12])
    pull = solveh_banded(bands, miss) if len(times) > 1 else miss / bands[1]
    np.add.at(heads, before, (1 - late[:, None]) * pull)
    np.add.at(heads, before + 1, late[:, None] * pull)


@kernel
def _pose_bodies(
    animals: np.ndarray,
    walls: Walls,
    heads: np.ndarray,
    velocities: np.ndarray,
    accelerations: np.ndarray,
    run: Poses,
) -> None:
    """Pose bodies on given heads: they face their velocity, and beat when they gain speed."""
    no_obstacles = np.empty((0, 3, 3))
    for step in range(len(heads)):
        for row in range(len(animals)):
            animal = animals[row]
            x, y, z = vector(velocities[step, row])
            animal.speed, level = norm((x, y, z)), norm((x, y, 0.0))
            if level > REST_SPEED * animal.length:
                animal.aim_yaw = np.arctan2(y, x)
            if animal.kind == SWIMMER:
                climb = np.arctan2(-z, max(level, REST_SPEED * animal.length))
                animal.aim_pitch = clamp(climb, animal.max_pitch)
            animal.thrust = accelerations[step, row] + animal.speed / animal.coast_time / 2
            animal.burst_left = STEP
            animal.burst_gain = burst_gain(animal)
            store(animal.position, vector(heads[step, row]))
            turn(animal)
            beat(animal)
            pose_spine(animal, walls, no_obstacles)
            record(animal, run, step, row)
