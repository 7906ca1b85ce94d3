"""A rig refined by bundle adjustment, with held-out errors (px) and 95% intervals (cm)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tracking.calibration.bundle_adjustment import Z_95, Solution, bundle_adjust
from tracking.calibration.jacobian import pixel_jacobian
from tracking.calibration.parameters import InitialRig, Parameters
from tracking.calibration.targets import (
    TargetObservations,
    TargetPoses,
    locate,
    point_observations,
    reconstruct,
    reprojection_errors,
    span_errors,
)
from tracking.errors import ShoalError
from tracking.geometry.arrays import Array
from tracking.geometry.rig import Rig
from tracking.geometry.tank import lattice
from tracking.geometry.triangulation import triangulate

FEWEST_FRAMES = {"points": 20, "wand": 10, "board": 3}
MOST_FRAMES = {"points": 3000, "wand": 1000, "board": 100}
"""More are thinned evenly: they would add time and no knowledge."""

_PIXEL_NUDGE = 1e-3  # small enough to be linear

# Assumptions.
_HELD_OUT_BLOCKS, _HELD_OUT_EVERY = 20, 5  # blocks of time, as neighbouring frames are near copies
_WORST_SCALE = 1.25
_WORST_START = 0.03  # median reprojection error over the image's width
_UNINFORMED = 0.8  # of the prior standard deviation is left
_LOOSE = 0.01  # 95% position error over the extent of the measured volume


@dataclass(frozen=True, eq=False)
class Calibration:
    """An adjusted rig, and the evidence for it.

    Attributes:
        targets: The sightings that `solution` fits.
        held_out: A row for each target, with errors on frames that a first fit did not see.
    """

    rig: Rig
    parameters: Parameters
    solution: Solution
    targets: list[TargetObservations]
    held_out: pd.DataFrame

    def estimates(self) -> pd.DataFrame:
        """Each free value, its 95% half-width, and whether the data, not the prior, fixed it."""
        spread = np.sqrt(np.diag(self.solution.covariance))
        return pd.DataFrame(
            {
                "parameter": self.parameters.names,
                "unit": self.parameters.units,
                "start": self.parameters.start,
                "value": self.solution.x,
                "interval": Z_95 * spread,
                "fixed_by_data": spread < _UNINFORMED * np.sqrt(np.diag(self.parameters.prior)),
            }
        )

    def position_intervals(self, points: Array) -> Array:
        """95% half-widths (N, 3), cm, of the error that this calibration puts on points (N, 3)."""
        pixels = {}
        for name, camera in self.rig.cameras.items():
            seen = camera.project(points)
            pixels[name] = np.where(camera.lens.sees(seen)[:, None], seen, np.nan)
        measured, x = triangulate(self.rig, pixels)[0], self.solution.x
        by_x = np.zeros((len(points), 3, len(x)))
        for name, seen in pixels.items():
            columns = self.parameters.columns(name)
            rows = pixel_jacobian(self.parameters, name, x, columns, points)[1][-len(points) :]
            for axis, nudge in enumerate(_PIXEL_NUDGE * np.eye(2)):
                nudged = point_observations(pixels | {name: seen + nudge})
                by_pixel = (reconstruct(self.rig, nudged)[:, 0] - measured) / _PIXEL_NUDGE
                by_x[..., columns] += by_pixel[..., None] * np.nan_to_num(rows[:, None, axis, 3:])
        return Z_95 * np.sqrt(((by_x @ self.solution.covariance) * by_x).sum(-1))

    def probes(self) -> Array:
        """Points (N, 3) all through the water or, if its extent is unknown, where targets were."""
        if self.rig.water is not None:
            return lattice(self.rig.water, (6, 6, 4))
        return np.concatenate([poses.positions for poses in self.solution.poses])

    def position_interval(self) -> float:
        """The length of `position_intervals`, cm, as a root mean square over the `probes`."""
        squares = (self.position_intervals(self.probes()) ** 2).sum(1)
        return float(np.sqrt(np.nanmean(squares))) if np.isfinite(squares).any() else np.nan

    def summary(self) -> dict[str, Any]:
        """All that fit.json holds."""
        return {
            "position_interval_cm": self.position_interval(),
            "held_out": self.held_out.to_dict("records"),
            "estimates": self.estimates().to_dict("records"),
            "warnings": self.warnings(),
        }

    def warnings(self) -> list[str]:
        """What the user should know before relying on the rig."""
        estimates, warnings = self.estimates(), []
        assumed = estimates.parameter[~estimates.fixed_by_data]
        lenses = sorted({name.split()[0] for name in assumed if name.endswith((" fx", " fy"))})
        names = [name for name in assumed if name.split()[0] not in self.rig.cameras]
        known = self.parameters.origin.lens_covariances
        names += [f"the focal length of '{name}'" for name in lenses if name not in known]
        if names:
            warnings.append(
                f"The data cannot fix these, which rest on what you gave: {', '.join(names)}."
            )
        if not self.solution.converged:
            warnings.append("The adjustment did not settle. Look for mislabelled points.")
        if (loose := self.position_interval()) > _LOOSE * np.ptp(self.probes()):
            warnings.append(
                f"Positions may be off by {10 * loose:.1f} mm, however low the reprojection "
                "error. Mark more corners, or move a wand through all of the water."
            )
        for row in self.held_out.itertuples():
            if row.after_px > 1.05 * row.before_px + 0.01:
                warnings.append(f"The fit made the held-out {row.target} worse. Check its labels.")
        return warnings


def calibrate(
    start: InitialRig, targets: Sequence[TargetObservations] = (), hold_out: bool = True
) -> Calibration:
    """Adjust a rig to its marks and `targets`.

    With `hold_out`, a first fit leaves a fifth of the frames aside to be scored on. The rig that
    is returned is always fitted to all of them.
    """
    parameters = Parameters(start)
    located = [_located(start.rig, target) for target in targets]
    scores, x = [], None
    if hold_out and targets:
        aside = [_aside(len(target)) for target, _ in located]
        kept = [(t.take(~a), p.take(~a)) for (t, p), a in zip(located, aside, strict=True)]
        x = bundle_adjust(parameters, [t for t, _ in kept], [p for _, p in kept]).x
        first = parameters.rig(x)
        held = [t.take(a) for (t, _), a in zip(located, aside, strict=True) if a.any()]
        scores = [_score(start.rig, first, target) for target in held]
        located = [locate(first, target) for target, _ in located]
    fitted = [target for target, _ in located]
    solution = bundle_adjust(parameters, fitted, [poses for _, poses in located], x)
    return Calibration(
        parameters.rig(solution.x), parameters, solution, fitted, pd.DataFrame(scores)
    )


def _located(rig: Rig, target: TargetObservations) -> tuple[TargetObservations, TargetPoses]:
    """The usable frames of a target, once they are known to agree roughly with the rig."""
    target, poses = locate(rig, target)
    if len(target) < FEWEST_FRAMES[target.kind]:
        raise ShoalError(
            f"Too few views: two cameras see the {target.kind} together {len(target)} times, and "
            f"{FEWEST_FRAMES[target.kind]} is the least. Record more, and check that the cameras' "
            "frame numbers agree."
        )
    frames = np.linspace(0, len(target) - 1, min(len(target), MOST_FRAMES[target.kind]))
    target, poses = target.take(frames.round().astype(int)), poses.take(frames.round().astype(int))
    errors = reprojection_errors(rig, target)
    width = max(camera.lens.width for camera in rig.cameras.values())
    if not np.isfinite(errors).any() or np.nanmedian(errors) > _WORST_START * width:
        raise ShoalError(
            f"The cameras disagree about where the {target.kind} is. One camera's corners may be "
            "misordered (turned by a quarter or half), or files may be given under the wrong "
            "camera or be out of step."
        )
    if target.kind != "points":
        _check_scale(rig, target)
    return target, poses


def _check_scale(rig: Rig, target: TargetObservations) -> None:
    true, errors = span_errors(rig, target)
    ratio = float(np.median(true / (true - errors))) if len(true) else 1.0
    if 1 / _WORST_SCALE < ratio < _WORST_SCALE:
        return
    larger = f"its {'--wand-length' if target.kind == 'wand' else '--square'}"
    cause = f"Measure {larger} and the tank again, in centimetres."
    if 7 < max(ratio, 1 / ratio) < 14:
        cause = f"Give {larger if ratio > 1 else 'the tank'} in centimetres, not millimetres."
    raise ShoalError(f"The {target.kind} is {ratio:.3g} times as large as the rig sees it. {cause}")


def _aside(frames: int) -> np.ndarray:
    blocks = np.arange(frames) * min(_HELD_OUT_BLOCKS, frames) // frames
    return blocks % _HELD_OUT_EVERY == _HELD_OUT_EVERY - 2


def _score(before: Rig, after: Rig, target: TargetObservations) -> dict[str, object]:
    score: dict[str, object] = {"target": target.kind, "frames": len(target)}
    for key, rig in (("before", before), ("after", after)):
        score[f"{key}_px"] = float(np.nanmedian(reprojection_errors(rig, target)))
        errors = pd.Series(span_errors(rig, target)[1], dtype=float)
        score |= {f"{key}_mean_cm": errors.mean(), f"{key}_sd_cm": errors.std()}
    return score
