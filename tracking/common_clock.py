"""Putting the cameras' frames on one clock, that of the rig's first camera, and back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tracking.association.multi_view.rays import walls_of
from tracking.association.multi_view.synchronisation import OffsetSearch, TimedRays
from tracking.errors import ShoalError, warn
from tracking.geometry.rig import Rig
from tracking.tables import Tracks

# Assumptions.
_GIVEN_SECONDS = 0.5  # by which an offset that the user gives may be out
_ONE_VIEW_SECONDS = 0.25  # for which tracks go on after another camera's recording ends
_BRIDGED_SECONDS = 0.5  # of lost frames, across which positions are interpolated
_NOTABLE_FRAMES = 1.5  # cameras that are started together but run freely differ by less


@dataclass(frozen=True, eq=False)
class CommonClock:
    """How each camera's frames lie on the clock. The first camera of `lags` is the reference.

    Attributes:
        lags: Per camera, its own frame number less the clock's.
        lengths: Per camera, the number of its last frame.
        lost: Per camera, its own numbers of the frames that have no picture.
    """

    lags: dict[str, int]
    lengths: Mapping[str, int]
    lost: Mapping[str, np.ndarray]
    fps: float

    def __post_init__(self) -> None:
        if not self.span:
            raise ShoalError(
                "With this --offset the recordings do not overlap. Give how many seconds later a "
                "camera started than the others, or leave it out to have it found."
            )

    @property
    def span(self) -> range:
        """The clock's frames that all cameras recorded."""
        starts, stops = [], []
        for name, lag in self.lags.items():
            slack = min(abs(lag), round(_ONE_VIEW_SECONDS * self.fps))
            starts.append(1 - lag - slack)
            stops.append(self.lengths[name] - lag + 1 + slack)
        return range(max(starts), min(stops))

    def filmed(self, *names: str) -> np.ndarray:
        """The frames of `span` that can have rows from these cameras."""
        return np.setdiff1d(np.arange(self.span.start, self.span.stop), self._unfilmed(*names))

    def on_clock(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        """A camera's detections within `span`, with the clock's frame numbers."""
        if self.lags[name]:
            table = table.assign(frame=table["frame"] - self.lags[name])
        return _kept(table, table["frame"].between(self.span.start, self.span.stop - 1))

    def as_filmed(self, tracks: Tracks) -> Tracks:
        """Tracks without long stretches that nobody filmed, and views in their own frames."""
        views = {}
        for name, view in tracks.views.items():
            own = view.assign(frame=view["frame"] + self.lags[name]) if self.lags[name] else view
            recorded = own["frame"].between(1, self.lengths[name])
            views[name] = _kept(own, recorded & view["frame"].isin(self.filmed(name)))
        world, notes = tracks.world, dict(tracks.notes)
        if world is not None:
            world = _kept(world, world["frame"].isin(self.filmed(*self.lags)))
            fractions = notes.get("time_offset")
            fractions = fractions if isinstance(fractions, dict) else {}
            notes["time_offset"] = {
                name: round(lag + fractions.get(name, 0.0), 2) for name, lag in self.lags.items()
            }
        return replace(tracks, world=world, views=views, notes=notes)

    def warn_of_unused_frames(self) -> None:
        """Say so if the cameras' recordings are not of one stretch of time."""
        reference = next(iter(self.lags))
        for name, lag in self.lags.items():
            if abs(lag) >= _NOTABLE_FRAMES:
                warn(
                    f"Camera '{name}' shows everything {abs(lag)} frames "
                    f"{'later' if lag > 0 else 'earlier'} than '{reference}', as with --offset "
                    f"{name}={-lag / self.fps:.3f}. The 3D tracks allow for that, and use frames "
                    f"{self.span.start} to {self.span.stop - 1} of '{reference}'."
                )
        if not any(self.lags.values()) and len(set(self.lengths.values())) > 1:
            listed = ", ".join(f"{name} has {count} frames" for name, count in self.lengths.items())
            warn(f"The recordings differ in length: {listed}. The first {len(self.span)} are used.")

    def _unfilmed(self, *names: str) -> np.ndarray:
        """The clock's frames in long gaps that all these cameras share."""
        lost = [self.lost.get(name, np.empty(0, int)) - self.lags[name] for name in names]
        frames, cameras = np.unique(np.concatenate(lost), return_counts=True)
        frames = frames[cameras == len(names)]
        _, gap, length = np.unique(
            frames - np.arange(len(frames)), return_inverse=True, return_counts=True
        )
        return frames[length[gap] > max(_BRIDGED_SECONDS * self.fps, 1)]


def find_lags(
    detections: Mapping[str, pd.DataFrame],
    rig: Rig,
    fps: float,
    offsets: Mapping[str, float],
    most_seconds: float | None,
) -> dict[str, int]:
    """Each camera's lag, in the rig's order. Where none can be confirmed, a problem is raised.

    `offsets` are the seconds by which cameras started late, where the user knows them.
    """
    names = sorted((n for n in rig.cameras if n in detections), key=lambda n: detections[n].empty)
    rays = {name: TimedRays.of(rig.cameras[name], detections[name]) for name in names}
    walls, reference = walls_of(rig.water), names[0]
    given = {n: round((offsets.get(reference, 0) - offsets.get(n, 0)) * fps) for n in names}
    lags, placed, doubtful = dict(given), [reference], []
    for anchor in placed:  # which grows: a camera may share no fish with the first
        for name in [name for name in names if name not in placed]:
            search = OffsetSearch(rays[anchor], rays[name], walls, fps)
            reach = math.inf if most_seconds is None else most_seconds
            if name in offsets or reference in offsets:
                reach = min(reach, _GIVEN_SECONDS)
            lag, confirmed = search.find(given[name] - lags[anchor], reach)
            if not confirmed and anchor == reference:
                if search.rules_out(given[name]):
                    doubtful.append(name)
                else:
                    lags[name] = lag
            if confirmed:
                lags[name] = lags[anchor] + lag
                placed.append(name)
                _warn_of_slip(name, anchor, lag, search.first_slip(lag))
    for name in (name for name in doubtful if name not in placed):
        remedy = (
            "Check --offset, which is how much later a camera started, or leave it out."
            if offsets
            else f"Check that the recordings overlap, or give --offset {name}=SECONDS."
        )
        warn(
            f"No time offset was found at which the fish in '{name}' are those in '{reference}', "
            f"so the 3D tracks are probably wrong. {remedy} A wrong calibration has this effect "
            "too.",
            "not-synchronised",
            camera=name,
        )
    return lags


def _warn_of_slip(name: str, anchor: str, lag: int, slip: tuple[int, int] | None) -> None:
    if slip is not None:
        frame, local = slip
        warn(
            f"Near frame {frame} of '{anchor}', camera '{name}' is {abs(local - lag)} frames out "
            "of step with the rest of its recording, and the 3D tracks are wrong there. A camera "
            "lost frames with no gap in its timestamps, or the clocks drift. Track it in parts.",
            "not-synchronised",
            camera=name,
            frame=frame,
        )


def _kept(table: pd.DataFrame, kept: pd.Series) -> pd.DataFrame:
    return table if kept.all() else table[kept].reset_index(drop=True)
