import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.images import write_image
from tracking.reid import cache, photo_features, photos
from tracking.reid.identify import identify
from tracking.reports.reid import write_identification


@pytest.mark.parametrize("method", ["default", "rootsift", "sift", "orb"])
def test_sorted_photos_are_scored(catalogue, method):
    summary = identify(catalogue, method=method).summary()
    assert (summary["photos"], summary["individuals"]) == (6, 3)
    assert summary["rank1"] == summary["mAP"] == summary["precision"] == 1


def test_loose_photos_are_grouped(catalogue, tmp_path, view):
    loose = tmp_path / "loose"
    loose.mkdir()
    for path in catalogue.glob("*/*"):
        shutil.copy2(path, loose)
    write_image(loose / "stray.png", view(9)[0])
    result = identify(loose)
    pairs = [[f"{name}1.png", f"{name}2.png"] for name in ("ada", "bo", "cy")]
    assert result.summary()["groups"] == [*pairs, ["stray.png"]]
    assert result.summary()["rank1"] is None
    write_identification(result, tmp_path)
    assert pd.read_csv(tmp_path / "groups.csv")["group"].tolist() == [1, 1, 2, 2, 3, 3, 4]


def test_a_slanted_query_is_found_and_its_matches_are_true(catalogue, tmp_path, view):
    image, to_query = view(1, turn=130, squeeze=1.8)
    write_image(tmp_path / "known.png", image)
    write_image(tmp_path / "stranger.png", view(7)[0])
    result = identify(catalogue, query=[tmp_path / "known.png", tmp_path / "stranger.png"])
    assert result.answers["answer"].tolist() == ["bo", "new individual"]
    here, there = result.matched_points(0, 2)
    to_gallery = view(1)[1]
    on_coat = np.linalg.solve(to_gallery[:, :2], (there - to_gallery[:, 2]).T).T
    error = on_coat @ to_query[:, :2].T + to_query[:, 2] - here
    assert len(error) > 50
    assert np.abs(np.median(error, axis=0)).max() < 0.25


def test_a_query_inside_the_gallery_does_not_find_itself(catalogue):
    answers = identify(catalogue, query=catalogue / "cy" / "cy1.png").answers
    assert answers["candidate"].tolist() == ["cy/cy2.png"]


def test_only_new_edited_or_damaged_entries_are_described(catalogue, view, monkeypatch):
    identify(catalogue)
    read = []
    monkeypatch.setattr(
        photo_features,
        "read_animal",
        lambda photo: read.append(photo.name) or photos.read_animal(photo),
    )
    write_image(catalogue / "ada" / "added.png", view(0, 70)[0])
    write_image(catalogue / "bo" / "bo1.png", view(1, 70)[0])
    (catalogue / "cy" / "cy1.png").rename(catalogue / "cy" / "moved.png")
    entry = cache.entry_for(photos.find_photos(catalogue / "cy" / "cy2.png")[0], "default")
    entry.write_bytes(entry.read_bytes()[:-9])
    assert identify(catalogue).summary()["mAP"] == 1
    assert sorted(read) == ["ada/added.png", "bo/bo1.png", "cy/cy2.png"]


def test_files_of_one_size_date_and_start_are_told_apart(tmp_path):
    for level in (1, 2):
        (tmp_path / str(level)).write_bytes(bytes(200_000) + bytes([level]) * 200_000)
        os.utime(tmp_path / str(level), (0, 0))
    assert cache.fingerprint(tmp_path / "1") != cache.fingerprint(tmp_path / "2")


def test_a_cache_that_cannot_be_written_costs_only_time(catalogue, monkeypatch):
    monkeypatch.setenv("SHOAL_CACHE", os.devnull)
    assert identify(catalogue, method="orb").summary()["rank1"] == 1


