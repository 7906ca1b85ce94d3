"""A Kalman filter for one head, measured by rays.

Velocity is an Ornstein-Uhlenbeck process. Fish glide and then dart, so innovations are scored by
Student's t and a large one raises the process noise for the next frames.

A state is one row: position (cm) and velocity (cm a frame), their 6 × 6 covariance, the factor on
the process noise, and the log-likelihood ratio gathered so far.
"""

import math

import numpy as np

from tracking.association.multi_view.scales import Scales
from tracking.geometry.arrays import Array
from tracking.kernels import kernel

COVARIANCE, AGITATION, SCORE, STATE_SIZE = 6, 42, 43, 44
FREEDOM = 5.0
"""Degrees of freedom of the innovations (an assumption)."""
CALMING = 0.6
"""The share of its agitation that a fish keeps from one frame to the next (an assumption)."""


def unseen_state(scales: Scales) -> Array:
    """The state of a fish that could be anywhere."""
    covariance = np.diag(np.concatenate([scales.extent, scales.speed]) ** 2)
    return np.concatenate([scales.centre, np.zeros(3), covariance.ravel(), [1.0, 0.0]])


@kernel
def copy_state(source: Array, target: Array) -> None:
    """Overwrite one state with another."""
    for i in range(STATE_SIZE):
        target[i] = source[i]


@kernel
def predict(state: Array, decay: float, speed: Array) -> None:
    """The Kalman prediction over one frame, in place."""
    glide = (1 + decay) / 2
    for i in range(3):
        state[i] += glide * state[3 + i]
        state[3 + i] *= decay
    for i in range(3):
        for j in range(3):
            at = COVARIANCE + 6 * i + j
            pv, vp, vv = state[at + 3], state[at + 18], state[at + 21]
            kick = state[AGITATION] * speed[i] ** 2 * (1 - decay**2) if i == j else 0.0
            state[at] += glide * (pv + vp + glide * vv) + kick / 3
            state[at + 3] = decay * (pv + glide * vv) + kick / 2
            state[at + 18] = decay * (vp + glide * vv) + kick / 2
            state[at + 21] = decay * decay * vv + kick
    state[AGITATION] = 1 + CALMING * (state[AGITATION] - 1)


@kernel
def observe(state: Array, planes: Array, variance: float) -> None:
    """The Kalman update by a ray's two planes (2, 4), in place; adds its log density per cm²."""
    surprise, determinant = 0.0, 1.0
    for k in range(2):
        x, y, z = planes[k, 0], planes[k, 1], planes[k, 2]
        gain = (
            state[6] * x + state[7] * y + state[8] * z,
            state[12] * x + state[13] * y + state[14] * z,
            state[18] * x + state[19] * y + state[20] * z,
            state[24] * x + state[25] * y + state[26] * z,
            state[30] * x + state[31] * y + state[32] * z,
            state[36] * x + state[37] * y + state[38] * z,
        )
        precision = 1 / (gain[0] * x + gain[1] * y + gain[2] * z + variance)
        innovation = planes[k, 3] - state[0] * x - state[1] * y - state[2] * z
        surprise += innovation * innovation * precision
        determinant *= precision
        for i in range(6):
            state[i] += gain[i] * innovation * precision
            for j in range(6):
                state[COVARIANCE + 6 * i + j] -= gain[i] * gain[j] * precision
    state[SCORE] += 0.5 * math.log(determinant) - (FREEDOM / 2 + 1) * math.log1p(surprise / FREEDOM)
    state[AGITATION] = max(state[AGITATION], min(surprise / 2, 30.0))


@kernel
def position_variance(state: Array) -> float:
    """The trace of the position's covariance, cm²."""
    return state[COVARIANCE] + state[COVARIANCE + 7] + state[COVARIANCE + 14]


@kernel
def nearness(state: Array, planes: Array, reach: float) -> float:
    """The expectation of exp(-d² / 2 reach²), where d is the head's distance from a ray."""
    result = 1.0
    for k in range(2):
        distance, variance = -planes[k, 3], reach * reach
        for i in range(3):
            distance += planes[k, i] * state[i]
            for j in range(3):
                variance += planes[k, i] * state[COVARIANCE + 6 * i + j] * planes[k, j]
        result *= reach / math.sqrt(variance) * math.exp(-distance * distance / (2 * variance))
    return result
