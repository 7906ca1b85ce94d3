"""Refractive bundle adjustment: Levenberg-Marquardt on reprojection error, with priors.

Every frame adds the six unknowns of a target's pose. The Schur complement removes them frame by
frame (Triggs et al., "Bundle adjustment: a modern synthesis"), so time grows only in proportion to
the number of frames. The noise of each target is estimated on the way, and outliers lose their
pull through Cauchy weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from tracking.calibration.jacobian import pixel_jacobian
from tracking.calibration.parameters import Parameters
from tracking.calibration.targets import FREEDOM, TargetObservations, TargetPoses
from tracking.geometry.arrays import Array

Z_95 = 1.96
"""Half the width of a normal distribution's 95% interval, in standard deviations."""

_MAX_STEPS = 100
_SETTLED = 0.01  # a step that gains less chi-square than this ends the search
_CAUCHY = 5.0  # standard deviations at which a sighting has half its weight
_LEAST_NOISE = 1e-3  # px
_MOST_CORRELATION = 0.98
_LOST = 1e3  # px, stands for a point that has no image


@dataclass(frozen=True, eq=False)
class Solution:
    """The most probable values x (P,), their covariance (P, P), and how the targets fit.

    Attributes:
        misses: By target, (cameras, F, K, 2) px from a sighting to the model; NaN where unseen.
        noise: By target, the standard deviation of a sighting along one axis, px.
    """

    x: Array
    covariance: Array
    poses: list[TargetPoses]
    misses: list[Array]
    noise: list[float]
    converged: bool


@dataclass(frozen=True, eq=False)
class _Normal:
    """Normal equations: (P, P) and (P,), then by target (F, 6, 6), (F, P, 6) and (F, 6)."""

    matrix: Array
    pull: Array
    frames: list[tuple[Array, Array, Array]]


def bundle_adjust(
    parameters: Parameters,
    targets: Sequence[TargetObservations] = (),
    poses: Sequence[TargetPoses] = (),
    x: Array | None = None,
) -> Solution:
    """Fit the marks and `targets`, from their `poses` and from `x` or the starting values."""
    problem = _Problem(parameters, targets)
    x, poses = parameters.start if x is None else x, list(poses)
    marks, misses = problem.misses(x, poses)
    damping, converged = 1e-7, False
    for _ in range(_MAX_STEPS):
        noise = [problem.noise(*pair) for pair in zip(targets, misses, strict=True)]
        weights = [_weights(*pair) for pair in zip(misses, noise, strict=True)]
        normal = problem.linearise(x, poses, weights)
        cost = problem.cost(x, marks, misses, weights)
        gain = 0.0
        while damping < 1e6:
            step, moves, _ = _solve(normal, damping)
            moved = [pose.moved(move) for pose, move in zip(poses, moves, strict=True)]
            try:
                tried = problem.misses(x + step, moved)
                gain = cost - problem.cost(x + step, *tried, weights)
            except ValueError:  # such as a negative thickness
                gain = -1.0
            if gain >= 0:
                x, poses, (marks, misses), damping = x + step, moved, tried, damping / 30
                break
            damping = max(damping * 10, 1e-10)
        if converged := gain < _SETTLED:
            break
    covariance = np.linalg.inv(_solve(normal, 0.0)[2]).astype(np.float64)
    return Solution(x, covariance, poses, misses, noise, converged)


