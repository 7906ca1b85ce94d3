"""A small tank with cameras around it, fish on smooth paths, and detections of them."""

import numpy as np
import pandas as pd

from tracking.association.default import track_default
from tracking.association.observations import Observations
from tracking.geometry.camera import Camera, look_at
from tracking.geometry.interfaces import Flat
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig, WaterVolume
from tracking.metrics.evaluate import evaluate
from tracking.tables import Tracks

PLACES = {
    "top": ((15, 16, -35), (15, 15, 0), (0, 0, -1)),
    "front": ((14, 65, 6), (15, 30, 7), (0, 1, 0)),
    "side": ((65, 14, 6), (30, 15, 7), (1, 0, 0)),
}


class Tank:
    """30 × 30 × 15 cm of water, times `scale`. Paths are (frames, fish, 3), NaN for no fish."""

    def __init__(self, names=("top", "front"), scale=1.0, fps=60.0):
        lens = Lens(1600, 1200, [[1400, 0, 800], [0, 1400, 600], [0, 0, 1]], np.zeros(14))
        cameras = {}
        for name in names:
            eye, point, normal = np.array(PLACES[name], float)
            pose = look_at(scale * eye, scale * point)
            cameras[name] = Camera(name, lens, *pose, Flat(scale * point, normal))
        self.scale, self.fps = scale, fps
        self.rig = Rig(cameras, WaterVolume(np.zeros(3), scale * np.array([30, 30, 15.0])))

    def swim(self, fish, frames, seed=0, delay=0.0):
        rng = np.random.default_rng(seed)
        rate, phase = rng.uniform(0.3, 1.5, (2, fish, 3)), rng.uniform(0, 7, (2, fish, 3))
        seconds = (np.arange(frames) - delay)[:, None, None, None] / self.fps
        return self.rig.water.high * (0.5 + 0.22 * np.sin(rate * seconds + phase).sum(axis=1))

    def see(self, paths, noise=1.0, seed=0):
        """Per camera, a detection of every fish; `fish` says which, counted from 0."""
        rng = np.random.default_rng(seed)
        frame, fish = np.nonzero(np.isfinite(paths[..., 0]))
        found = {}
        for name, camera in self.rig.cameras.items():
            x, y = camera.project(paths[frame, fish]).T + rng.normal(0, noise, (2, len(fish)))
            columns = {"frame": frame + 1, "x": x, "y": y, "confidence": 1.0, "fish": fish}
            found[name] = pd.DataFrame(columns)
        return found

    def track(self, found, frames, fish=None):
        found = {name: table.drop(columns="fish") for name, table in found.items()}
        return track_default(Observations(found, frames, self.fps, self.rig, fish))

    def score(self, paths, result):
        frame, fish = np.nonzero(np.isfinite(paths[..., 0]))
        x, y, z = paths[frame, fish].T
        truth = pd.DataFrame({"frame": frame + 1, "id": fish + 1, "x": x, "y": y, "z": z})
        return evaluate(Tracks(truth), Tracks(result.world), radius_cm=0.5 * self.scale)["3d"]
