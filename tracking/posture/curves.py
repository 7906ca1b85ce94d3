"""Polylines (..., K, D) in any unit: their lengths, even nodes and tangent angles."""

import numpy as np

NODES = 16
"""Points on a midline, evenly spaced from the snout to the tail tip."""
_HEAD_NODES = 5  # that hardly bend (an assumption)


def arc_length(lines: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.norm(np.diff(lines, axis=-2), axis=-1).sum(axis=-1))


def resampled(lines: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """`NODES` even points along the first `lengths` (N,) of lines (N, K, D), extended straight."""
    steps = np.diff(lines, axis=1)
    sizes = np.maximum(np.linalg.norm(steps, axis=2), 1e-12)
    starts = np.cumsum(sizes, axis=1) - sizes
    wanted = lengths[:, None] * np.linspace(0, 1, NODES)
    piece = np.maximum((starts[:, None] <= wanted[..., None]).sum(axis=2) - 1, 0)
    at = np.arange(len(lines))[:, None], piece
    return lines[at] + ((wanted - starts[at]) / sizes[at])[..., None] * steps[at]


def forward(lines: np.ndarray) -> np.ndarray:
    """The direction (N, D) of the rigid head, not of unit length."""
    return np.asarray(
        lines[:, :2].sum(axis=1) - lines[:, _HEAD_NODES - 2 : _HEAD_NODES].sum(axis=1)
    )


def body_angles(lines: np.ndarray) -> np.ndarray:
    """The angles (N, K - 1) in x and y from the head's direction to each segment's, radians."""
    steps = -np.diff(lines[..., :2], axis=1) @ (1, 1j)
    return np.unwrap(np.angle(steps * (forward(lines)[:, :2] @ (1, -1j))[:, None]), axis=1)
