"""A sweep's scores, their means with Student's t intervals, and where each tracker breaks."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from synth.stress.encounters import TYPES
from synth.stress.plan import Case
from synth.stress.statistics import SCORES, means_with_intervals, paired_differences
from tracking.metrics.spaces import WORLD

ALL = "all"
BREAKING_SCORE = {"IDF1": 0.8}
"""Under this a tracker counts as broken, unless the user sets a threshold (a convention)."""

_DETAILS = ["DetA", "AssA", "FP", "FN", "Frag"]


@dataclass(frozen=True, eq=False)
class Run:
    """One tracker on one case: its `trial.json`, its own folder and that of its sequence."""

    tracker: str
    case: Case
    record: dict[str, Any]
    folder: Path
    sequence: Path


@dataclass(frozen=True, eq=False)
class Results:
    """The outcome of `stress`.

    Attributes:
        key: What was swept.
        detector: The detector that was run on pixels; None for simulated detections.
        thresholds: Per score, the mean under which a tracker fails.
        unreached: The level, seed and message of each sequence that could not be made.
    """

    key: str
    detector: str | None
    thresholds: Mapping[str, float]
    runs: list[Run]
    unreached: list[dict[str, Any]]

    @cached_property
    def basis(self) -> dict[str, str]:
        """Per tracker, how it is scored: `3d`, `heads` or `boxes`, and alike wherever possible."""
        able: dict[str, set[str]] = {}
        order = [WORLD, "heads", "boxes"]
        for run in self.runs:
            if bases := {space["basis"] for space in run.record["spaces"]}:
                able[run.tracker] = able.get(run.tracker, bases) & bases or bases
                if len({space["space"] for space in run.record["spaces"]} - {WORLD}) == 1:
                    order = [WORLD, "boxes", "heads"]  # for one camera, as `evaluate` does
        shared = [basis for basis in order if all(basis in bases for bases in able.values())]
        return {name: next(b for b in (*shared, *order) if b in able[name]) for name in able}

    def spaces(self, run: Run) -> list[dict[str, Any]]:
        """What counts of a run's record: the 3D space, or one space per camera."""
        return [s for s in run.record["spaces"] if s["basis"] == self.basis.get(run.tracker)]

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row per run. Scores are means over cameras, and NaN for a run that failed."""
        rows = []
        for run in self.runs:
            table = pd.DataFrame([s["scores"] for s in self.spaces(run)], columns=SCORES + _DETAILS)
            level = run.case.level
            rows.append(
                {
                    "tracker": run.tracker,
                    "level": level if isinstance(level, int | float) else str(level),
                    "seed": run.case.scene.seed,
                    "occlusion": run.record["occlusion"],
                    "status": run.record["status"],
                    "basis": self.basis.get(run.tracker, ""),
                    **table.astype(float).mean(),
                    "seconds": run.record.get("seconds", np.nan),
                    "message": run.record["message"],
                }
            )
        return pd.DataFrame(rows)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per tracker and level: means over seeds, with Student's 95% interval of each."""
        groups = self.scores.groupby(["tracker", "level"], sort=False)
        table = groups.agg(occlusion=("occlusion", "mean"), runs=("seed", "size"))
        table["failed"] = table["runs"] - groups["HOTA"].count()
        return table.join(means_with_intervals(self.scores, ["tracker", "level"])).reset_index()

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Paired tests between trackers that are scored alike: over `all` levels, and at each."""
        pooled = self.scores.assign(over=ALL)
        both = pd.concat([pooled, self.scores.assign(over=self.scores["level"].astype(str))])
        return paired_differences(both, ["over", "basis"]).rename(columns={"over": "level"})

    @property
    def omissions(self) -> list[str]:
        """A sentence for each level with seeds whose occlusion could not be reached."""
        by_level: dict[str, list[dict[str, Any]]] = {}
        for case in self.unreached:
            by_level.setdefault(str(case["level"]), []).append(case)
        return [
            f"{self.key} = {level} is left out for seed "
            f"{', '.join(str(case['seed']) for case in cases)}. {cases[0]['message']}"
            for level, cases in by_level.items()
        ]

    @property
    def breaking_thresholds(self) -> Mapping[str, float]:
        return self.thresholds or BREAKING_SCORE

    @cached_property
    def breaking_points(self) -> dict[str, Any]:
        """Per tracker, the first level, in the order given, with a failed run or too low a mean.

        None if it holds throughout.
        """
        table = self.summary
        under = [table[name] < least for name, least in self.breaking_thresholds.items()]
        broken = table[np.any([*under, table["failed"] > 0], axis=0)].drop_duplicates("tracker")
        first = dict(zip(broken["tracker"], broken["level"].tolist(), strict=True))
        return {name: first.get(name) for name in table["tracker"]}

    @cached_property
    def encounters(self) -> pd.DataFrame:
        """A row per tracker and type: the encounters, and those that cost an identity."""
        rows = [
            (run.tracker, kind, *space["encounters"][kind])
            for run in self.runs
            for space in self.spaces(run)
            for kind in TYPES
        ]
        table = pd.DataFrame(rows, columns=["tracker", "type", "encounters", "failures"])
        return table.groupby(["tracker", "type"], sort=False).sum().reset_index()

    @property
    def shortfalls(self) -> list[str]:
        """If the user set thresholds, a sentence for each mean under one, and what is missing."""
        found = self.omissions if self.thresholds else []
        for row in self.summary.to_dict("records") if self.thresholds else ():
            place = f"{row['tracker']} at {self.key} = {row['level']}"
            if row["failed"]:
                found.append(f"{place}: {row['failed']} of {row['runs']} runs failed.")
            for name, least in self.thresholds.items():
                if row[name] < least:
                    found.append(f"{place}: {name} is {row[name]:.3f}, under {least:g}.")
        return found

    def as_json(self) -> dict[str, Any]:
        runs = self.scores.to_dict("records")
        for row, run in zip(runs, self.runs, strict=True):
            row["folder"] = "/".join(run.folder.parts[-3:])
            row["sequence"] = "/".join(run.sequence.parts[-2:])
        return {
            "key": self.key,
            "detector": self.detector,
            "fail_under": dict(self.thresholds),
            "shortfalls": self.shortfalls,
            "breaking_points": self.breaking_points,
            "summary": self.summary.to_dict("records"),
            "differences": self.differences.to_dict("records"),
            "unreached": self.unreached,
            "encounters": self.encounters.to_dict("records"),
            "runs": runs,
        }
