import json
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from cli import app
from synth.datasets import splits
from synth.datasets.dataset import make_dataset
from synth.datasets.plan import Plan
from synth.datasets.samples import Samples
from synth.datasets.stored import StoredSequence
from synth.render.stream import render_frames
from synth.scene.cameras import build_rig
from synth.scene.loading import load_recipe
from tracking.errors import ShoalError


def index_of(folder):
    return json.loads((folder / "dataset.json").read_text())


def test_each_sequence_has_its_own_draw_and_one_split(dataset):
    entries = index_of(dataset)["sequences"]
    assert [entry["split"] for entry in entries] == ["train", "train", "val", "test"]
    records = [StoredSequence(dataset / "sequences" / e["name"]).description for e in entries]
    assert len({record.scene["sensor"]["gain"] for record in records}) == 4
    lengths = [animal.length for record in records for animal in record.animals]
    assert len(set(lengths)) == len(lengths)


@pytest.mark.slow
def test_two_workers_killed_midway_resume_to_the_same_bytes(crowded, dataset, contents, tmp_path):
    out = tmp_path / "set"
    command = ["dataset", crowded, "--out", out, "--sequences", "4", "--workers", "2"]
    with subprocess.Popen([Path(sys.executable).with_name("shoal"), *command]) as run:
        while run.poll() is None and not any(out.glob("sequences/*")):
            time.sleep(0.002)
        run.kill()
    finished = {path: path.stat().st_mtime_ns for path in out.glob("sequences/*/top.mp4")}
    assert finished and not (out / "dataset.json").exists()
    make_dataset(crowded, out, 4, workers=1)
    assert contents(out) == contents(dataset)
    assert all(path.stat().st_mtime_ns == written for path, written in finished.items())


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_bytes(crowded, dataset, contents, tmp_path):
    distributed = pytest.importorskip("distributed")
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **place) as cluster:
        make_dataset(crowded, tmp_path / "set", 4, scheduler=cluster.scheduler_address)
    assert contents(tmp_path / "set") == contents(dataset)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"overrides": {"seed": 1}}, "seed was 0 and is now 1"),
        ({"overrides": {"frames": 5}}, "frames was 4 and is now 5"),
        ({"overrides": {"fish.count": {"range": [5, 8]}}}, "fish.count.range"),
        ({"overrides": {"water.bubbles": 2}}, "water.bubbles was unset"),
        ({"images": "jpg"}, "images"),
        ({"stride": 2}, "stride"),
    ],
)
def test_resuming_with_other_settings_is_refused_by_name(crowded, dataset, change, named):
    with pytest.raises(ShoalError, match=named):
        make_dataset(crowded, dataset, 4, **change)


def test_a_deleted_sequence_is_the_only_one_made_again(crowded, dataset, contents, tmp_path):
    out, said = shutil.copytree(dataset, tmp_path / "moved"), []
    shutil.rmtree(out / "sequences" / "000003")
    make_dataset(crowded, out, 4, say=said.append)
    assert contents(out) == contents(dataset)
    assert said[0].startswith("3 of 4") and re.match(r"Estimate for 1 sequence: .* MB of", said[1])


def test_the_recorded_command_makes_a_balanced_set_again(crowded, contents, tmp_path, monkeypatch):
    overrides = {"seed": 4, "frames": 3, "description": "<b>it's</b>", "fps": {"choice": [20]}}
    options = {"images": "none", "stride": 2, "split": (2, 0, 1), "balance": True}
    make_dataset(crowded, tmp_path / "set", 3, overrides=overrides, workers=1, **options)
    index = index_of(tmp_path / "set")
    ranked = sorted(index["sequences"], key=lambda entry: -entry["motcom"])
    assert [entry["split"] for entry in ranked] == ["train", "test", "train"]
    assert "<b>it" not in (tmp_path / "set" / "card.html").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    words = [*shlex.split(index["command"])[1:], "--workers", "1"]
    assert CliRunner().invoke(app, words, catch_exceptions=False).exit_code == 0
    assert contents(tmp_path / "again") == contents(tmp_path / "set")