def test_photos_as_people_save_them(catalogue, view):
    image, folder = view(0)[0], catalogue / "ada"
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(image)).save(folder / "TURNED.JPG", exif=exif, quality=95)
    Image.fromarray(image[..., 0]).save(folder / "grå fisk 魚.png")
    Image.fromarray(image[..., 0].astype(np.uint16) * 257).save(folder / "deep.TIF")
    Image.fromarray(image).convert("RGBA").save(folder / "alpha.png")
    write_image(folder / "blank.png", np.full_like(image, 200))
    write_image(folder / "tiny.png", image[:4, :4])
    for name in ("broken.jpg", "phone.HEIC", "._ada1.png", "notes.txt"):
        (folder / name).write_bytes(b"not a photo")
    with pytest.warns(ShoalWarning) as caught:
        result = identify(catalogue)
    skipped = ["blank.png", "broken.jpg", "phone.HEIC", "tiny.png"]
    assert list(result.gallery.skipped) == [f"ada/{name}" for name in skipped]
    assert all(name in str(w.message) for name, w in zip(skipped, caught, strict=True))
    assert (result.summary()["photos"], result.summary()["mAP"]) == (10, 1)
    names = result.gallery.names.tolist()
    here, there = result.matched_points(names.index("ada/TURNED.JPG"), names.index("ada/ada1.png"))
    assert np.median(np.abs(here - there)) < 0.5


@pytest.mark.parametrize("by", ["box", "mask"])
def test_a_box_or_mask_picks_one_of_two_animals(catalogue, tmp_path, view, by):
    folder = tmp_path / "new"
    folder.mkdir()
    write_image(folder / "two.png", np.hstack([view(0)[0], view(2)[0]]))
    if by == "box":
        (folder / "boxes.csv").write_text("Photo;left;top;width;height\ntwo.png;128;0;128;128\n")
    else:
        mask = np.zeros((128, 256), np.uint8)
        mask[:, 128:] = 1
        write_image(folder / "two.mask.png", mask)
    result = identify(catalogue, query=folder)
    assert set(result.candidates.query("same")["individual"]) == {"cy"}
    here, there = result.matched_points(0, 4)
    assert np.median(here - there, axis=0) == pytest.approx([128, 0], abs=0.1)


def test_a_learned_metric_takes_its_threshold_from_the_gallery(catalogue, tmp_path):
    shutil.copytree(catalogue, tmp_path / "train")
    result = identify(catalogue, method="elf", metric="dns", train=tmp_path / "train")
    assert result.summary()["recall"] == result.summary()["precision"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "rootsif"}, "Did you mean 'rootsift'"),
        ({"method": "superpoint"}, "--weights"),
        ({"weights": "a.pth"}, "takes no weights"),
        ({"metric": "xqda"}, "elf or lomo"),
        ({"method": "lomo", "metric": "xqda"}, "--train"),
        ({"threshold": float("nan")}, "finite"),
        ({"query": "absent.jpg"}, "absent.jpg does not exist"),
    ],
)
def test_mistakes_are_named(catalogue, options, message):
    with pytest.raises(ShoalError, match=message):
        identify(catalogue, **options)


def test_too_few_or_too_many_photos(catalogue, tmp_path, monkeypatch):
    (tmp_path / "empty").mkdir()
    with pytest.raises(ShoalError, match="holds no photos"):
        identify(tmp_path / "empty")
    (catalogue / "ada" / "ada2.png").unlink()
    with pytest.raises(ShoalError, match="at least 2 usable"):
        identify(catalogue / "ada")
    monkeypatch.setattr(photos, "MAX_PHOTOS", 4)
    with pytest.raises(ShoalError, match="limit of 4"):
        identify(catalogue)


def test_the_command_keeps_names_as_text(shoal, catalogue, tmp_path):
    (catalogue / "bo").rename(catalogue / "=<b>bo")
    query, out = catalogue / "=<b>bo" / "bo1.png", tmp_path / "out"
    printed = json.loads(shoal("reid", catalogue, "--query", query, "--out", out, "--json").stdout)
    assert printed["queries"][0]["answer"] == "=<b>bo"
    assert json.loads((out / "summary.json").read_text()) == {"format_version": 1, **printed}
    assert pd.read_csv(out / "answers.csv")["answer"][0] == "'=<b>bo"
    html = (out / "report.html").read_text()
    assert "=&lt;b&gt;bo" in html and "<b>bo" not in html


def test_real_mantas(real_data):
    assert identify(real_data / "reid-manta").summary()["mAP"] > 0.85
