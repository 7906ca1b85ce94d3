"""Repeated calibrations of cameras in housings, and the errors of length that follow, in %."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from synth.scene.scene import Scene
from synth.streams import random_stream
from synth.studies.calibration.housings.methods import (
    board_views,
    in_fresh_water,
    straight_rays,
    with_ports,
    without_ports,
)
from synth.studies.calibration.housings.setup import HousingSetup, housing_setup
from synth.studies.calibration.setup import DETECTION_NOISE, FAILURES, observe, reason
from tracking.errors import collected_warnings, warn
from tracking.geometry.arrays import Array
from tracking.geometry.rig import Rig
from tracking.geometry.triangulation import OVERSHOOT, nearest_points
from tracking.progress import progress

AIR, POOL, PORTS = "in air", "in a pool", "ports modelled"
SHIFTED, CLICKS = "camera shifted", "click noise alone"
CASES = AIR, POOL, PORTS, SHIFTED, CLICKS
PLACES = ["range_m", "off_axis_deg", "turn_deg"]

SHIFTS = {
    "pan": ("°", (0.03, 0.1, 0.5)),
    "tilt": ("°", (0.03, 0.1, 0.5)),
    "slide right": (" mm", (0.2, 1, 3)),
    "slide forward": (" mm", (0.2, 1, 3)),
}
"""Of the last camera in its housing. `SHIFTED` has all the middle sizes, assumed to be typical."""

_MOST_LOST = 0.01  # share of the fish above which it is a finding


@dataclass(frozen=True, eq=False)
class HousingStudy:
    """All results.

    Attributes:
        sums: By case and `PLACES`: the counts of `fish` and of those `measured`, and the `total`
            and `squares` of their errors, which are measured minus true length.
        findings: The cases that failed on this rig.
    """

    setup: HousingSetup
    repeats: int
    sums: pd.DataFrame
    findings: list[str]

    def errors(self, *by: str, shifts: bool = False) -> pd.DataFrame:
        """A row for each of `CASES`, or each single shift, and each value of some of `PLACES`."""
        rows = self.sums[self.sums.case.isin(CASES) != shifts]
        sums = rows.groupby(["case", *by], observed=True).sum()
        table = {
            "mean_percent": sums.total / sums.measured,
            "rms_percent": np.sqrt(sums.squares / sums.measured),
            "unmeasured": 1 - sums.measured / sums.fish,
            "fish": sums.fish,
        }
        return pd.DataFrame(table).reset_index()

    def scores(self) -> pd.DataFrame:
        """The root mean square error of each case at each range."""
        table = self.errors("range_m").pivot(index="case", columns="range_m", values="rms_percent")
        table = table.rename(columns="{:g} m".format).rename_axis(columns=None)
        return table.rename_axis("RMS error of length, %").reset_index()

    def verdict(self) -> str:
        """The errors over all ranges, the worst first, and what guards against a shift."""
        rms = self.errors().set_index("case").rms_percent.dropna().sort_values(ascending=False)
        near, far = self.setup.ranges[[0, -1]] / 100
        listed = "; ".join(f"{case}, {error:.2f}%" for case, error in rms.items())
        return (
            f"Lengths at {near:g} to {far:g} m are off by (RMS): {listed}. Measure a bar of known "
            "length at the furthest range whenever a housing has been opened."
        )

    def summary(self) -> dict[str, Any]:
        """All that study.json holds."""
        return {
            "fish_length_cm": self.setup.fish_length,
            "board_square_cm": self.setup.board.square,
            "repeats": self.repeats,
            "methods": self.errors().set_index("case").to_dict("index"),
            "by_range": self.errors("range_m").to_dict("records"),
            "by_off_axis": self.errors("off_axis_deg").to_dict("records"),
            "by_turn": self.errors("turn_deg").to_dict("records"),
            "by_range_and_angles": self.errors(*PLACES).to_dict("records"),
            "shifts": self.errors("range_m", shifts=True).to_dict("records"),
            "findings": self.findings,
        }


def study_housings(scene: Scene, repeats: int) -> HousingStudy:
    """Calibrate `repeats` times in each way, and measure new fish each time."""
    setup = housing_setup(scene)
    board_views(setup, in_fresh_water(setup.rig), random_stream(scene.seed, "pool", 0))
    failures: dict[str, list[str]] = {}
    with collected_warnings() as found:
        tables = [
            _repeat(setup, scene.seed, repeat, failures)
            for repeat in progress(range(repeats), "Calibrations")
        ]
        sums = pd.concat(tables, ignore_index=True)
        order = [*CASES, *(case for case in sums.case.unique() if case not in CASES)]
        study = HousingStudy(setup, repeats, sums.assign(case=pd.Categorical(sums.case, order)), [])
        for case, reasons in failures.items():
            warn(f"The case '{case}' fails {len(reasons)} of {repeats} times: {reasons[0]}.")
        for case, lost in study.errors().set_index("case").unmeasured.items():
            if lost > _MOST_LOST:
                warn(
                    f"In the case '{case}', {lost:.0%} of the fish have no length: their rays do "
                    "not meet, or leave the field of the fitted lens."
                )
    return replace(study, findings=list(map(str, found)))


def shifted(rig: Rig, shifts: dict[str, float]) -> Rig:
    """The rig after its last camera has moved behind its port, by sizes of `SHIFTS`."""
    pan, tilt, right, forward = (shifts.get(name, 0.0) for name in SHIFTS)
    name, camera = list(rig.cameras.items())[-1]
    rotation = Rotation.from_rotvec([tilt, pan, 0], degrees=True).as_matrix().T @ camera.R
    centre = camera.centre + np.array([right, 0, forward]) / 10 @ camera.R
    return Rig(rig.cameras | {name: replace(camera, R=rotation, t=-rotation @ centre)})


def measured_lengths(rig: Rig, pixels: dict[str, Array]) -> Array:
    """(N,) cm from the pixels (N, 2, 2) of both ends; NaN where rays do not meet in the water."""
    rays = np.array([rig.cameras[name].back_project(seen) for name, seen in pixels.items()])
    ends = nearest_points(rays[:, 0], rays[:, 1])
    ends[(((ends - rays[:, 0]) * rays[:, 1]).sum(-1) < -OVERSHOOT).any(0)] = np.nan
    return np.linalg.norm(ends[::2] - ends[1::2], axis=1)


def _repeat(
    setup: HousingSetup, seed: int, repeat: int, failures: dict[str, list[str]]
) -> pd.DataFrame:
    """The sums of one calibration of each kind. Those that fail are added to `failures`."""
    truth, rng = setup.rig, random_stream(seed, "fish", repeat)
    dry, fresh = without_ports(truth), in_fresh_water(truth)
    air = cache(
        lambda: straight_rays(dry, board_views(setup, dry, random_stream(seed, "air", repeat)))
    )
    pool = cache(lambda: board_views(setup, fresh, random_stream(seed, "pool", repeat)))
    methods: dict[str, Callable[[], Rig]] = {
        AIR: lambda: air().rig,
        POOL: lambda: straight_rays(fresh, pool()).rig,
        PORTS: lambda: with_ports(truth, air(), pool(), random_stream(seed, "ports", repeat)),
    }
    rigs = {}
    for case, fit in methods.items():
        try:
            rigs[case] = fit()
        except FAILURES as error:
            failures.setdefault(case, []).append(reason(error))

    fish = setup.fish(rng)
    exact = observe(truth, fish.ends, 0.0, rng)
    lengths = {case: measured_lengths(rig, exact) for case, rig in rigs.items()}
    lengths[CLICKS] = measured_lengths(truth, observe(truth, fish.ends, DETECTION_NOISE, rng))
    shifts = {SHIFTED: {name: sizes[1] for name, (_, sizes) in SHIFTS.items()}}
    for name, (unit, sizes) in SHIFTS.items():
        shifts |= {f"{name} {size:g}{unit}": {name: size} for size in sizes}
    for case, shift in shifts.items() if PORTS in rigs else []:
        name, camera = list(shifted(truth, shift).cameras.items())[-1]
        # The same fish count in every case, also those that the shift takes out of the picture.
        moved = camera.project(fish.ends).reshape(-1, 2, 2) + 0 * exact[name]
        lengths[case] = measured_lengths(rigs[PORTS], exact | {name: moved})

    errors = pd.DataFrame(lengths) / setup.fish_length * 100 - 100
    table = fish.places.join(errors).melt(PLACES, var_name="case", value_name="total")
    table = table.assign(squares=table.total**2, measured=table.total.notna(), fish=1)
    return table.groupby(["case", *PLACES], sort=False).sum().reset_index()
