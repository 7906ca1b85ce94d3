"""Results and truth, exported apart, agree on names and image ids."""

import json
import shutil
import tomllib

import pytest

from synth.datasets.dataset import make_dataset
from synth.datasets.exports.export import describe, export
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.jsonfile import write_json
from tracking.formats.tracks import read_tracks, write_tracks
from tracking.provenance import provenance
from tracking.sequence import Sequence
from tracking.tables import Tracks

pytestmark = pytest.mark.filterwarnings("error::tracking.errors.ShoalWarning")


@pytest.fixture(scope="module")
def uneven(crowded, tmp_path_factory):
    """Sequences of several lengths, in splits that interleave, with the seed of `dataset`."""
    folder = tmp_path_factory.mktemp("made") / "set"
    overrides = {"frames": {"cycle": [2, 3]}}
    make_dataset(crowded, folder, 4, overrides=overrides, stride=2, images="jpg", workers=1)
    index = json.loads((folder / "dataset.json").read_text())
    for entry, split in zip(index["sequences"], ("val", "train", "val", "train"), strict=True):
        entry["split"] = split
    write_json(folder / "dataset.json", index)
    return folder


def perfect_result(sequence, folder, camera=None, *, recorded=True):
    """The truth as a result: of the whole sequence, or of one camera's pictures by themselves."""
    opened, tracks = Sequence.open(sequence / (camera or "")), read_tracks(sequence)
    write_tracks(Tracks(None, {"main": tracks.views[camera]}) if camera else tracks, folder)
    run = {"input": opened.path.name, "cameras": opened.cameras, "frames": opened.frames}
    run |= {"provenance": provenance(opened, opened.cameras)} if recorded else {}
    write_json(folder / "run.json", run | {"tracker": "default"})


def assert_matches(truth, results, splits):
    """Every picture that has results has all its true boxes among them."""
    assert sorted(path.stem for path in results.glob("[!.]*.json")) == splits
    for split in splits:
        labels = json.loads((truth / "annotations" / f"{split}.json").read_text())
        found = json.loads((results / f"{split}.json").read_text())
        images = {entry["image_id"] for entry in found}
        true = {
            (e["image_id"], *e["bbox"]) for e in labels["annotations"] if e["image_id"] in images
        }
        assert images <= {image["id"] for image in labels["images"]}
        assert true and true <= {(entry["image_id"], *entry["bbox"]) for entry in found}


@pytest.mark.parametrize(
    ("tracked", "splits"),
    [
        ({"morning": (2, None), "evening": (4, None)}, ["train"]),
        ({"only": (4, None)}, ["train"]),
        ({"a/test/x": (3, None), "b": (4, "front"), "c": (2, "top")}, ["train", "val"]),
    ],
)
def test_ids_hold_for_any_folders_subset_split_and_camera(uneven, tmp_path, tracked, splits):
    for name, (number, camera) in tracked.items():
        perfect_result(uneven / f"sequences/{number:06d}", tmp_path / "results" / name, camera)
    for format in ("coco", "mot"):
        export(uneven, tmp_path / format, format, boxes="full")
        export(tmp_path / "results", tmp_path / f"{format}-found", format, boxes="full")
    assert_matches(tmp_path / "coco", tmp_path / "coco-found", splits)
    for file in tmp_path.glob("mot-found/trackers/*/default/data/*.txt"):
        assert (tmp_path / "mot" / file.parents[2].name / file.stem).is_dir()


def test_a_result_of_unknown_place_says_so_and_takes_its_ids_from_the_truth(uneven, tmp_path):
    export(uneven, tmp_path / "truth", "coco", boxes="full")
    for name, number in (("morning", 2), ("evening", 4)):
        perfect_result(uneven / f"sequences/{number:06d}", tmp_path / "old" / name, recorded=False)
    moved = shutil.copytree(uneven / "sequences/000003", tmp_path / "000003")
    perfect_result(moved, tmp_path / "moved")
    for source in ("moved", "old"):
        with pytest.warns(ShoalWarning, match="cannot be known"):
            export(tmp_path / source, tmp_path / "out", "coco", boxes="full", overwrite=True)
        assert "cannot be known" in (tmp_path / "out/export.toml").read_text()
    assert_matches(tmp_path / "truth", tmp_path / "out", ["train"])
    some = [tmp_path / "old/evening", tmp_path / "moved"]
    export(some, tmp_path / "exact", "coco", truth=tmp_path / "truth")
    assert_matches(tmp_path / "truth", tmp_path / "exact", ["train", "val"])
    with pytest.raises(ShoalError, match="no clip"):
        export(some, tmp_path / "none", "coco", truth=tmp_path / "truth/annotations/val.json")


def test_two_results_of_one_clip_are_refused(uneven, tmp_path):
    perfect_result(uneven / "sequences/000002", tmp_path / "results/a")
    perfect_result(uneven / "sequences/000002", tmp_path / "results/b", "front")
    with pytest.raises(ShoalError, match="same clip"):
        export(tmp_path / "results", tmp_path / "out", "coco")


def test_several_datasets_lose_no_picture_and_their_results_match(dataset, uneven, tmp_path):
    export([dataset, uneven], tmp_path / "coco", "coco", boxes="full")
    export([uneven, dataset], tmp_path / "mot", "mot")
    images = json.loads((tmp_path / "coco/annotations/train.json").read_text())["images"]
    assert len({image["id"] for image in images}) == len(images)
    assert len(list(tmp_path.glob("coco/images/train/*"))) == len(images)
    assert len(list(tmp_path.glob("mot/Shoal-*/*"))) == 16
    for name, source in (("a", uneven), ("b", dataset)):
        perfect_result(source / "sequences/000002", tmp_path / "results" / name)
    export(tmp_path / "results", tmp_path / "found", "coco", boxes="full")
    assert_matches(tmp_path / "coco", tmp_path / "found", ["train"])
    export(tmp_path / "results/a", tmp_path / "one", "coco", truth=tmp_path / "coco")
    assert_matches(tmp_path / "coco", tmp_path / "one", ["train"])


def test_separate_exports_share_no_picture_name_and_repeats_are_left_out(dataset, uneven, tmp_path):
    export(dataset, tmp_path / "a", "yolo")
    with pytest.warns(ShoalWarning, match="left out: 4"):
        export([uneven, uneven], tmp_path / "b", "yolo")
    first, second = ({p.name for p in tmp_path.glob(f"{n}/images/*/*")} for n in "ab")
    assert (len(first), len(second)) == (32, 20) and not first & second


def test_an_export_says_which_boxes_it_holds(uneven, tmp_path):
    export(uneven, tmp_path / "coco", "coco")
    export(uneven, tmp_path / "yolo", "yolo", boxes="full")
    info = json.loads((tmp_path / "coco/annotations/val.json").read_text())["info"]
    assert info["boxes"] == "visible" and "visible boxes" in describe(tmp_path / "coco")[0]
    assert "boxes: full" in (tmp_path / "yolo/data.yaml").read_text()
    perfect_result(uneven / "sequences/000002", tmp_path / "result")
    with pytest.warns(ShoalWarning, match="Results hold full boxes"):
        export(tmp_path / "result", tmp_path / "found", "coco")
    assert tomllib.loads((tmp_path / "found/export.toml").read_text())["boxes"] == "full"
