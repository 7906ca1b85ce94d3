import json

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from synth.training.examples import LabelledPicture, TrainingLabel, box_outline, still_examples
from synth.training.train import train
from tracking.detection.general.loading import HEAD_FILE, SHIPPED_HEAD, load_general
from tracking.errors import ShoalError
from tracking.formats.images import write_image

pytest.importorskip("torch")


@given(st.integers(0, 10_000))
def test_a_crops_targets_lie_on_the_animal_in_its_pixels(seed):
    from synth.training.general.augment import random_crop
    from synth.training.general.targets import cell_targets

    picture = np.zeros((300, 400, 3), np.uint8)
    cv2.ellipse(picture, (150, 120), (40, 20), 0, 0, 360, (255, 255, 255), -1)
    label = TrainingLabel(1, 1, box_outline((109.5, 99.5, 81, 41)))
    (example,) = still_examples([LabelledPicture(picture, [label])])
    crop = random_crop(example, np.random.default_rng(seed))
    targets = cell_targets(crop, np.array([True]), np.array([False]))
    if (own := targets["area"] > 0).any():
        grey = crop.image.mean(axis=2)
        left, top, width, height = cv2.boundingRect(np.uint8(grey > (grey.max() + grey.min()) / 2))
        assert targets["box"][own][0] == pytest.approx(
            [left, top, left + width, top + height], abs=6
        )


@pytest.mark.slow
def test_fine_tuning_teaches_the_general_detector_a_new_shape(tmp_path):
    picture = np.full((300, 400, 3), (40, 120, 150), np.uint8)
    corners = [(50, 40), (250, 70), (120, 200)]
    for x, y in corners:
        cv2.rectangle(picture, (x, y), (x + 40, y + 40), (250, 220, 30), 6)
    write_image(tmp_path / "a.png", picture)
    notes = [{"image_id": 1, "category_id": 1, "bbox": [x - 3, y - 3, 47, 47]} for x, y in corners]
    labels = {"images": [{"id": 1, "file_name": "a.png"}], "annotations": notes}
    (file := tmp_path / "labels.json").write_text(
        json.dumps(labels | {"categories": [{"id": 1, "name": "pike"}]})
    )
    assert train(file, tmp_path / "model", start="general", steps=20) == ["fish"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.png", "labels.json", "model"]
    before, after = (
        load_general(head).find(picture, 0, (800,))[:3]
        for head in (SHIPPED_HEAD, tmp_path / "model" / HEAD_FILE)
    )
    assert after["confidence"].sum() > before["confidence"].sum() + 0.3
    assert after.sort_values("left")["left"].tolist() == pytest.approx([47, 117, 247], abs=8)


def test_a_general_detector_is_not_saved_as_onnx(tmp_path):
    with pytest.raises(ShoalError, match=r"saved as \.safetensors"):
        train("random-world", tmp_path / "mine.onnx", start="general")
