"""One result under review: what to ask next, and what each verdict changes."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tracking.errors import ShoalError
from tracking.formats.jsonfile import read_json, write_json
from tracking.formats.result import read_result
from tracking.formats.rig import RIG_FILE, read_rig
from tracking.formats.table_writer import write_table
from tracking.identities.assignment import assign_stretches
from tracking.identities.groups import MOST_FISH, assess, find_groups
from tracking.identities.stored import (
    CROP_IDS_FILE,
    STRETCHES_FILE,
    checksum,
    read_crop_ids,
    read_groups,
)
from tracking.review import files
from tracking.review.corrections import (
    CORRECTIONS_FILE,
    Correction,
    Corrections,
    DecidedCrossing,
    Verdict,
)
from tracking.tables import SOURCES, Tracks

MARGIN_SECONDS = 0.6
"""Shown before and after a crossing (an assumption)."""
_CERTAIN = 1e6  # log odds that no evidence outweighs
_STALE = "Ids were corrected in review. report.html, and any fish.csv, are of the original tracks."


class Review:
    """A result and its corrections. Every change is on disk before a method returns.

    Attributes:
        tracks: The original ones.
        run: The original `run.json`.
        lags: Per camera, its own frame number less that of the crossings.
    """

    def __init__(self, result: Path) -> None:
        if not (result / "run.json").is_file():
            raise ShoalError(f"{result} has no run.json. Give the folder that `shoal track` wrote.")
        self.result, self._saved = result, Corrections.read(result)
        source = result / files.ORIGINAL if (result / files.ORIGINAL).exists() else result
        stored, self.run = read_result(source), read_json(source / "run.json")
        self.tracks, self.fps = _completed(stored.tracks), stored.run.fps
        self.lags = {n: round(stored.run.notes.time_offset.get(n, 0)) for n in self.tracks.views}
        if found := read_groups(result, source):
            self._groups, self.lags = found
        else:
            rig = read_rig(result) if (result / RIG_FILE).is_file() else None
            self._groups = find_groups(self.tracks, rig, self.lags, self.fps)
        if not self._groups:
            raise ShoalError(
                f"{result} has no tracks, or more than the {MOST_FISH} that can be reviewed. "
                "Track again with --fish."
            )
        cameras = [None, *self.tracks.views]
        self._tables = {name: each for each in cameras for name in files.tables_of(source, each)}
        for name in self._tables:
            files.check_layout(source / name)
        self._check_untouched()
        self._solve(self._saved.corrections)
        self._written = self._fish if self._saved.checksums or source == result else None
        if self._written is None:  # the last review was cut short
            self._save(self._saved.corrections)

    def state(self) -> dict[str, Any]:
        """What the page shows. `moments` are the next two, of `waiting` in all."""
        verdicts = [each.verdict for each in self._saved.corrections]
        return {
            "title": self.result.resolve().name,
            "verdicts": {name: verdicts.count(name) for name in ("right", "swap", "skip")},
            "accuracy": self._judged.accuracy,
            "waiting": len(self._waiting),
            "moments": [
                {**moment, "group": group, "crossing": crossing}
                for moment, (group, crossing) in self._waiting[:2]
            ],
        }

    def decide(self, group: int, crossing: int, verdict: Verdict) -> None:
        """Say whether the two ids stay on their fish through a crossing's clip, as it is now."""
        crossings, fish = self._groups[group].crossings, self._fish[group]
        frames, pairs = self.frames_of(group, crossing), np.sort(fish[crossings.before], axis=1)
        shown = (pairs == pairs[crossing]).all(axis=1) & np.isin(crossings.frame, frames)
        swapped = crossings.swapped(fish)
        swapped[crossing] ^= verdict == "swap"
        decided = [
            DecidedCrossing(
                frame=int(crossings.frame[k]),
                ids=crossings.ids[crossings.pair[k]].tolist(),
                swapped=bool(swapped[k]),
            )
            for k in np.flatnonzero(shown)
        ]
        new = Correction(verdict=verdict, camera=self._groups[group].camera, crossings=decided)
        self._save([*self._saved.corrections, new])

    def undo(self) -> None:
        """Take back the last verdict, if there is one."""
        if self._saved.corrections:
            self._save(self._saved.corrections[:-1])

    def is_waiting(self, group: int, crossing: int) -> bool:
        return any(place == (group, crossing) for _, place in self._waiting)

    def frames_of(self, group: int, crossing: int) -> range:
        """Those of a crossing's clip."""
        first, last = self._groups[group].crossings.span[crossing].tolist()
        margin = max(round(MARGIN_SECONDS * self.fps), 2)
        return range(first - margin, last + margin + 1)

    def views_of(self, group: int, crossing: int) -> dict[str, pd.DataFrame]:
        """Per camera, the two fish's rows in a crossing's clip, with their present ids."""
        own, frames = self._groups[group], self.frames_of(group, crossing)
        pair, views = own.crossings.ids[self._fish[group][own.crossings.before[crossing]]], {}
        for name, view in self.tracks.views.items():
            if own.camera in (None, name):
                rows = view[(view["frame"] - self.lags[name]).between(frames[0], frames[-1])]
                ids = self._ids(name, rows["frame"].to_numpy(), rows["id"].to_numpy())
                views[name] = rows.assign(id=ids)[np.isin(ids, pair)]
        return views

    def _ids(self, camera: str | None, frame: np.ndarray, ids: np.ndarray) -> np.ndarray:
        frame = frame - (0 if camera is None else self.lags[camera])
        for group, fish in zip(self._groups, self._fish, strict=True):
            if group.camera in (None, camera):
                ids = group.crossings.ids_after(group.crossings.ids[fish], frame, ids)
        return ids

    def _solve(self, corrections: list[Correction]) -> None:
        places = {
            (group.camera, frame, *sorted(ids)): (number, k)
            for number, group in enumerate(self._groups)
            for k, (frame, ids) in enumerate(
                zip(
                    group.crossings.frame.tolist(),
                    group.crossings.ids[group.crossings.pair].tolist(),
                    strict=True,
                )
            )
        }
        odds, asked, changed = [g.crossings.odds.copy() for g in self._groups], set(), set()
        for correction in corrections:
            for each in correction.crossings:
                if (key := (correction.camera, each.frame, *sorted(each.ids))) not in places:
                    raise ShoalError(
                        f"{self.result / CORRECTIONS_FILE} names a crossing at frame {each.frame} "
                        "that these tracks do not have. Remove that correction."
                    )
                number, k = places[key]
                asked.add((number, k))
                if correction.verdict != "skip":
                    odds[number][k] = -_CERTAIN if each.swapped else _CERTAIN
                    changed |= {number} if each.swapped else set()
        groups = [
            replace(group, crossings=replace(group.crossings, odds=own))
            for group, own in zip(self._groups, odds, strict=True)
        ]
        self._fish = [
            assign_stretches(g.crossings, g.evidence) if n in changed else g.crossings.track
            for n, g in enumerate(groups)
        ]
        self._judged = assess(groups, self._fish, self.tracks, self.fps)
        listed = zip(self._judged.doubtful, self._judged.places, strict=True)
        self._waiting = [(moment, place) for moment, place in listed if place not in asked]

    def _check_untouched(self) -> None:
        if Corrections.read(self.result) != self._saved:
            raise ShoalError(f"Another review has changed {self.result}. Start this one again.")
        for name, value in self._saved.checksums.items():
            path = self.result / name
            if name in self._tables and path.exists() and checksum(path) != value:
                raise ShoalError(
                    f"{path} was edited after the last review, which would undo that. Move "
                    f"{self.result / 'review'} away to review the tracks as they are now."
                )

    def _save(self, corrections: list[Correction]) -> None:
        self._check_untouched()
        files.keep_originals(self.result, list(self._tables))
        self._record(Corrections(corrections=corrections))
        self._solve(corrections)
        if self._written is None or not all(map(np.array_equal, self._written, self._fish)):
            self._written = None
            for name, camera in self._tables.items():
                files.renumber(self.result, name, partial(self._ids, camera))
            if (self.result / files.ORIGINAL / CROP_IDS_FILE).exists():
                self._renumber_crops()
            self._written = self._fish
        with files.replacing(self.result / STRETCHES_FILE) as staged:
            write_table(staged, self._judged.stretches)
        with files.replacing(self.result / "run.json") as staged:
            write_json(staged, self._described() if corrections else self.run)
        checksums = {name: checksum(self.result / name) for name in self._tables}
        self._record(Corrections(corrections=corrections, checksums=checksums))

    def _renumber_crops(self) -> None:
        crops = read_crop_ids(self.result / files.ORIGINAL)
        for name, rows in crops.groupby("camera"):
            frame = rows["frame"].to_numpy() + self.lags[str(name)]
            crops.loc[rows.index, "id"] = self._ids(str(name), frame, rows["id"].to_numpy())
        with files.replacing(self.result / CROP_IDS_FILE) as staged:
            write_table(staged, crops)

    def _record(self, corrections: Corrections) -> None:
        with files.replacing(self.result / CORRECTIONS_FILE) as staged:
            write_json(staged, corrections.model_dump())
        self._saved = corrections

    def _described(self) -> dict[str, Any]:
        """`run.json` for the corrected tracks."""
        review = {"verdicts": self.state()["verdicts"], "accuracy": round(self._judged.accuracy, 4)}
        notes = {**self.run.get("notes", {}), "doubtful": self._judged.doubtful, "review": review}
        stale = [_STALE] * bool(review["verdicts"]["swap"])
        return {**self.run, "warnings": [*self.run.get("warnings", []), *stale], "notes": notes}


def _completed(tracks: Tracks) -> Tracks:
    """With the columns that some trackers leave out."""

    def completed(table: pd.DataFrame) -> pd.DataFrame:
        usual = {"source": SOURCES[2], "confidence": 1.0}
        return table.assign(**{name: value for name, value in usual.items() if name not in table})

    views = {name: completed(view) for name, view in tracks.views.items()}
    return Tracks(None if tracks.world is None else completed(tracks.world), views)
