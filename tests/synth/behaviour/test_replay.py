import numpy as np
import pandas as pd
import pytest

from synth.behaviour.replay import fit_to_recording
from synth.render.stream import render_frames
from synth.scene.loading import load_scene
from tracking.errors import ShoalError, ShoalWarning

SMALL = {"cameras.top.size": [169, 95], "cameras.front.size": [169, 95]}


def circles(fps=60, frames=120, ids=(1, 2)):
    """Fish that circle the tank's middle at 6 cm/s, on a radius of 5 cm."""
    frame, number = (axis.ravel() for axis in np.meshgrid(np.arange(1, frames + 1), ids))
    angle = 1.2 * (frame - 1) / fps + number
    x, y = 14.5 + 5 * np.cos(angle), 14.5 + 5 * np.sin(angle)
    return pd.DataFrame({"frame": frame, "id": number, "x": x, "y": y, "z": 7.0})


def saved(table, folder):
    table.to_csv(folder / "tracks.csv", index=False)
    return {"behaviour.replay": str(folder / "tracks.csv")}


def rendered_heads(scene):
    frames = render_frames(scene, images=False, threads=1)
    return np.array(
        [(f.number, i, *head) for f in frames for i, head in zip(f.ids, f.heads, strict=True)]
    )


@pytest.mark.parametrize("fps", [7, 25, 60, 90, 120])
def test_rendered_heads_are_the_recorded_ones_gaps_included(tmp_path, fps):
    table = circles(fps, frames=min(fps + 8, 100)).sort_values(["frame", "id"])
    table[["x", "y", "z"]] += np.random.default_rng(0).normal(0, 0.02, (len(table), 3))
    table = table[~((table["id"] == 2) & table["frame"].isin([1, 2, 5, 7, 8, 9]))]
    scene = load_scene("zebrafish-tank", SMALL | saved(table, tmp_path) | {"fps": fps})
    assert rendered_heads(fit_to_recording(scene)) == pytest.approx(table.to_numpy(), abs=1e-6)


def test_real_labels_replay(real_data):
    path = real_data / "3d-zef/ZebraFish-02/gt/gt.txt"
    scene = load_scene("zebrafish-tank", SMALL | {"behaviour.replay": str(path), "frames": 70})
    assert fit_to_recording(scene).frames == 900
    labels = pd.read_csv(path, header=None).sort_values([0, 1]).to_numpy()[:350, :5]
    heads = rendered_heads(fit_to_recording(scene, keep_frames=True))
    assert heads == pytest.approx(labels, abs=1e-6)


def test_the_body_trails_along_the_recorded_path(simulate, tmp_path):
    fish = simulate(1.5, saved(circles(), tmp_path) | {"fish.count": 2})
    outward = (fish.heads - (14.5, 14.5, 7)) / 5
    tangent = np.cross([0, 0, 1], outward)
    assert ((fish.headings * tangent).sum(axis=2) > np.cos(np.radians(8))).all()
    straight_tail = fish.spine[:, :, 0] + 15 * (fish.spine[:, :, 1] - fish.spine[:, :, 0])
    assert ((fish.spine[:, :, -1] - straight_tail) * outward).sum(axis=2).mean() < -0.05


def test_other_ids_are_renumbered_aloud(simulate, tmp_path):
    with pytest.warns(ShoalWarning, match="ids 0 to 7 become 1 to 2"):
        simulate(0.1, saved(circles(ids=(0, 7)), tmp_path) | {"fish.count": 2})


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (circles().assign(frame=lambda t: t["frame"] - 1), {}, "frame 0"),
        (circles().assign(x=lambda t: 10 * t["x"]), {}, "Give centimetres"),
        (pd.concat([circles(), circles()]), {}, "already has a row"),
        (circles().drop(columns="z"), {}, "no 3D tracks"),
        (circles(), {"fish.count": 3}, "2 ids and the scene 3"),
        (circles(), {"behaviour.occlusion": 0.3}, "cannot be steered"),
    ],
)
def test_a_recording_that_does_not_fit_is_refused(simulate, tmp_path, table, settings, message):
    with pytest.raises(ShoalError, match=message):
        simulate(0.1, saved(table, tmp_path) | {"fish.count": 2} | settings)
