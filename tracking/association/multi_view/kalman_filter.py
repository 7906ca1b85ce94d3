"""The Kalman filter of one head in 3D, measured by rays.

Velocity is an Ornstein-Uhlenbeck process. Fish glide and then dart, so innovations are scored by
Student's t. Most of a detector's error changes only as the fish turns, so each camera's error is
a slow process in the state too: a jump within one view then counts for much, while a lasting gap
between two views is charged once and not in every frame.

A state is a matrix (D + 2, D), for D = 6 + 2 × cameras: the covariance, the mean, and a row to
work in. The D variables are position (cm), velocity (cm a frame) and each camera's error (cm).
"""

import math

import numpy as np

from tracking.association.multi_view.noise_model import NoiseModel
from tracking.geometry.arrays import Array
from tracking.kernels import in_place_kernel

MEAN, _GAIN = -2, -1
STUDENT_DOF = 5.0
"""Degrees of freedom of the innovations (an assumption)."""


def prior_state(noise: NoiseModel) -> Array:
    """The state of a fish that could be anywhere."""
    errors = [noise.bias] * 2 * len(noise.jitter)
    deviations = np.array([*[noise.extent] * 3, *noise.speed, *errors])
    state = np.eye(len(deviations) + 2, len(deviations)) * deviations**2
    state[MEAN, :3] = noise.centre
    return state


@in_place_kernel
def copy_state(source: Array, target: Array) -> None:
    """Overwrite one state with another."""
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@in_place_kernel
def predict(state: Array, noise: NoiseModel) -> None:
    """The Kalman prediction over one frame, in place."""
    size, glide = state.shape[1], (1 + noise.decay) / 2
    for i in range(size + 1):  # the covariance and the mean, times the transposed transition
        for j in range(3):
            state[i, j] += glide * state[i, 3 + j]
            state[i, 3 + j] *= noise.decay
        for j in range(6, size):
            state[i, j] *= noise.bias_decay
    for i in range(3):
        for j in range(size):
            state[i, j] += glide * state[3 + i, j]
            state[3 + i, j] *= noise.decay
        state[i, i] += noise.process[i] / 3
        state[i, 3 + i] += noise.process[i] / 2
        state[3 + i, i] += noise.process[i] / 2
        state[3 + i, 3 + i] += noise.process[i]
    for i in range(6, size):
        for j in range(size):
            state[i, j] *= noise.bias_decay
        state[i, i] += noise.bias**2 * (1 - noise.bias_decay**2)


@in_place_kernel
def update(state: Array, camera: int, planes: Array, white: float, drift: float) -> float:
    """The Kalman update by a ray's two planes (2, 4), in place; returns its log density per cm².

    `white` is the ray's own variance and `drift` is added to that of the camera's slow error, cm².
    """
    size, mean, gain = state.shape[1], state[MEAN], state[_GAIN]
    mahalanobis, determinant = 0.0, 1.0
    for k in range(2):
        x, y, z, error = planes[k, 0], planes[k, 1], planes[k, 2], 6 + 2 * camera + k
        state[error, error] += drift
        for i in range(size):
            gain[i] = state[0, i] * x + state[1, i] * y + state[2, i] * z + state[error, i]
        innovation = planes[k, 3] - mean[0] * x - mean[1] * y - mean[2] * z - mean[error]
        precision = 1 / (gain[0] * x + gain[1] * y + gain[2] * z + gain[error] + white)
        mahalanobis += innovation * innovation * precision
        determinant *= precision
        for i in range(size):
            weight = gain[i] * precision
            mean[i] += weight * innovation
            for j in range(size):
                state[i, j] -= weight * gain[j]
    tail = (STUDENT_DOF / 2 + 1) * math.log1p(mahalanobis / STUDENT_DOF)
    return math.log(math.sqrt(determinant) / (2 * math.pi)) - tail


@in_place_kernel
def hiding_probability(state: Array, planes: Array, radius: float) -> float:
    """The expectation of exp(-d² / 2 radius²), where d is the head's distance from a ray."""
    exponent, spread = 0.0, 1.0
    for k in range(2):
        distance, variance = -planes[k, 3], radius * radius
        for i in range(3):
            distance += planes[k, i] * state[MEAN, i]
            for j in range(3):
                variance += planes[k, i] * state[i, j] * planes[k, j]
        exponent += distance * distance / (2 * variance)
        spread *= variance
    return radius * radius / math.sqrt(spread) * math.exp(-exponent)
