"""The benchmark's scores. A tracker's row does not depend on which others were run."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from synth.benchmark.suite import VERSION, Suite
from synth.stress.results import ALL, Run
from synth.stress.statistics import RATIOS, SCORES, means_with_intervals, paired_differences
from tracking.metrics.spaces import WORLD
from tracking.version import __version__

BASES = ("boxes", "heads", WORLD)


@dataclass(frozen=True, eq=False)
class BenchmarkResults:
    """The outcome of `benchmark`. Without a `detector`, detections were simulated."""

    suite: Suite
    detector: str | None
    runs: list[Run]

    @property
    def conditions(self) -> dict[str, Any]:
        """What must be the same for two tables to be compared."""
        return {
            "suite_version": VERSION,
            "checksum": self.suite.checksum,
            "input": f"pixels, {self.detector}" if self.detector else "detections",
        }

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row per run and basis that the tracker ever gives; a failed run scores 0."""
        given: dict[str, set[str]] = {run.tracker: set() for run in self.runs}
        for run in self.runs:
            given[run.tracker] |= {space["basis"] for space in run.record["spaces"]}
        rows = []
        for run in self.runs:
            for basis in (b for b in BASES if b in (given[run.tracker] or BASES[:1])):
                if basis == WORLD and len(run.case.scene.cameras) == 1:
                    continue
                spaces = [s["scores"] for s in run.record["spaces"] if s["basis"] == basis]
                means = pd.DataFrame(spaces or [dict.fromkeys(RATIOS, 0)], columns=SCORES).mean()
                row = {"tracker": run.tracker, "basis": basis, "case": run.case.level}
                rows.append(row | {"seed": run.case.scene.seed, "failed": not spaces, **means})
        return pd.DataFrame(rows).astype(dict.fromkeys(SCORES, float))

    @cached_property
    def _grouped(self) -> pd.DataFrame:
        """`scores` with a `group`: once for the case, and for each whole set that holds it."""
        difficulty, ran = self.suite.description["difficulty"], set(self.scores["case"])
        groups = {ALL: difficulty.index, **difficulty.groupby(difficulty, sort=False).groups}
        groups |= {name: [name] for name in difficulty.index}
        return pd.concat(
            self.scores[self.scores["case"].isin(cases)].assign(group=group)
            for group, cases in groups.items()
            if ran >= set(cases)
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per tracker, basis, and case or set of cases, with 95% intervals over seeds."""
        by = ["tracker", "basis", "group"]
        seeds = self._grouped.groupby([*by, "seed"], sort=False)[SCORES].mean().reset_index()
        counts = self._grouped.groupby(by, sort=False)["failed"].agg(runs="size", failed="sum")
        table = counts.join(means_with_intervals(seeds, by)).reset_index()
        return table.rename(columns={"group": "case"}).assign(**self.conditions)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Paired tests between trackers, for each basis, and case or set of cases."""
        tests = paired_differences(
            self._grouped.rename(columns={"case": "level"}), ["group", "basis"]
        )
        return tests.rename(columns={"group": "case"})

    def as_json(self) -> dict[str, Any]:
        return self.conditions | {
            "shoal_version": __version__,
            "table": self.table.drop(columns=list(self.conditions)).to_dict("records"),
            "differences": self.differences.to_dict("records"),
            "runs": self.scores.to_dict("records"),
        }
