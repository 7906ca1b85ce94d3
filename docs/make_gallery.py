"""Render the pictures of the README and the gallery into docs/images: all, or those named."""

import sys
from collections import deque
from pathlib import Path

import numpy as np

from synth.render.stream import render_frames
from synth.scene.loading import load_scene
from tracking.formats.images import resized, write_image

IMAGES = Path(__file__).parent / "images"
GALLERY = {
    "zebrafish-tank": "front",
    "brackish": "main",
    "stereo-above": "left",
    "backlit-bowl": "left",
    "cube-90fps": "top",
    "side-slab": "side",
    "shallow-top": "main",
    "random-turbid": "main",
    "stereo-housings": "left",
}


def pictures(preset: str, seconds: float = 2.0, **settings: object) -> dict[str, np.ndarray]:
    """Each camera's picture some seconds into a preset."""
    steps = round(seconds * load_scene(preset).fps)
    frames = render_frames(load_scene(preset, {"frames": steps + 1, **settings}), stride=steps)
    return {name: view.image for name, view in deque(frames, maxlen=1)[0].views.items()}


def contact_sheet(preset: str, rows: int, columns: int, height: int) -> np.ndarray:
    """The first frame of seeds 0, 1, 2 and so on, none left out."""
    scenes = (load_scene(preset, {"frames": 1}, seed=seed) for seed in range(rows * columns))
    tiles = [to_height(next(render_frames(scene)).views["main"].image, height) for scene in scenes]
    return np.vstack([np.hstack(tiles[row * columns :][:columns]) for row in range(rows)])


def to_height(image: np.ndarray, height: int) -> np.ndarray:
    return resized(image, (round(image.shape[1] * height / image.shape[0]), height))


def banner() -> np.ndarray:
    tank = pictures("zebrafish-tank", **{"fish.count": 10})
    strip = [tank["top"][:, 560:2140], tank["front"][:, 250:2450], pictures("brackish")["main"]]
    return np.hstack([to_height(part, 420) for part in strip])


def main(names: list[str]) -> None:
    for name in names or [*GALLERY, "random-world", "banner"]:
        if name == "banner":
            image, quality = banner(), 88
        elif name == "random-world":
            image, quality = contact_sheet(name, 8, 6, 180), 72
        else:
            image, quality = to_height(pictures(name)[GALLERY[name]], 450), 85
        write_image(IMAGES / f"{name}.jpg", image, quality)


if __name__ == "__main__":
    main(sys.argv[1:])
