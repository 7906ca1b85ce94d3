"""Measures the occlusion level, a share of fish-frames, from silhouettes at sampled frames."""

from collections.abc import Sequence

import numpy as np

from synth.behaviour.camera_views import camera_at_time
from synth.behaviour.occlusion.silhouettes import occlusions, pack_meshes, probes
from synth.behaviour.poses import STEP, Poses
from synth.bodies.body import Body
from synth.scene.cameras import is_moving
from synth.scene.scene import Scene
from tracking.geometry.camera import Camera

SAMPLE_RATE = 20.0
"""Frames looked at in a second; an occlusion lasts about a third of one."""
LEAST_SAMPLES = 300
"""No frames are skipped if that would leave fewer than this."""
SEEN, OCCLUDED, BEGUN = range(3)
"""What is counted: fish-frames in view, those that are occluded, and occlusions."""


class OcclusionMeter:
    """Counts, for each camera, the animals in view and those that overlap another."""

    def __init__(self, scene: Scene, bodies: Sequence[Body], cameras: list[Camera]) -> None:
        self.scene, self.cameras, self.meshes = scene, cameras, pack_meshes(bodies)
        self.stride = max(min(int(scene.fps / SAMPLE_RATE), scene.frames // LEAST_SAMPLES), 1)
        if scene.behaviour.occlusion_length is not None:
            self.stride = 1  # many occlusions last a frame or two

    def steps_between(self, first: int, stop: int) -> np.ndarray:
        """The steps in a range that are nearest to the frames that count."""
        spacing = 1 / (self.scene.fps * STEP)
        start = max(int((first - 1) / spacing) // self.stride * self.stride, 0)
        frames = np.arange(start, min(int(stop / spacing) + 1, self.scene.frames), self.stride)
        steps = np.rint(frames * spacing).astype(int)
        return steps[(steps >= first) & (steps < stop)]

    def flags(self, runs: list[Poses], first: int, steps: np.ndarray) -> np.ndarray:
        """(steps, C, 2, N) who is seen and occluded, in consecutive runs from step `first` on."""
        spine, up, phase = (
            np.concatenate([getattr(run, name) for run in runs])[steps - first]
            for name in ("spine", "up", "phase")
        )
        points = probes(self.meshes, spine, up)
        flags = np.zeros((len(steps), len(self.cameras), 2, spine.shape[1]), bool)
        for column, camera in enumerate(self.cameras):
            batch = 1 if is_moving(self.scene, camera.name) else max(len(steps), 1)
            for start in range(0, len(steps), batch):
                rows = slice(start, start + batch)
                standing = camera_at_time(self.scene, camera, steps[start] * STEP)
                both = occlusions(self.meshes, standing, points[rows], phase[rows])
                flags[rows, column] = np.stack(both, axis=1)
        return flags


def count(flags: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Counts (steps, C, 3) of the meter's flags, given who was occluded (C, N) before them."""
    occluded = flags[:, :, OCCLUDED]
    begun = occluded & ~np.concatenate([before[None], occluded[:-1]])
    return np.concatenate([flags, begun[:, :, None]], axis=2).sum(axis=3)


def mean_length(counts: np.ndarray, fps: float) -> float:
    """The mean length of an occlusion, s, averaged over the cameras of counts (C, 3) with any."""
    some = counts[counts[:, BEGUN] > 0]
    return float(np.mean(some[:, OCCLUDED] / some[:, BEGUN])) / fps if len(some) else np.nan


def levels(counts: np.ndarray) -> np.ndarray:
    """The occlusion level (C,) of counts (C, 3); 0 for a camera that saw nobody."""
    return counts[:, OCCLUDED] / np.maximum(counts[:, SEEN], 1)
