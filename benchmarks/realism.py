"""Contrast, edge width and noise of presets beside their real counterparts.

Both sides go through one estimator that knows no labels. Simulated clips are first stored as
H.264, as `shoal generate` stores them. Needs SHOAL_DATA.
"""

import os
import tempfile
from pathlib import Path

import cv2
import numpy as np
import pandas as pd

from synth.datasets.generate import generate
from synth.render.stream import render_frames
from synth.scene.loading import load_scene
from tracking.formats.footage import open_footage
from tracking.formats.images import read_image

DATA = Path(os.environ["SHOAL_DATA"])
CLIPS = {
    "shallow-top": "idtrackerai-zebrafish/test_A.avi",
    "brackish": "limfjord-turbid/fish_test1.mp4",
}
LEAST_DIFFERENCE, LEAST_AREA = 10, 60  # grey levels; px
SQRT_TAU = np.sqrt(2 * np.pi)


def fish_figures(differences: list[np.ndarray]) -> dict[str, float]:
    """Median contrast (share of 255) and edge width (Gaussian σ, px) of the blobs."""
    contrasts, widths = [], []
    for difference in differences:
        slope = np.hypot(*np.gradient(difference))
        found = cv2.GaussianBlur(difference, (5, 5), 1) > LEAST_DIFFERENCE
        count, blobs, stats, _ = cv2.connectedComponentsWithStats(found.view(np.uint8))
        for blob in range(1, count):
            if stats[blob, cv2.CC_STAT_AREA] >= LEAST_AREA:
                inside = blobs == blob
                peak = np.percentile(difference[inside], 90)
                body = inside & (difference > peak / 2)
                contrasts.append(np.sqrt(np.mean(difference[body] ** 2)) / 255)
                widths.append(peak / max(np.percentile(slope[inside], 90), 1e-6) / SQRT_TAU)
    return {"contrast": np.median(contrasts), "edge_px": np.median(widths)}


def clip_figures(path: Path) -> dict[str, float]:
    """Fish are what differs from the median frame; noise is the scatter around it elsewhere."""
    footage = open_footage(path)
    frames = np.float32(list(footage.frames(grey=True, step=max(footage.count // 15, 1))))
    differences = np.abs(frames - np.median(frames, axis=0))
    calm = differences[:, ::3, ::3][differences[:, ::3, ::3] < LEAST_DIFFERENCE / 2]
    return {**fish_figures(list(differences)), "noise": np.sqrt(np.mean(calm**2))}


def darker_than_around(picture: np.ndarray) -> np.ndarray:
    """For a single picture, with the bright rings drawn on the real one left out."""
    grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
    drawn = cv2.dilate((np.ptp(picture, axis=2) > 70).view(np.uint8), np.ones((7, 7), np.uint8))
    return np.maximum(np.float32(cv2.medianBlur(grey, 61)) - grey, 0) * (1 - drawn)


def tank_figures() -> dict[tuple[str, str], dict[str, float]]:
    """3D-ZeF has one picture here, at half size: compare the windows that hold its fish."""
    real = read_image(DATA / "look/3d-zef-front-and-top.jpg")
    windows = {"front": real[215:330, 370:560], "top": real[160:490, 1720:2100]}
    frames = list(render_frames(load_scene("zebrafish-tank", {"frames": 600}), stride=100))
    rows = {}
    for camera, window in windows.items():
        crops = []
        for view in (frame.views[camera] for frame in frames):
            half = cv2.resize(view.image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
            dark = darker_than_around(half)
            for left, top, width, height in (np.int32(label.box) // 2 for label in view.labels):
                crops.append(
                    dark[max(top - 4, 0) : top + height + 4, max(left - 4, 0) : left + width + 4]
                )
        rows[f"zebrafish-tank {camera}", "real"] = fish_figures([darker_than_around(window)])
        rows[f"zebrafish-tank {camera}", "simulated"] = fish_figures(crops)
    return rows


def main() -> None:
    rows = tank_figures()
    for preset, real in CLIPS.items():
        rows[preset, "real"] = clip_figures(DATA / real)
        with tempfile.TemporaryDirectory() as folder:
            sequence = generate(load_scene(preset, {"frames": 120}), Path(folder) / "clip")
            rows[preset, "simulated"] = clip_figures(sequence.footage["main"].path)
    print(pd.DataFrame(rows).T.round(2).to_string())


if __name__ == "__main__":
    main()