def test_sequences_without_animals_can_be_balanced(crowded, tmp_path):
    empty = {"fish.count": 0, "frames": 1}
    make_dataset(crowded, tmp_path, 2, overrides=empty, images="none", balance=True, workers=1)
    assert [entry["motcom"] for entry in index_of(tmp_path)["sequences"]] == [0, 0]


def test_a_scene_that_cannot_be_rendered_leaves_no_dataset(crowded, tmp_path):
    blind = {"cameras.top.look_at": [6, 5, -90]}
    with pytest.raises(ShoalError, match="sees no water"):
        make_dataset(crowded, tmp_path / "a" / "set", 2, overrides=blind, workers=1)
    assert not list(tmp_path.iterdir())


def test_a_stride_keeps_every_nth_frame(crowded):
    all_frames = render_frames(Plan(load_recipe(crowded, {"frames": 7})).scene(0), images=False)
    strided = render_frames(Plan(load_recipe(crowded, {"frames": 3}), 3).scene(0), images=False)
    expected = [frame.heads for frame in all_frames][::3]
    np.testing.assert_allclose([frame.heads for frame in strided], expected, atol=1e-9)


def test_brackish_mot_has_fifty_sequences_of_each_environment():
    scenes = list(map(Plan(load_recipe("brackish-mot")).scene, range(400)))
    kinds = Counter((s.sea.turbidity, s.sea.background, s.sea.distractors) for s in scenes)
    assert list(kinds.values()) == [50] * 8
    assert {(s.frames, s.fps) for s in scenes} == {(150, 15)}
    assert (min(s.fish.count for s in scenes), max(s.fish.count for s in scenes)) == (4, 50)


@pytest.mark.parametrize("preset", ["random-tank", "random-turbid"])
def test_the_cameras_of_every_draw_look_at_the_middle_of_the_water(preset):
    for scene in map(Plan(load_recipe(preset)).scene, range(30)):
        for camera in build_rig(scene).cameras.values():
            x, _ = camera.project(np.mean(scene.bounds, axis=0)[None])[0]
            assert 0.2 < x / camera.lens.width < 0.8


def test_the_balanced_split_is_brackishmots():
    ranks = splits.balanced(list(range(100, 0, -1)), splits.split_shares((80, 0, 20)))
    assert [rank for rank, split in enumerate(ranks, 1) if split == "test"] == [*range(2, 100, 5)]


@given(st.integers(3, 500), st.tuples(*[st.integers(1, 100)] * 3))
def test_splits_have_their_shares_and_none_is_empty(count, proportions):
    shares = splits.split_shares(proportions)
    sizes = splits.split_sizes(count, shares)
    assert sum(sizes) == count and min(sizes) >= 1
    assert np.abs(np.multiply(shares, count) - sizes).max() < 2


def test_samples_are_the_datasets_frames_and_write_nothing(crowded, dataset, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch.utils.data", None)  # as if PyTorch were not installed
    monkeypatch.chdir(tmp_path)
    samples = [s for s in Samples(crowded, 2) if (s["sequence"], s["camera"]) == (2, "top")]
    shots = StoredSequence(dataset / "sequences" / "000002").shots("top")
    for sample, shot in zip(samples, shots, strict=True):
        assert sample["image"].shape == (128, 192, 3)
        assert sample["boxes"].tolist() == [list(mark.box) for mark in shot.marks]
    assert not list(tmp_path.iterdir())


def test_the_workers_of_a_data_loader_yield_each_sample_once(crowded):
    loading = pytest.importorskip("torch.utils.data")
    samples = Samples(crowded, 3, overrides={"frames": 2})

    def summary(stream):
        return sorted(
            (s["sequence"], s["frame"], s["camera"], int(s["image"].sum())) for s in stream
        )

    alone = summary(samples)
    assert len(alone) == 12
    assert summary(loading.DataLoader(samples, batch_size=None, num_workers=2)) == alone
