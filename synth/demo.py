"""The whole loop in one call: simulate, render, track from the pixels alone, and score."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from synth.scene.scene import Scene
from tracking.metrics.evaluate import evaluate
from tracking.output import output_folder
from tracking.pipeline import track
from tracking.reports.page import Page
from tracking.reports.preview import Preview
from tracking.reports.scores import score_table
from tracking.reports.track_plots import paths_figure
from tracking.reports.tracks import add_overlays

FRAMES = {"zebrafish-tank": 180, "brackish": 90}
"""The presets, and how much of each is rendered."""

_COLUMNS = ["scene", "space", "HOTA", "MOTA", "IDF1", "IDSW", "FP", "FN", "error"]
NOTE = "error is the median distance of matched heads: cm in 3d, else pixels."


def run_demo(out: str | Path, *, overwrite: bool = False) -> pd.DataFrame:
    """Write a sequence and a result for each preset, and `report.html`. Return the scores."""
    page = Page("Shoal demo", "Simulated, rendered, tracked from the pixels alone, and scored")
    with output_folder(out, "demo", overwrite=overwrite) as folder:
        tables = [
            _run(name, load_scene(name, {"frames": frames}), folder, page)
            for name, frames in FRAMES.items()
        ]
        page.write(folder / "report.html")
    return pd.concat(tables, ignore_index=True)


def _run(name: str, scene: Scene, folder: Path, page: Page) -> pd.DataFrame:
    """Do one scene, add its section to `page`, and return its scores."""
    sequence = generate(scene, folder / name)
    truth = sequence.truth()
    assert truth is not None
    previews = {
        camera: Preview(footage, camera, scene.frames, scene.fps)
        for camera, footage in sequence.footage.items()
    }
    fish = scene.fish.count if scene.tank else None  # in the sea they come and go
    result = folder / f"{name}-tracks"
    tracks = track(replace(sequence, footage=dict(previews)), result, fish=fish, truth=truth)
    scores = score_table(evaluate(truth, tracks)).assign(scene=name).reindex(columns=_COLUMNS)

    page.heading(name).text(f"{scene.description}.").table(scores.drop(columns="scene"), NOTE)
    stills = [next(footage.frames()) for footage in sequence.footage.values()]
    page.images(stills, [f"{camera}, frame 1" for camera in sequence.footage], width=1400)
    add_overlays(page, tracks, truth, previews, scene.fps)
    if tracks.world is not None and len(tracks.world):
        page.figure(paths_figure(tracks.world, truth.world, scene.fps), "3D tracks and the truth.")
    counted = f" --fish {fish}" if fish else ""
    page.text("To do the same by hand:").code(
        f"shoal generate {name} --out {name} --frames {scene.frames}\n"
        f"shoal track {name} --out {result.name}{counted}\n"
        f"shoal evaluate {name} {result.name}"
    )
    return scores
