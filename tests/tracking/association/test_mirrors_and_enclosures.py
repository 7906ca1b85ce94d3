"""What one camera's tracker works out for itself: mirror images, and the number of fish."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking.association.default import track_default
from tracking.association.observations import Observations
from tracking.association.single_view.detection_arrays import DetectionArrays
from tracking.association.single_view.mirror_images import mirror_images
from tracking.errors import ShoalWarning
from tracking.settings import Settings

FRAMES, SIZE = 300, (640, 480)


def to_and_fro(seed, fish=4, reach=200):
    """Detections of fish that swim along a floor at y = 400, each at a height of its own."""
    rng, frame = np.random.default_rng(seed), np.arange(1, FRAMES + 1)
    tables = []
    for index in range(fish):
        phase = rng.uniform(0, 7) + frame * rng.uniform(0.02, 0.04)
        x, y = 320 + reach * np.sin(phase), 385 - 14 * index + rng.normal(0, 0.5, FRAMES)
        columns = {"frame": frame, "x": x + 12 * np.sign(np.cos(phase)), "y": y, "confidence": 0.8}
        columns |= {"left": x - 15, "top": y - 4, "width": 30, "height": 8}
        tables.append(pd.DataFrame(columns | {"angle": 180.0 * (np.cos(phase) < 0), "fish": index}))
    return pd.concat(tables).sort_values("frame", kind="stable", ignore_index=True)


def mirrored(fish):
    images = fish.sample(frac=0.7, random_state=0).eval("y = 800 - y").eval("top = 792 - top")
    return pd.concat([fish, images]).sort_values("frame", kind="stable", ignore_index=True)


def ids(table, sizes=None, **settings):
    seen = Observations({"a": table}, FRAMES, 30, None, None, Settings(**settings), sizes or {})
    return track_default(seen).views["a"]["id"].nunique()


@given(st.integers(0, 1000), st.integers(1, 8), st.booleans())
def test_mirror_images_and_no_fish_are_found(seed, fish, wall):
    for table in (to_and_fro(seed, fish), mirrored(to_and_fro(seed, fish))):
        turned = table.rename(columns={"x": "y", "y": "x", "left": "top", "top": "left"})
        turned = turned.assign(width=8, height=30, angle=90 - table["angle"])
        found = mirror_images(DetectionArrays.of(turned if wall else table))
        assert (found == (table["y"] > 400)).all()


def test_mirror_images_get_no_track_unless_asked():
    table = mirrored(to_and_fro(0))
    with pytest.warns(ShoalWarning, match="mirror other fish"):
        assert ids(table) == 4
    assert ids(table, drop_mirror_images=False) >= 8


def test_a_fish_that_hides_in_a_tank_keeps_its_id():
    table = to_and_fro(1).query("fish != 2 or not 100 < frame < 180")
    with pytest.warns(ShoalWarning, match="--fish 4"):
        assert ids(table, {"a": SIZE}) == 4
    assert ids(table, {"a": SIZE}, estimate_count=False) == ids(table) == 5


def test_fish_that_leave_the_picture_come_back_as_others():
    table = to_and_fro(1, reach=360).query("0 < left < 610")
    assert ids(table, {"a": SIZE}, max_gap=0.2) > 8
