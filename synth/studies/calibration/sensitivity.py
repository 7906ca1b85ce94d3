"""One-at-a-time sensitivity analysis: the error of position, mm, that each fault causes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial

import pandas as pd
from scipy.spatial.transform import Rotation
from scipy.special import stdtrit

from synth.streams import random_stream
from synth.studies.calibration.coverage import WAND_FRAMES
from synth.studies.calibration.faults import FAULTS, disturbed, filmed
from synth.studies.calibration.setup import (
    FAILURES,
    StudySetup,
    reason,
    rms_mm,
    start_from_clicks,
)
from tracking.calibration.parameters import InitialRig
from tracking.calibration.refinement import calibrate
from tracking.calibration.targets import wand_observations
from tracking.errors import ShoalError, warn
from tracking.geometry.arrays import Array
from tracking.geometry.camera import Camera
from tracking.geometry.rig import Rig
from tracking.geometry.triangulation import triangulate
from tracking.progress import progress

METHODS = "corners alone", "bundle adjustment"


PLACEMENTS = {
    "as it is": (1.0, 0.0),
    "20% nearer": (0.8, 0.0),
    "50% further": (1.5, 0.0),
    "twice as far": (2.0, 0.0),
    "20° oblique": (1.0, 20.0),
}
"""A factor on every camera's distance from the middle of the water, and a swing about it, °."""


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Repeated calibrations of a setup, each from new clicks and a new wand."""

    setup: StudySetup
    covariances: Mapping[str, Array]
    repeats: int
    seed: int

    def to_faults(self) -> pd.DataFrame:
        """Position error for each fault, size and method, after a first row for no fault."""
        cases = [("none", 0.0), *((name, size) for name, f in FAULTS.items() for size in f.sizes)]
        trials, rows = self._trials(self.setup), list[dict]()
        for name, size in progress(cases, "Faults"):
            case = f"{name} of {size:g} {FAULTS[name].unit}".strip() if size else "no fault"
            anyway = rows[0]["failed"] if rows else 0
            found = _mean_errors(trials, {name: size}, f"With {case}", anyway)
            rows += [{"fault": name, "size": size, **row} for row in found]
        return pd.DataFrame(rows)

    def to_placement(self) -> pd.DataFrame:
        """Position error with all typical faults, for each placement that keeps the corners."""
        typical, rows = {name: fault.sizes[1] for name, fault in FAULTS.items()}, []
        middle = (self.setup.water.low + self.setup.water.high) / 2
        cameras = self.setup.rig.cameras.items()
        for name, (factor, swing) in progress(PLACEMENTS.items(), "Placements"):
            try:
                setup = self.setup.with_cameras(
                    {n: _placed(camera, middle, factor, swing) for n, camera in cameras}
                )
            except ShoalError:
                continue
            found = _mean_errors(self._trials(setup), typical, f"With the placement '{name}'")
            rows += [{"placement": name, **row} for row in found]
        return pd.DataFrame(
            rows, columns=["placement", "method", "rmse_mm", "interval_mm", "failed"]
        )

    def _trials(self, setup: StudySetup) -> list["_Trial"]:
        return [_Trial(setup, self.covariances, self.seed, n) for n in range(self.repeats)]


class _Trial:
    """One set of random draws under any faults. A step that a fault leaves alone is done once."""

    def __init__(
        self, setup: StudySetup, covariances: Mapping[str, Array], seed: int, repeat: int
    ) -> None:
        self._setup, self._covariances = setup, covariances
        self._stream = partial(random_stream, seed, "fault", repeat)
        self._start, self._adjusted = cache(self._from_corners), cache(self._from_wand)

    def errors(self, faults: dict[str, float]) -> list[float]:
        """The position error of each of `METHODS`."""
        faults, grid = dict.fromkeys(FAULTS, 0.0) | faults, self._setup.grid
        start = self._start(
            *(faults[f] for f in ("click noise", "glass thickness", "refractive index"))
        )
        filming, rng = (faults["ripples"], faults["time offset"]), self._stream("fish")
        fish = filmed(disturbed(self._setup.rig, faults, rng), grid[:, None], *filming, rng)
        rigs = start.rig, self._adjusted(start, *filming)
        return [rms_mm(triangulate(rig, fish)[0] - grid) for rig in rigs]

    def _from_corners(self, noise: float, glass: float, index: float) -> InitialRig:
        measured = self._setup.measure(noise, self._stream("clicks"))
        stated = {
            name: replace(
                face,
                thickness=face.thickness + glass / 10 * (face.thickness > 0),
                water_index=face.water_index + index,
            )
            for name, face in measured.interfaces.items()
        }
        measured = replace(measured, interfaces=stated)
        return start_from_clicks(measured, self._setup.lenses, self._covariances)

    def _from_wand(self, start: InitialRig, ripples: float, lag: float) -> Rig:
        setup, rng = self._setup, self._stream("wand")
        pixels = filmed(setup.rig, setup.wands(WAND_FRAMES, rng), ripples, lag, rng)
        return calibrate(start, [wand_observations(setup.wand_length, pixels)], hold_out=False).rig


def _mean_errors(
    trials: list[_Trial], faults: dict[str, float], case: str, anyway: int = 0
) -> Iterator[dict]:
    """By method, the mean error and its 95% half-width.

    A warning counts the trials that fail, if they are more than fail `anyway`.
    """
    found, reasons = [], []
    for trial in trials:
        try:
            found.append(trial.errors(faults))
        except FAILURES as error:
            reasons.append(reason(error))
    if len(reasons) > anyway:
        warn(f"{case}, {len(reasons)} of {len(trials)} calibrations fail: {reasons[0]}.")
    errors = pd.DataFrame(found, columns=list(METHODS), dtype=float)
    for method in METHODS:
        half = stdtrit(len(found) - 1, 0.975) * errors[method].sem()
        mean = errors[method].mean()
        yield {"method": method, "rmse_mm": mean, "interval_mm": half, "failed": len(reasons)}


def _placed(camera: Camera, middle: Array, factor: float, swing: float) -> Camera:
    turn = Rotation.from_rotvec(swing * camera.R[1], degrees=True).as_matrix()
    rotation, centre = camera.R @ turn.T, middle + factor * turn @ (camera.centre - middle)
    return replace(camera, R=rotation, t=-rotation @ centre)
