"""Coverage, and a dataset's card beside real pictures."""

import json

import numpy as np
import pytest

from synth.datasets.card import compare_with_real
from synth.datasets.coverage import Coverage, gaps
from synth.datasets.exports.export import export
from tracking.errors import ShoalError
from tracking.formats.images import write_image


def painted(colour, side, pictures=4):
    """Pictures of one colour with a square that is 30 levels darker."""
    coverage, image = Coverage(), np.full((100, 200, 3), colour, np.uint8)
    image[20 : 20 + side, 20 : 20 + side] -= 30
    for _ in range(pictures):
        coverage.add("", image, (200, 100), np.array([[19.5, 19.5, side, side]]))
    return coverage


def test_measures_of_a_painted_picture():
    values = {key: v[0] for key, v in painted((40, 200, 40), 10).values.items()}
    expected = {"size": 10, "relative size": 5, "contrast": 30, "overlap": 0, "head count": 1}
    expected |= {"hue": 135, "saturation": 80, "brightness": 134}
    assert values == pytest.approx(expected, abs=0.3)
    coverage = Coverage()
    coverage.add("", None, (99, 99), np.array([[0, 0, 10, 10], [5, 0, 20, 10.0]]))
    assert coverage.values["overlap"] == [50, 25]


def test_only_what_differs_is_lacking():
    green = painted((40, 200, 40), 10)
    assert gaps(green, green) == gaps(green, painted((40, 40, 200), 40, pictures=2)) == []
    (gap,) = gaps(green, painted((40, 200, 200), 10))[:1]
    assert gap == "100% of the real coloured pictures have a hue of cyan, against 0% in the set."
    assert [("32–64 px" in g, "16–32%" in g) for g in gaps(green, painted((40, 200, 40), 40))] == [
        (True, False),
        (False, True),
    ]


@pytest.mark.filterwarnings("ignore::tracking.errors.ShoalWarning")
def test_a_dataset_lacks_nothing_of_its_own_export(dataset, tmp_path):
    export(dataset, tmp_path / "own", "coco")
    assert compare_with_real(dataset, tmp_path / "own", None, tmp_path / "a", overwrite=False) == []


def test_labels_may_lie_elsewhere_and_names_stay_text(dataset, tmp_path):
    real, labels, out = tmp_path / "real", tmp_path / "far" / "away" / "a.json", tmp_path / "out"
    real.mkdir()
    with pytest.raises(ShoalError, match="no pictures"):
        compare_with_real(dataset, real, None, out, overwrite=False)
    for n in range(3):
        write_image(real / f"&{n}.PNG", np.full((300, 300, 3), (200, 20, 200), np.uint8))
    assert "magenta" in " ".join(compare_with_real(dataset, real, None, out, overwrite=False))
    assert "real: &amp;0.PNG" in (out / "card.html").read_text(encoding="utf-8")
    images = [{"id": n, "file_name": f"&{n}.PNG", "width": 30, "height": 30} for n in range(3)]
    boxes = [{"image_id": n, "category_id": 1, "bbox": [1, 1, 28, 9]} for n in range(3)]
    coco = {"images": images, "annotations": boxes, "categories": [{"id": 1, "name": "fish"}]}
    labels.parent.mkdir(parents=True)
    labels.write_text(json.dumps(coco))
    assert "256–512 px" in " ".join(compare_with_real(dataset, real, labels, out, overwrite=True))
    labels.write_text(json.dumps(coco).replace("&", "other"))
    with pytest.raises(ShoalError, match="names none of the pictures"):
        compare_with_real(dataset, real, labels, out, overwrite=True)
