import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from synth.datasets.exports.polygons import outline
from synth.datasets.masks import decode_mask, encode_mask

PATCHES = arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=9))


def test_the_encoding_is_that_of_pycocotools():
    mask = np.add.outer(np.arange(4), 2 * np.arange(5)) % 3 > 0
    assert encode_mask(mask, (700, 300), (2704, 1520)) == "][_P12]_1Od`N1[_10e`NO\\_110Od`N1_^hl2"
    assert encode_mask(np.ones((3, 2), bool), (0, 0), (2, 3)) == "06"


@given(PATCHES, st.tuples(*[st.sampled_from([0, 1, 900])] * 4))
def test_a_mask_survives_encoding_anywhere_in_an_image(mask, margins):
    left, top, right, bottom = margins
    height, width = mask.shape
    size = (left + width + right, top + height + bottom)
    counts = encode_mask(mask, (left, top), size)
    assert np.array_equal(decode_mask(counts, (left, top, width, height), size), mask)


@pytest.mark.parametrize("counts", ["", "é", "0o", "07", "15", "0O7"])
def test_what_is_not_a_mask_of_this_box_is_refused(counts):
    with pytest.raises(ValueError, match="the mask"):
        decode_mask(counts, (0, 0, 1, 3), (2, 3))


def test_one_polygon_covers_all_parts_and_spares_the_gap_and_the_hole():
    mask = np.zeros((40, 120), np.uint8)
    cv2.ellipse(mask, (60, 20), (55, 12), 8, 0, 360, 1, cv2.FILLED)
    mask[:, 70:85] = mask[14:22, 30:42] = 0
    polygon = outline(mask > 0).astype(np.float32)
    centres = [[(x + 0.5, y + 0.5) for x in range(120)] for y in range(40)]
    inside = np.array([[cv2.pointPolygonTest(polygon, p, False) > 0 for p in r] for r in centres])
    assert (inside & (mask > 0)).sum() / (inside | (mask > 0)).sum() > 0.96
    assert not inside[:, 70:85].any() and not inside[14:22, 30:42].any()


@given(PATCHES.filter(np.any))
def test_any_mask_has_a_polygon_inside_its_box(mask):
    polygon = outline(mask)
    assert len(polygon) >= 3 and (polygon > 0).all() and (polygon < mask.shape[::-1]).all()
