"""Three painted fish in lanes. They meet and part again, where motion would have them cross."""

import numpy as np
import pandas as pd

from tests.painted import cover
from tracking.formats.video import VideoWriter

FRAMES, SIZE = 120, (420, 160)


class Recording:
    """The fish, from the top down, with these lengths. It serves as footage."""

    path, fps, count, size, lost = "memory", 30.0, FRAMES, SIZE, np.empty(0, int)
    meetings = (41, 86)
    """The frames in which the upper two meet, and the lower two."""

    def __init__(self, lengths, light=1.0):
        time = np.arange(1, FRAMES + 1)
        upper, lower = (np.maximum(20 - np.abs(time - at), 0) for at in self.meetings)
        self.y = np.array([40 + upper, 80 - upper + lower, 120 - lower], float)
        self.x, self.lengths = 55 + 3.0 * time, np.array(lengths, float)
        rng, self.images = np.random.default_rng(int(100 * light)), []
        for x, ys in zip(self.x, self.y.T, strict=True):
            fish = [cover((x, y), 0, size, SIZE) for y, size in zip(ys, lengths, strict=True)]
            image = 180 * light * (1 - 0.6 * np.max(fish, axis=0))
            self.images.append((image + 2 * rng.standard_normal(image.shape)).astype(np.uint8))

    def planes(self):
        return ((image,) for image in self.images)

    def sample(self, count):
        return ((image,) for image in self.images[:: FRAMES // count])

    def write(self, path):
        with VideoWriter(path, SIZE, self.fps) as writer:
            for image in self.images:
                writer.write(image)
        return path

    def truth(self):
        x, y, length = self.x.repeat(3), self.y.T.ravel(), np.tile(self.lengths, FRAMES)
        keys = {"frame": np.arange(FRAMES).repeat(3) + 1, "id": np.tile([1, 2, 3], FRAMES)}
        box = {"left": x - 0.92 * length, "top": y - 4, "width": length, "height": 8.0}
        return pd.DataFrame(keys).assign(x=x, y=y, **box, source="all_views", confidence=1.0)

    def detections(self):
        return self.truth().drop(columns=["id", "source"])

    def crossing_over(self):
        """The tracks of a tracker that takes each meeting for a crossing."""
        view = self.truth()
        ids = np.array([[1, 2, 3], [2, 1, 3], [2, 3, 1]])
        view["id"] = ids[np.searchsorted(self.meetings, view["frame"]), view["id"] - 1]
        return view.sort_values(["frame", "id"], ignore_index=True)

    def share_right(self, view):
        """The share of the rows that lie on the fish on which their track starts."""
        starts = view[view["frame"] == 1].sort_values("y")["id"].tolist()
        true = self.y[view["id"].map(starts.index), view["frame"] - 1]
        return np.mean(np.abs(view["y"] - true) < 3)
