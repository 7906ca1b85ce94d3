"""The general detector on footage: mostly with a plain stand-in for the network, which is quick."""

import cv2
import numpy as np
import pandas as pd
import pytest

from tests.camouflage import film, overlaps, swim
from tests.painted import Frames
from tracking.detection import automatic
from tracking.detection.general import key_frames
from tracking.detection.general.backbone_file import VARIABLE
from tracking.detection.general.key_frames import KeyFrameDetector, levels_for
from tracking.detection.general.pyramid import LEVELS
from tracking.detection.general.video import detect_general, detect_with_key_frames
from tracking.detection.options import PICTURE_COLUMNS, DetectorOptions
from tracking.detection.preprocessing import sample_frames
from tracking.errors import collected_warnings
from tracking.settings import Settings

BRIGHT = 110


class Threshold:
    """Sees bright things anywhere, and others only on a plain ground. It counts whole frames."""

    def __init__(self, confidence=0.7):
        self.confidence, self.frames = confidence, 0

    def find(self, image, least, levels, refine):
        grey, plain = image[..., 1], np.ptp(image[:3, :, 1]) == 0
        self.frames += not plain
        mask = grey != grey[0, 0] if plain else cv2.blur(grey, (7, 7)) > 180
        stats = cv2.connectedComponentsWithStats(mask.view(np.uint8))[2][1:]
        rows = [
            (x + w, y + h / 2, self.confidence, x, y, w, h) for x, y, w, h, n in stats if n > 500
        ]
        return pd.DataFrame(rows, columns=PICTURE_COLUMNS, dtype=float)


def detect(frames, model=None, **options):
    footage, options = Frames(frames), DetectorOptions(fps=15, **options)
    detector = KeyFrameDetector(model or Threshold(), sample_frames(footage), options)
    return detect_with_key_frames(detector, footage, options)


@pytest.mark.parametrize("times", [(0, 30, 15), (12, 24, 60), (60, 24, 12)], ids=str)
def test_a_camouflaged_fish_is_found_when_it_swims_and_kept_when_it_rests(times):
    frames, truth = film(swim(*times))
    found = detect(frames)
    assert np.mean(overlaps(truth, found) > 0.5) > 0.9
    assert len(found) < 1.05 * len(truth)


def test_a_fish_that_vanishes_is_not_taken_to_rest():
    frames, truth = film(swim(0, 30, 0) + [None] * 30)
    assert abs(detect(frames)["frame"].max() - truth["frame"].max()) <= 2


def test_flow_fills_in_between_key_frames_though_the_camera_moves():
    places = [(60 + 5 * n, round(120 + 25 * np.sin(n / 1.5))) for n in range(40)]
    frames, truth = film(places, pan=3, tone=BRIGHT)
    assert overlaps(truth, detect(frames, model := Threshold())).min() > 0.55
    assert model.frames < 0.7 * len(frames)


def test_a_doubtful_thing_counts_only_if_it_swims_or_is_expected():
    resting, swimming = (film(p, tone=BRIGHT)[0] for p in ([(200, 120)] * 31, swim(0, 31, 0)))
    assert detect(resting, model := Threshold(0.46)).empty
    assert model.frames <= 6 + 3, "the survey, and then one a second while nothing stirs"
    assert len(detect(swimming, Threshold(0.46))) == 31
    assert len(detect(resting, Threshold(0.46), fish=1)) == 31
    assert len(detect(resting, Threshold(0.46), settings=Settings(high_confidence=0.55))) == 31


def test_a_doubtful_thing_that_never_moves_counts_on_a_plain_ground():
    dish = cv2.rectangle(np.full((240, 400), 100, np.uint8), (160, 110), (240, 130), 230, -1)
    assert len(detect([dish] * 20, Threshold(0.46))) == 20


def test_only_the_region_is_searched():
    frames, truth = film(swim(0, 31, 0), tone=BRIGHT)
    found = detect(frames, region=np.array([[200, 20], [399, 20], [399, 230], [200, 230]]))
    assert overlaps(truth[truth["left"] > 200], found).min() > 0.6
    assert found["x"].min() > 170


@pytest.mark.parametrize("count", [1, 2])
def test_the_shortest_footage(count):
    assert len(detect(film([(200, 120)] * count, tone=BRIGHT)[0])) == count
    assert detect(film([None] * count)[0]).empty


def test_only_small_fish_get_the_finest_level():
    assert levels_for(np.array([40.0, 60, 400]), 1920 * 1080) == LEVELS
    assert levels_for(np.array([300.0]), 1920 * 1080) == LEVELS[:-1]


def test_the_network_knows_a_fish_by_its_outline_alone(monkeypatch):
    pytest.importorskip("torch")
    monkeypatch.setattr(key_frames, "LEVELS", LEVELS[:1])
    frames, truth = film(swim(0, 20, 10))
    found = detect_general(Frames(frames), DetectorOptions(fps=15))
    assert np.mean(overlaps(truth, found) > 0.5) > 0.9


@pytest.mark.filterwarnings("ignore::tracking.ShoalWarning")
def test_auto_takes_general_only_if_it_sees_more_and_says_if_it_is_missing(monkeypatch, tmp_path):
    def choice(frames):
        with collected_warnings() as issued:
            name, _ = automatic.choose_detector(Frames(frames), DetectorOptions(fps=15))
        return name, [warning.code for warning in issued]

    fish, empty = (film(p, pan=3, tone=BRIGHT)[0] for p in (swim(0, 6, 0), [None] * 6))
    monkeypatch.delenv(automatic.SWITCH)
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    assert choice(fish) == ("learned", ["detector-fallback"])
    monkeypatch.setattr(automatic, "load_general", Threshold)
    assert choice(fish) == ("general", [])
    assert choice(empty) == ("learned", [])