class _Problem:
    def __init__(self, parameters: Parameters, targets: Sequence[TargetObservations]) -> None:
        self.parameters, self.targets = parameters, targets
        self.names = list(parameters.origin.rig.cameras)
        self.precision = np.linalg.inv(parameters.prior)
        self.click_weight = parameters.origin.click_noise**-2
        marks = parameters.origin.marks
        self.seen = {
            name: np.concatenate(
                [marks[name].pixels if name in marks else np.empty((0, 2))]
                + [_pixels(target, name).reshape(-1, 2) for target in targets]
            )
            for name in self.names
        }

    def placed(self, x: Array, poses: list[TargetPoses]) -> Array:
        """Every target's points in every frame, as (N, 3)."""
        placed = [
            pose.place(self.parameters.shape(target, x)).reshape(-1, 3)
            for target, pose in zip(self.targets, poses, strict=True)
        ]
        return np.concatenate([np.empty((0, 3)), *placed])

    def project(self, name: str, x: Array, poses: list[TargetPoses]) -> Array:
        """The pixels of a camera's marks, and then of the `placed` points; NaN where unseen."""
        points = np.concatenate([self.parameters.marks(name, x), self.placed(x, poses)])
        pixels, shown = np.full_like(self.seen[name], np.nan), np.isfinite(self.seen[name][:, 0])
        pixels[shown] = self.parameters.camera(name, x).project(points[shown])
        return pixels

    def split(self, rows: Array) -> tuple[Array, list[Array]]:
        """Rows in the order of `project`, as those of marks and (F, K, ...) for each target."""
        counts = [len(target) * len(target.shape) for target in self.targets]
        marks, *parts = np.split(rows, len(rows) - np.cumsum(counts[::-1], dtype=int)[::-1])
        return marks, [
            part.reshape(len(target), len(target.shape), *rows.shape[1:])
            for part, target in zip(parts, self.targets, strict=True)
        ]

    def misses(self, x: Array, poses: list[TargetPoses]) -> tuple[Array, list[Array]]:
        views = [
            self.split(np.nan_to_num(self.project(name, x, poses), nan=-_LOST) - self.seen[name])
            for name in self.names
        ]
        by_target = zip(*(parts for _, parts in views), strict=True)
        return np.concatenate([marks for marks, _ in views]), [np.array(m) for m in by_target]

    def noise(self, target: TargetObservations, misses: Array) -> float:
        """From the median over frames of chi-square, which outliers barely move."""
        spare = np.isfinite(misses).sum((0, 2, 3)) - FREEDOM[target.kind]
        squares = np.nansum(misses**2, (0, 2, 3))[spare > 0] / chdtri(spare[spare > 0], 0.5)
        left = max(1 - len(self.parameters.start) / 2 / spare.sum(), 0.5)  # priors fix the rest
        return max(float(np.sqrt(np.median(squares) / left)), _LEAST_NOISE)

    def cost(self, x: Array, marks: Array, misses: list[Array], weights: list[Array]) -> float:
        change = x - self.parameters.start
        seen = sum(np.nansum(w[..., None] * m**2) for w, m in zip(weights, misses, strict=True))
        return float(change @ self.precision @ change + self.click_weight * (marks**2).sum() + seen)

    def linearise(self, x: Array, poses: list[TargetPoses], weights: list[Array]) -> _Normal:
        matrix, pull = self.precision.copy(), self.precision @ (self.parameters.start - x)
        frames = [
            (np.zeros((len(t), 6, 6)), np.zeros((len(t), len(x), 6)), np.zeros((len(t), 6)))
            for t in self.targets
        ]
        for place, name in enumerate(self.names):
            columns = self.parameters.columns(name)
            marks, parts = self.split(self.derivatives(name, x, poses, columns))
            shared = [marks[..., 3:].reshape(-1, len(columns) + 1) * np.sqrt(self.click_weight)]
            for i, part in enumerate(parts):
                part = part * np.sqrt(weights[i][place])[..., None, None]
                arms = poses[i].place(self.targets[i].shape) - poses[i].positions[:, None]
                own = np.concatenate([part[..., :3], np.cross(arms[:, :, None], part[..., :3])], -1)
                own = own.reshape(len(part), -1, 6)
                rest = part[..., 3:].reshape(len(part), -1, len(columns) + 1)
                coupling = rest.transpose(0, 2, 1) @ own
                frames[i][0][:] += own.transpose(0, 2, 1) @ own
                frames[i][1][:, columns] += coupling[:, :-1]
                frames[i][2][:] += coupling[:, -1]
                shared.append(rest.reshape(-1, len(columns) + 1))
            products = np.sum([rows.T @ rows for rows in shared], axis=0)
            matrix[np.ix_(columns, columns)] += products[:-1, :-1]
            pull[columns] += products[:-1, -1]
        return _Normal(matrix, pull, frames)

    def derivatives(
        self, name: str, x: Array, poses: list[TargetPoses], columns: np.ndarray
    ) -> Array:
        """(N, 2, 3 + columns + 1): of pixels by their point, by x, and then seen minus model."""
        flaws, seen = self.parameters.origin.flaws, self.seen[name]
        columns = columns if flaws is None else columns[: -flaws.size]
        points, shown = self.placed(x, poses), np.isfinite(seen[:, 0])
        points = points[shown[len(seen) - len(points) :]]
        here, rows = np.full_like(seen, np.nan), np.zeros((len(seen), 2, 3 + len(columns)))
        here[shown], rows[shown] = pixel_jacobian(self.parameters, name, x, columns, points)
        by_flaws = [] if flaws is None else [_by_flaws(rows[..., :3], poses[0])]
        rows = np.concatenate([rows, *by_flaws, (seen - here)[..., None]], axis=-1)
        rows[np.isnan(rows).any((1, 2))] = 0
        return rows


