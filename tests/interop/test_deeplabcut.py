"""The `dlc` export through DeepLabCut's own steps from labelled data to a training set."""

import pytest

from synth.datasets.dataset import make_dataset
from synth.datasets.exports.export import export


def test_deeplabcut_makes_a_training_set_of_the_project(tmp_path):
    deeplabcut = pytest.importorskip("deeplabcut")
    small = {"frames": 4, "cameras.front": None, "cameras.top.size": [338, 190]}
    counts = {"fish.count": {"choice": [2, 5]}}
    make_dataset("zebrafish-tank", tmp_path / "set", 3, overrides=small | counts, workers=1)
    export(tmp_path / "set", tmp_path / "project", "dlc")
    config = str(tmp_path / "project" / "config.yaml")
    deeplabcut.convertcsv2h5(config, userfeedback=False)
    deeplabcut.create_multianimaltraining_dataset(config, userfeedback=False)
    loader = deeplabcut.pose_estimation_pytorch.DLCLoader(config, shuffle=1)
    loaded = [loader.load_data(mode) for mode in ("train", "test")]
    assert sum(len(part["images"]) for part in loaded) == 12
    assert sum(len(part["annotations"]) for part in loaded) >= 24

    export(tmp_path / "set", tmp_path / "coco", "coco")
    coco = deeplabcut.pose_estimation_pytorch.COCOLoader(
        tmp_path / "coco", loader.model_config_path, test_json_filename=None
    )
    listed = len(coco.train_json["images"])
    assert listed and len(coco.load_data("train")["images"]) == listed
