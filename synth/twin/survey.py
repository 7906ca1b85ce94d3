"""Tracking a stretch of a recording as `shoal track` would, for a bounded time."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from synth.datasets.resumable import Resumable
from synth.twin.excerpt import busiest_start, excerpt
from tracking.detection.automatic import choose_detector
from tracking.detection.general.loading import GENERAL
from tracking.detection.options import PICTURE_COLUMNS, Detector, DetectorOptions
from tracking.detection.registry import AUTO, find_detector, picture_detector, run_detector
from tracking.errors import ShoalWarning
from tracking.formats.footage import Footage
from tracking.formats.jsonfile import read_json, write_json
from tracking.formats.picture_detections import CONFIDENT
from tracking.formats.tracks import read_tracks, write_tracks
from tracking.formats.warnings_json import warnings_to_data
from tracking.pipeline import track
from tracking.sequence import Sequence
from tracking.tables import BOX_COLUMNS, VIEW_COLUMNS, Tracks

FEWEST_FRAMES = 5
"""Fewer are taken as single pictures, which show no motion."""
TRACKS, GENERAL_TRACKS = "tracks", "general-tracks"
"""The folders of the survey, and of the general detector's, which training adds."""
_FILE = "survey.json"

# Assumptions, which keep a twin within three minutes on two cores.
_QUICK_FRAMES = 1200  # of all cameras together
_GENERAL_SECONDS, _GENERAL_FRAMES = 7.0, 60  # the same; and the fewest of each camera


@dataclass(frozen=True, eq=False)
class Survey:
    """The tracks of `frames` frames after the `skipped` first, which count from 1 again.

    Attributes:
        detectors: By camera, the name of the one that was used.
    """

    tracks: Tracks
    detectors: dict[str, str]
    skipped: int
    frames: int
    fps: float

    @property
    def is_slow(self) -> bool:
        return GENERAL in self.detectors.values()

    def by_heads(self, camera: str) -> bool:
        """Whether a camera's heads are steady enough for speeds. The general detector's are not."""
        return self.detectors[camera] != GENERAL

    def footage(self, sequence: Sequence) -> dict[str, Footage]:
        """By camera, the stretch that was tracked."""
        return {n: excerpt(f, self.skipped, self.frames) for n, f in sequence.footage.items()}

    def rows(self, camera: str) -> pd.DataFrame:
        """A camera's rows that have a box."""
        view = self.tracks.views.get(camera, pd.DataFrame(columns=VIEW_COLUMNS, dtype=float))
        view = view.dropna(subset=BOX_COLUMNS)
        return view[view[["width", "height"]].min(axis=1) >= 1].reset_index(drop=True)

    def write(self, folder: Resumable, name: str, issued: list[ShoalWarning]) -> None:
        about = {key: getattr(self, key) for key in ("detectors", "skipped", "frames", "fps")}
        with folder.file(name) as path:
            path.mkdir()
            write_tracks(self.tracks, path)
            write_json(path / _FILE, about | warnings_to_data(issued))


def read_survey(folder: Path) -> tuple[Survey, list[str]]:
    """What `Survey.write` wrote, with its warnings."""
    about = read_json(folder / _FILE)
    values = (about[key] for key in ("detectors", "skipped", "frames", "fps"))
    return Survey(read_tracks(folder), *values), about["warnings"]


def survey(sequence: Sequence, fps: float, fish: int | None) -> Survey:
    """Track the busiest stretch that there is time for, with the detector that `auto` takes."""
    total, cameras = min(each.count for each in sequence.footage.values()), len(sequence.footage)
    if total < FEWEST_FRAMES:
        return _survey_picture(sequence, fps)
    first = next(iter(sequence.footage.values()))
    frames = min(total, _QUICK_FRAMES // cameras)
    skipped = busiest_start(first, total, frames)
    chosen = {
        name: choose_detector(excerpt(each, skipped, frames), _options(sequence, name, fps, fish))
        for name, each in sequence.footage.items()
    }
    names = {camera: name for camera, (name, _) in chosen.items()}
    detectors = {camera: detector for camera, (_, detector) in chosen.items()}
    if GENERAL in names.values() and (few := _general_frames(fps, cameras)) < frames:
        frames, skipped = few, busiest_start(first, total, few)
        detectors |= {c: find_detector(name) for c, name in names.items() if name != GENERAL}
    footage = {name: excerpt(each, skipped, frames) for name, each in sequence.footage.items()}
    part = replace(sequence, footage=footage, frames=frames)
    return Survey(tracked(part, detectors, fps, fish), names, skipped, frames, fps)


def general_survey(folder: Resumable, sequence: Sequence, survey: Survey) -> Survey:
    """The general detector's tracks in the busiest part of a survey's frames, kept in `folder`."""
    if set(survey.detectors.values()) == {GENERAL} or survey.frames == 1:
        return survey
    if not folder.has(GENERAL_TRACKS):
        whole = survey.footage(sequence)
        frames = min(survey.frames, _general_frames(survey.fps, len(whole)))
        skipped = busiest_start(next(iter(whole.values())), survey.frames, frames)
        footage = {name: excerpt(each, skipped, frames) for name, each in whole.items()}
        part = replace(sequence, footage=footage, frames=frames)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ShoalWarning)  # the first survey has given them
            tracks = tracked(part, dict.fromkeys(whole, find_detector(GENERAL)), survey.fps, None)
        names = dict.fromkeys(whole, GENERAL)
        found = Survey(tracks, names, survey.skipped + skipped, frames, survey.fps)
        found.write(folder, GENERAL_TRACKS, [])
    return read_survey(folder.path / GENERAL_TRACKS)[0]


def _general_frames(fps: float, cameras: int) -> int:
    """How many frames of each camera there is time for with the general detector."""
    return max(round(_GENERAL_SECONDS * fps / cameras), _GENERAL_FRAMES)


def tracked(
    sequence: Sequence, detectors: Mapping[str, Detector], fps: float, fish: int | None
) -> Tracks:
    """The default tracker's tracks, from each camera's own detector."""
    found = {
        name: run_detector(detectors[name], footage, _options(sequence, name, fps, fish))[1]
        for name, footage in sequence.footage.items()
    }
    tracks = track(sequence, fish=fish, detections=found, fps=fps)
    views = {  # as a number, which is read back from a file
        name: view.assign(interpolated=(view["source"] == "interpolated").astype(int))
        for name, view in tracks.views.items()
        if "source" in view
    }
    return replace(tracks, views=tracks.views | views)


def _options(sequence: Sequence, name: str, fps: float, fish: int | None) -> DetectorOptions:
    camera = sequence.rig.cameras[name] if sequence.rig else None
    return DetectorOptions(name, fps, fish, camera=camera)


def _survey_picture(sequence: Sequence, fps: float) -> Survey:
    """The fish of each camera's first picture, each as a track of one frame."""
    name, find = picture_detector(AUTO)
    views = {}
    for camera, footage in sequence.footage.items():
        found = find(next(footage.frames()), CONFIDENT)[PICTURE_COLUMNS]
        views[camera] = found.assign(frame=1, id=np.arange(1, len(found) + 1))[VIEW_COLUMNS]
    return Survey(Tracks(views=views), dict.fromkeys(views, name), 0, 1, fps)
