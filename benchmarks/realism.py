"""Contrast, edge width, noise and bending of presets beside their real counterparts.

Both sides go through one estimator. It knows no labels, except over the seabed, where much else
changes too: there it looks in the fish's boxes, which for the real clip are model-labelled.
Simulated clips are first stored as H.264, as `shoal generate` stores them. Needs SHOAL_DATA.
"""

import os
import tempfile
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
from real_detection import LABELS, open_clip

from synth.datasets.generate import generate
from synth.render.stream import render_frames
from synth.scene.loading import load_scene
from tracking.formats.footage import Footage
from tracking.formats.images import read_image
from tracking.tables import BOX_COLUMNS

DATA = Path(os.environ["SHOAL_DATA"])
LEAST_DIFFERENCE, LEAST_AREA = 10, 60  # grey levels; px
BODY_DIFFERENCE, SINGLE = 22, (0.65, 1.35)  # grey levels; area over that of the median blob
SEEDS = range(3)
SQRT_TAU = np.sqrt(2 * np.pi)


def blob_figures(differences: np.ndarray, slopes: np.ndarray) -> tuple[float, float]:
    """Contrast (share of 255) and edge width (Gaussian σ, px), from the pixels of one fish."""
    peak = np.percentile(differences, 90)
    contrast = np.sqrt(np.mean(differences[differences >= peak / 2] ** 2)) / 255
    return contrast, peak / max(np.percentile(slopes, 90), 1e-6) / SQRT_TAU


def fish_figures(differences: list[np.ndarray]) -> dict[str, float]:
    """The medians over all blobs."""
    figures = []
    for difference in differences:
        slope = np.hypot(*np.gradient(difference))
        found = cv2.GaussianBlur(difference, (5, 5), 1) > LEAST_DIFFERENCE
        _, blobs, stats, _ = cv2.connectedComponentsWithStats(found.view(np.uint8))
        for blob in 1 + np.flatnonzero(stats[1:, cv2.CC_STAT_AREA] >= LEAST_AREA):
            figures.append(blob_figures(difference[blobs == blob], slope[blobs == blob]))
    return dict(zip(("contrast", "edge_px"), np.median(figures, axis=0), strict=True))


def changes(footage: Footage, numbers: list[int]) -> np.ndarray:
    """(frames, height, width) distances from the median of those frames."""
    frames = np.float32([cv2.cvtColor(f, cv2.COLOR_RGB2GRAY) for _, f in footage.pick(numbers)])
    return np.abs(frames - np.median(frames, axis=0))


def noise(differences: np.ndarray) -> float:
    calm = differences[:, ::3, ::3][differences[:, ::3, ::3] < LEAST_DIFFERENCE / 2]
    return np.sqrt(np.mean(calm**2))


def arena_figures(footage: Footage) -> dict[str, float]:
    """Fish are what differs from the median frame. A bent one fills less of its convex hull."""
    differences = changes(footage, list(range(1, footage.count, 5)))
    shapes = []
    for difference in differences:
        body = cv2.GaussianBlur(difference, (3, 3), 0) > BODY_DIFFERENCE
        outlines, _ = cv2.findContours(
            body.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE
        )
        shapes += [(cv2.contourArea(o), cv2.contourArea(cv2.convexHull(o))) for o in outlines]
    areas, hulls = np.array([shape for shape in shapes if shape[0] > LEAST_AREA]).T
    single = np.digitize(areas / np.median(areas), SINGLE) == 1
    fills = {f"fill_{p}%": np.percentile((areas / hulls)[single], p) for p in (50, 10, 1)}
    return {**fish_figures(list(differences[::7])), "noise": noise(differences), **fills}


def sea_figures(footage: Footage, labels: pd.DataFrame) -> dict[str, float]:
    """Each labelled fish is the stronger change in its box, however faint."""
    numbers = sorted(set(labels["frame"]))
    differences = changes(footage, numbers)
    plain = labels[(labels["faint"] == 0) & (labels[["width", "height"]].min(axis=1) > 8)]
    figures = []
    for frame, left, top, width, height in plain[["frame", *BOX_COLUMNS]].to_numpy(int).clip(0):
        box = differences[numbers.index(frame), top : top + height, left : left + width]
        fish = cv2.GaussianBlur(box, (5, 5), 1) >= min(LEAST_DIFFERENCE, np.median(box))
        figures.append(blob_figures(box[fish], np.hypot(*np.gradient(box))[fish]))
    contrast, edge = np.median(figures, axis=0)
    return {"contrast": contrast, "edge_px": edge, "noise": noise(differences)}


def simulated(preset: str, seed: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        sequence = generate(load_scene(preset, seed=seed), Path(folder) / "clip")
        if preset == "shallow-top":
            return arena_figures(sequence.footage["main"])
        labels = sequence.truth().views["main"].query("frame % 5 == 0")
        return sea_figures(sequence.footage["main"], labels)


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
    real = {
        "shallow-top": arena_figures(open_clip("test_A")),
        "brackish": sea_figures(open_clip("school"), pd.read_csv(LABELS)),
    }
    for preset, figures in real.items():
        rows[preset, "real"] = figures
        rows[preset, "simulated"] = pd.DataFrame(simulated(preset, seed) for seed in SEEDS).mean()
    print(pd.DataFrame(rows).T.round(2).to_string())


if __name__ == "__main__":
    main()
