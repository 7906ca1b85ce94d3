import numpy as np
import pandas as pd
import pytest

from synth.stress.detections import simulate_detections
from tracking.formats.tracks import read_detections, read_tracks
from tracking.metrics.evaluate import evaluate
from tracking.tables import Tracks


def pair(gap, visibility=1.0, frames=3000):
    """Two resting fish, 100 px long, whose heads are `gap` apart."""
    table = pd.DataFrame({"frame": np.repeat(np.arange(1, frames + 1), 2), "id": [1, 2] * frames})
    table = table.assign(x=500.0, y=500.0 + gap * (table["id"] - 1), width=96.0, height=28.0)
    table = table.assign(left=500.0, top=table["y"] - 14, visibility=[1.0, visibility] * frames)
    return Tracks(views={"top": table})


def recall(truth):
    found = Tracks(views=simulate_detections(truth, fps=60))
    return evaluate(truth, found, radius_px=5)["top"]["recall"]


def test_close_heads_merge_and_hidden_fish_are_missed():
    assert recall(pair(200)) > 0.99
    assert recall(pair(3)) == pytest.approx(0.5, abs=0.04)
    assert recall(pair(200, visibility=0)) == pytest.approx(0.5, abs=0.01)
    assert recall(pair(200, visibility=0.2)) == pytest.approx(0.9, abs=0.05)


def test_detections_follow_the_seed_and_do_not_give_ids_away():
    first, again, other = (simulate_detections(pair(200), fps=60, seed=s)["top"] for s in (1, 1, 2))
    assert first.equals(again) and not first.equals(other) and "id" not in first
    assert (first.groupby("frame")["y"].first() < 600).mean() == pytest.approx(0.5, abs=0.1)


def test_they_fail_as_often_as_the_real_ones(real_data):
    folder = real_data / "3d-zef" / "ZebraFish-01"
    truth = read_tracks(folder)

    def rates(views):
        scores = evaluate(truth, Tracks(views=views)).values()
        return np.mean([[space["recall"], space["precision"]] for space in scores], axis=0)

    files = {"top": "camT.csv", "front": "camF.csv"}
    real = [
        rates({name: read_detections(folder / "det" / f"{kind}_{f}") for name, f in files.items()})
        for kind in ("yolov4", "yolox")
    ]
    assert rates(simulate_detections(truth, fps=60)) == pytest.approx(np.mean(real, 0), abs=0.01)
