import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking.detection.general.box_voting import BOX, SCORE, fused_detections, level_detections

STRIDE = 7


def votes_for(box, score):
    """Every cell inside a box votes for exactly that box, with the head at its top left."""
    xs, ys = (np.arange(box[axis] + 3, box[axis + 2], STRIDE) for axis in (0, 1))
    return np.array([[*box, *box[:2], score, x, y] for x in xs for y in ys], float)


@given(st.lists(st.tuples(st.integers(14, 90), st.integers(14, 90)), min_size=1, max_size=6))
def test_fish_that_lie_apart_keep_their_boxes_and_scores(sizes):
    boxes = [(100 * n, 0, 100 * n + width, height) for n, (width, height) in enumerate(sizes)]
    votes = np.concatenate([votes_for(box, 0.9 - 0.1 * n) for n, box in enumerate(boxes)])
    found = level_detections(votes, STRIDE)
    assert found[:, BOX] == pytest.approx(np.array(boxes))
    assert found[:, SCORE] == pytest.approx(0.9 - 0.1 * np.arange(len(boxes)))


def test_each_side_is_taken_from_the_cells_near_it():
    votes = votes_for((0, 0, 200, 40), 0.8)
    votes[:, 0] += 0.2 * votes[:, 7]  # cells far from the left side put it too far right
    assert level_detections(votes, STRIDE)[0, 0] < 0.5 * votes[:, 0].mean()


def test_a_lone_vote_for_a_large_box_is_doubted():
    assert level_detections(votes_for((0, 0, 200, 100), 0.8)[:1], STRIDE)[0, SCORE] < 0.4


def test_a_level_counts_against_a_fish_only_if_it_could_have_seen_it():
    fish, nothing = np.array([[0, 0, 60, 20, 0, 0, 0.8]]), np.empty((0, 7))
    assert fused_detections([fish, fish], [1, 2])[:, SCORE] == pytest.approx([0.8])
    assert fused_detections([nothing, fish], [1, 2])[:, SCORE] == pytest.approx([0.4])
    assert fused_detections([nothing, fish], [0.1, 2])[0, SCORE] > 0.75
    assert fused_detections([nothing, nothing], [1, 2]).shape == (0, 7)
