import pandas as pd

from tracking.detection.learned.hysteresis import believed

SWIMMER = [(1, 0, 0.45), (2, 30, 0.9), (3, 60, 0.45)]
FLICKER = [(2, 500, 0.6)]


def kept(rows, fish=None, film=True):
    """Rows are frame, left and confidence; everything says that it moved 30 px to the right."""
    table = pd.DataFrame(sorted(rows), columns=["frame", "left", "confidence"])
    table = table.assign(top=0, width=40, height=10, previous_dx=-30, previous_dy=0)
    return list(believed(table, fish, film=film)["left"])


def test_a_sure_detection_vouches_for_its_own_past_and_future_only():
    assert kept(SWIMMER + FLICKER) == [0, 30, 60]


def test_unrelated_images_have_one_threshold():
    assert kept([(1, 200, 0.6), (2, 500, 0.6), (3, 0, 0.45)], film=False) == [200, 500]


def test_a_known_count_is_filled():
    assert kept(SWIMMER + FLICKER, fish=2) == [0, 30, 500, 60]