def _by_flaws(by_point: Array, poses: TargetPoses) -> Array:
    """By the chain rule, (F K, 2, 3 K): each flaw moves one corner along one axis of the board."""
    turned = by_point.reshape(len(poses.rotations), -1, 2, 3) @ poses.rotations[:, None]
    own = np.eye(turned.shape[1])[:, None, :, None]
    return (turned[:, :, :, None] * own).reshape(len(by_point), 2, -1)


def _pixels(target: TargetObservations, name: str) -> Array:
    return target.pixels.get(name, np.full((len(target), len(target.shape), 2), np.nan))


def _weights(misses: Array, noise: float) -> Array:
    """Inverse variances (cameras, F, K); 0 where unseen."""
    robust = 1 / (1 + (misses**2).sum(-1) / (_CAUCHY * noise) ** 2)
    return np.nan_to_num(robust) / (noise**2 * _redundancy(misses * robust[..., None]))


def _redundancy(misses: Array) -> float:
    """How many sightings are worth one independent one, if errors persist as in an AR(1) process.

    They do from frame to frame of a video, and from corner to corner of a board.
    """
    pairs = [(misses[:, 1:], misses[:, :-1])]
    if misses.shape[2] > 2:
        pairs.append((misses[:, :, 1:], misses[:, :, :-1]))
    factor = 1.0
    for later, earlier in pairs:
        rho = 2 * np.nansum(later * earlier) / max(np.nansum(later**2 + earlier**2), 1e-30)
        rho = np.clip(rho, 0, _MOST_CORRELATION)
        factor *= (1 + rho) / (1 - rho)
    return factor


def _solve(normal: _Normal, damping: float) -> tuple[Array, list[Array], Array]:
    """The step in x, the steps (F, 6) of each target, and the reduced matrix (P, P)."""
    matrix, pull = normal.matrix + damping * np.diag(np.diag(normal.matrix)), normal.pull.copy()
    inverses = []
    for own, coupling, own_pull in normal.frames:
        # The small constant settles turns that move nothing, as of a wand about its length.
        idle = 1e-11 * np.trace(own, axis1=1, axis2=2)[:, None, None] + 1e-12
        inverses.append(np.linalg.inv(own + (damping * own + idle) * np.eye(6)))
        gain = coupling @ inverses[-1]
        matrix -= np.tensordot(gain, coupling, axes=([0, 2], [0, 2]))
        pull -= np.einsum("fpi,fi->p", gain, own_pull)
    step = np.linalg.solve(matrix, pull).astype(np.float64)
    moves = [
        np.einsum("fij,fj->fi", inverse, own_pull - step @ coupling)
        for inverse, (_, coupling, own_pull) in zip(inverses, normal.frames, strict=True)
    ]
    return step, moves, matrix
