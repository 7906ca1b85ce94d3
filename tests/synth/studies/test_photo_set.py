import numpy as np
import pandas as pd
import pytest

from synth.studies.reid.correspondence import read_uv, right_matches, true_places, uv_file
from synth.studies.reid.photo_set import photo_set
from tracking.errors import ShoalError
from tracking.formats.images import read_image


@pytest.fixture(scope="module")
def sunfish(tmp_path_factory):
    folder = tmp_path_factory.mktemp("photos") / "sunfish"
    options = {"identities": 2, "encounters": 2, "masks": True, "workers": 1}
    return folder, photo_set("sunfish", folder, study=["default"], **options)


def test_keypoints_and_true_correspondence_confirm_each_other(sunfish):
    folder, table = sunfish
    assert table["individual"].tolist() == ["0001-left"] * 2 + ["0001-right"] * 2
    pairs = pd.read_csv(folder / "pairs.csv")
    assert len(pairs) == 2 and pairs["found"].all()
    assert pairs["right"].sum() > 0.7 * pairs["matches"].sum() > 30


def test_flanks_show_different_skin(sunfish):
    folder, table = sunfish
    left, again, right, _ = (read_uv(uv_file(folder / name)) for name in table["photo"])
    points = np.argwhere(np.isfinite(left[..., 0]))[::200, ::-1]
    seen = [np.isfinite(true_places(left, other, points)[:, 0]).mean() for other in (again, right)]
    assert seen[0] > 0.6 and seen[1] < 0.4  # fins are sheets, which both sides share
    mask = read_image(folder / "0001-left" / "encounter-1-shot-1.mask.png", grey=True)
    assert ((mask > 0) == np.isfinite(left[..., 0])).all()


def test_a_smaller_set_is_part_of_a_larger_one(sunfish, tmp_path):
    name = photo_set("sunfish", tmp_path / "one", identities=1, encounters=1, workers=1)["photo"][0]
    assert (tmp_path / "one" / name).read_bytes() == (sunfish[0] / name).read_bytes()


def test_correspondence_of_a_shifted_map():
    first = np.full((60, 80, 2), np.nan, np.float32)
    first[10:50, 10:50] = np.dstack(np.mgrid[0:1:40j, 0:1:40j])
    second = np.roll(first, (3, 20), axis=(0, 1))
    here = np.array([[20.0, 30], [20, 30], [2, 2]])
    there = np.array([[40.0, 33], [45, 33], [22, 5]])
    assert right_matches(first, second, here, there).tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("species", "options", "message"),
    [
        ("sunfsh", {}, "sunfish"),
        ("sunfish", {"identities": 0}, "at least 1"),
        ("sunfish", {"identities": 10**9}, "at most"),
        ("sunfish", {"seed": -1}, "seed"),
        ("sunfish", {"study": ["sfit"]}, "sift"),
    ],
)
def test_mistakes_write_nothing(tmp_path, species, options, message):
    with pytest.raises(ShoalError, match=message):
        photo_set(species, tmp_path / "set", workers=1, **options)
    assert not list(tmp_path.iterdir())
