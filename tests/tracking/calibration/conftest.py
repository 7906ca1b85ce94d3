import json

import numpy as np
import pytest

from tracking.formats.jsonfile import write_json
from tracking.formats.rig_json import lens_to_data
from tracking.geometry.camera import Camera, look_at
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig, WaterVolume
from tracking.geometry.tank import landmarks, window


class Tank:
    """A true rig, and the files that a user would make of it."""

    def __init__(self, folder, shape="box"):
        self.folder, self.rng = folder, np.random.default_rng(1)
        self.water = WaterVolume([0, 0, 0], [30, 30, 15], shape)
        self.lens = Lens(1920, 1080, [[1100, 0, 950], [0, 1100, 545], [0, 0, 1]], [-0.08, 0.02])
        places = {"top": ([16, 14, -38], "surface"), "front": ([13, 62, 3], "front")}
        cameras = {
            name: Camera(name, self.lens, *look_at(at, [15, 15, 7]), window(self.water, face, 0.6))
            for name, (at, face) in places.items()
        }
        self.rig = Rig(cameras, self.water)
        write_json(folder / "lens.json", lens_to_data(self.lens))
        self.lenses = dict.fromkeys(cameras, folder / "lens.json")
        self.data = {"tank": {"shape": shape, "size": [30, 30, 15], "glass": 0.6}, "cameras": {}}
        for name, (_, face) in places.items():
            corners = {
                key: self.rng.normal(cameras[name].project(point)[0], 1).tolist()
                for key, point in landmarks(self.water, 0.6).items()
                if face in key
            }
            self.data["cameras"][name] = {"size": [1920, 1080], "through": face, "corners": corners}

    def corners(self):
        (self.folder / "corners.json").write_text(json.dumps(self.data))
        return self.folder / "corners.json"

    def wand(self, frames=60):
        """Ends (frames, 2, 3) of a 6 cm wand."""
        along = self.rng.normal(size=(frames, 1, 3))
        along *= 3 / np.linalg.norm(along, axis=2, keepdims=True)
        return self.rng.uniform([7, 7, 3], [23, 23, 12], (frames, 1, 3)) + along * [[-1], [1]]

    def pixels(self, points, noise=0.2):
        return {
            name: self.rng.normal(camera.project(points), noise).reshape(*points.shape[:-1], 2)
            for name, camera in self.rig.cameras.items()
        }

    def tables(self, pixels):
        """Files of frame,id,x,y from (F, K, 2) pixels by camera."""
        for name, seen in pixels.items():
            keys = np.indices(seen.shape[:2]).reshape(2, -1).T + 1
            np.savetxt(self.folder / f"{name}.csv", np.c_[keys, seen.reshape(-1, 2)], "%g", ",")
        return {name: self.folder / f"{name}.csv" for name in pixels}


@pytest.fixture
def tank(tmp_path, request):
    return Tank(tmp_path, getattr(request, "param", "box"))
