import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from synth.bodies.body import KEYPOINTS, LEVEL, SPINE_NODES, straight_spine


@pytest.fixture(scope="module")
def fish(bodies_of):
    return bodies_of(variation=0, length=4)[0]


def arc(fish, turn):
    """A spine bent evenly through `turn` radians, in the plane z = 0."""
    angle = np.linspace(0, turn, SPINE_NODES - 1)
    steps = np.stack([-np.cos(angle), np.sin(angle), 0 * angle], axis=1)
    return np.r_[np.zeros((1, 3)), np.cumsum(steps, axis=0)] * fish.length / (SPINE_NODES - 1)


def volume(mesh):
    return trimesh.Trimesh(mesh.vertices, mesh.skin.faces[~mesh.skin.sheet]).volume


def test_a_straight_fish_has_its_length_and_its_landmarks_on_the_right_sides(fish, at_rest):
    spine = straight_spine(np.zeros(3), [2, 0, 0], fish)
    points = dict(zip(KEYPOINTS, fish.keypoints(spine, LEVEL, 0), strict=True))
    assert points["head"] == pytest.approx(0)
    assert points["snout"] - points["tail_tip"] == pytest.approx([4, 0, 0])
    assert points["right_eye"][1] > 0.1  # facing +x with z down, +y is to the right
    assert points["left_eye"] == pytest.approx(-points["right_eye"])
    mesh = at_rest(fish)
    solid = mesh.vertices[mesh.skin.faces[~mesh.skin.sheet].ravel()]
    assert np.ptp(mesh.vertices[:, 0]) == pytest.approx(4)
    assert np.ptp(solid, axis=0)[1:] == pytest.approx([fish.width, fish.height], rel=0.01)


@given(st.integers(0, 10_000), st.floats(-3, 3), st.floats(0, 50))
def test_moving_the_spine_rigidly_moves_the_mesh_likewise(fish, seed, turn, phase):
    rotation, spine = Rotation.random(random_state=seed), arc(fish, turn)
    moved = fish.pose(rotation.apply(spine) + 7, rotation.apply(LEVEL), phase).vertices
    expected = rotation.apply(fish.pose(spine, LEVEL, phase).vertices) + 7
    np.testing.assert_allclose(moved, expected, atol=1e-9)


@given(st.floats(-3, 3))
def test_a_bend_keeps_the_head_rigid_the_tail_on_the_spine_and_the_volume(fish, at_rest, turn):
    spine, straight = arc(fish, turn), at_rest(fish)
    bent = fish.pose(spine, LEVEL, 0)
    skull = fish.shape.vertices[:, 0, 0] < 0.12
    np.testing.assert_allclose(
        pdist(bent.vertices[skull]), pdist(straight.vertices[skull]), atol=1e-3 * fish.length
    )
    points = fish.keypoints(spine, LEVEL, 0)
    head = [np.interp(fish.head, np.linspace(0, 1, SPINE_NODES), axis) for axis in spine.T]
    assert points[0] == pytest.approx(head)
    assert points[-1] == pytest.approx(spine[-1])
    assert volume(bent) == pytest.approx(volume(straight), rel=0.08)  # Pappus's theorem


def test_a_fish_heading_straight_up_keeps_its_shape(fish, at_rest):
    upright = fish.pose(straight_spine(np.zeros(3), LEVEL, fish), LEVEL, 0)
    assert pdist(upright.vertices[::9]) == pytest.approx(pdist(at_rest(fish).vertices[::9]))


def test_the_tail_fin_is_never_edge_on_from_above(fish, at_rest):
    tail = fish.shape.vertices[:, 0, 0] > 0.9
    widths = [np.ptp(at_rest(fish, phase).vertices[tail, 1]) for phase in np.linspace(0, 1, 17)]
    assert min(widths) > 0.01 * fish.length
