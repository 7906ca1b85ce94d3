"""The tracker's numerical parts, against textbook forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.stats import multivariate_t

from tracking.association.multi_view import kalman_filter
from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.image_tracklets import link_neighbours, number_tracklets
from tracking.association.multi_view.noise_model import NoiseModel
from tracking.association.multi_view.ray_tracklets import build_ray_tracklets
from tracking.association.multi_view.rays import mismatch, planes_of, walls_of
from tracking.association.multi_view.windows import window_statistics
from tracking.geometry.arrays import unit
from tracking.geometry.rig import WaterVolume

NOISE = NoiseModel(
    speed=np.array([0.1, 0.1, 0.05]),
    decay=0.9,
    process=np.array([3e-3, 2e-3, 1e-3]),
    jitter=np.full(2, 0.01),
    bias=0.04,
    bias_decay=0.8,
    ray_sd=0.05,
    radius=0.8,
    centre=np.array([1.0, 2.0, 3.0]),
    extent=5.0,
)


@given(st.integers(0, 10**6))
def test_the_filter_is_the_kalman_filter(seed):
    rng, eye = np.random.default_rng(seed), np.eye(3)
    move = block_diag(np.block([[eye, 0.95 * eye], [0 * eye, 0.9 * eye]]), 0.8 * np.eye(4))
    kick = np.kron([[1 / 3, 1 / 2], [1 / 2, 1]], np.diag(NOISE.process))
    process = block_diag(kick, 0.04**2 * (1 - 0.8**2) * np.eye(4))
    state = kalman_filter.prior_state(NOISE)
    mean, covariance = state[kalman_filter.MEAN].copy(), state[:10].copy()
    for camera in (0, 1, 1, 0):
        ray = np.concatenate([rng.normal(size=3), unit(rng.normal(size=3))])
        planes = planes_of(ray[None], np.zeros(1, int))[0]
        kalman_filter.predict(state, NOISE)
        density = kalman_filter.update(state, camera, planes, 0.01, 0.0)

        mean, covariance = move @ mean, move @ covariance @ move.T + process
        measurement = np.hstack(
            [planes[:, :3], np.zeros((2, 3)), np.eye(4)[2 * camera : 2 * camera + 2]]
        )
        spread = measurement @ covariance @ measurement.T + 0.01 * np.eye(2)
        expected = multivariate_t(measurement @ mean, spread, kalman_filter.STUDENT_DOF).logpdf(
            planes[:, 3]
        )
        gain = covariance @ measurement.T @ np.linalg.inv(spread)
        mean, covariance = (
            mean + gain @ (planes[:, 3] - measurement @ mean),
            covariance - gain @ measurement @ covariance,
        )
        assert density == pytest.approx(expected, abs=1e-6)
        np.testing.assert_allclose(state[kalman_filter.MEAN], mean, atol=1e-6)
        np.testing.assert_allclose(state[:10], covariance, atol=1e-6)


@pytest.mark.parametrize(
    ("shape", "y", "expected"),
    [("box", 5, 0.2), ("box", 13, 3.2), ("cylinder", 9, 0.2 + np.hypot(4, 4) - 5)],
)
def test_mismatch_is_the_gap_plus_the_distance_outside(shape, y, expected):
    rays = np.array([[8.9, y, 0, 0, 0, 1], [9.1, 20, 2, 0, -1, 0]])
    walls = walls_of(WaterVolume(np.zeros(3), np.full(3, 10.0), shape))
    assert mismatch(rays, 0, 1, walls) == pytest.approx(expected)


def test_tracklets_stop_at_a_crossing_and_nowhere_else():
    time = np.arange(-50, 51)
    heads = np.stack([np.c_[4.0 * time, time], np.c_[-4.0 * time, time]], axis=1).reshape(-1, 2)
    frame = np.repeat(time, 2)
    previous, velocity = link_neighbours(frame, heads, 60)
    linked = np.flatnonzero(previous >= 0)
    assert (previous[linked] == linked - 2).all()
    assert set(frame[previous < 0]) - {-50} <= set(range(-6, 7))
    assert (previous[frame == 0] < 0).all()
    np.testing.assert_allclose(velocity[:2], [[4, 1], [-4, 1]])


def test_long_chains_are_cut_evenly():
    assert number_tracklets(np.arange(10) - 1, 4).tolist() == [0, 0, 0, 0, 4, 4, 4, 4, 8, 8]


@pytest.mark.parametrize("noise", [0.5, 2.0])
def test_noise_and_speed_are_measured(tank, noise):
    paths = tank.swim(4, 400)
    views = [
        CameraDetections.of(tank.rig.cameras[c], table)
        for c, table in tank.see(paths, noise).items()
    ]
    _, found = window_statistics(
        build_ray_tracklets(views, range(1, 401), 60), 2, walls_of(tank.rig.water), 60
    )
    squares = (np.diff(paths, axis=0) ** 2).mean(axis=(0, 1))
    assert found.noise.speed[0] == pytest.approx(np.sqrt(squares[:2].mean()), rel=0.15)
    assert found.noise.jitter.mean() / found.pixel == pytest.approx(noise, rel=0.15)
    assert found.gap / found.pixel == pytest.approx(noise * np.sqrt(2), rel=0.15)
