"""From footage or detections to tracks, and to a result folder."""

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.association.observations import Observations
from tracking.association.registry import OWN_DETECTORS, TRACKERS
from tracking.detection.automatic import CHOSEN, detect_automatically
from tracking.detection.classical.detector import detect_classical
from tracking.detection.learned.detector import detect_fish
from tracking.detection.options import Detector, DetectorOptions
from tracking.detection.region import inside, region_corners
from tracking.detection.registry import AUTO, find_detector
from tracking.errors import ShoalError, suggest, warn
from tracking.formats.jsonfile import write_json
from tracking.formats.tracks import read_detections, write_detections, write_tracks
from tracking.geometry.rig import Rig
from tracking.kernels import available_cores
from tracking.output import check_replaceable, output_folder
from tracking.reports.preview import Preview, previews_of
from tracking.sequence import Sequence
from tracking.tables import DETECTION_COLUMNS, Tracks
from tracking.version import __version__

MAX_FISH = 1000
MAX_FPS = 10_000
ASSUMED_FPS = 30.0
"""Frames a second, where neither the input nor the user says."""

_KIND = "tracking result"
_SAFE_IN_THREADS = (detect_automatically, detect_classical, detect_fish)
_WELL_COVERED = 0.9  # share of fish-frames below which the user is told

Inputs = Sequence | str | Path | Iterable[str | Path]
Regions = Mapping[str, Iterable[float]]


def track(
    inputs: Inputs,
    out: str | Path | None = None,
    *,
    fish: int | None = None,
    rig: Rig | str | Path | None = None,
    tracker: str = "default",
    detector: str = AUTO,
    detections: Mapping[str, pd.DataFrame | str | Path] | None = None,
    roi: Regions | None = None,
    fps: float | None = None,
    truth: Tracks | None = None,
    overwrite: bool = False,
) -> Tracks:
    """Track the fish of a recording: in 3D with two or more calibrated cameras, else in pixels.

    Args:
        inputs: A `Sequence`, or what `Sequence.open` takes.
        out: A folder to write the tracks, the detections, `run.json` and `report.html` to.
        fish: How many fish there are, if none comes or goes.
        rig: The calibration, in place of the input's own.
        tracker, detector: Their names. A detector may also be the path of an ONNX model.
        detections: Per camera, a table or a file to use in place of detecting.
        roi: Per camera, `left, top, width, height` or a polygon's `x, y, ...` to look in, px.
        fps: Frames a second, in place of the input's own.
        truth: What the report compares the tracks with. It has no effect on them.
        overwrite: Whether to replace an earlier result at `out`.
    """
    _check_settings(fish, fps, tracker)
    if detector == AUTO:
        detector = OWN_DETECTORS.get(tracker, AUTO)
    find = find_detector(detector)
    if out is not None:
        check_replaceable(Path(out), _KIND, overwrite=overwrite)
    sequence = _opened(inputs, rig)
    given = {name: _table(source, name) for name, source in (detections or {}).items()}
    cameras = _cameras(sequence, given)
    rate = fps or sequence.fps or ASSUMED_FPS
    regions = _regions(sequence, cameras, roi or {})
    frames = sequence.frames or int(max([1, *(t["frame"].max() for t in given.values() if len(t))]))
    previews = previews_of(
        {n: f for n, f in sequence.footage.items() if n in cameras}, frames, rate
    )
    cautions = _cautions_before(sequence, cameras, fps)

    options = [_options(sequence, n, rate, fish, regions.get(n)) for n in cameras if n not in given]
    detected = _detect_each(find, previews, options)
    found = {n: _within((given | detected)[n], n, frames, regions.get(n)) for n in cameras}
    seen = {name: _seen(table) for name, table in found.items()}
    tracks = TRACKERS[tracker](Observations(seen, frames, rate, sequence.rig, fish))
    cautions += _cautions_after(found, tracks, frames, fish)
    if out is None:
        return tracks

    from tracking.reports.tracks import write_report  # plotly is slow to import

    title = sequence.path.resolve().name
    used = {n: table.attrs.get(CHOSEN, Path(detector).name) for n, table in detected.items()}
    run = {
        "shoal_version": __version__,
        "input": title,
        "cameras": cameras,
        "frames": frames,
        "fps": rate,
        "fish": fish,
        "tracker": tracker,
        "detector": {name: used.get(name) for name in cameras},
        "roi": regions,
        "warnings": cautions,
        "notes": tracks.notes,
    }
    with output_folder(out, _KIND, overwrite=overwrite) as folder:
        write_tracks(tracks, folder)
        write_detections({name: found[name] for name in detected}, folder / "detections")
        write_json(folder / "run.json", run)
        write_report(
            folder / "report.html",
            tracks,
            title=title,
            frames=frames,
            fps=rate,
            previews=previews,
            warnings=cautions,
            truth=truth,
        )
    return tracks


def detect(
    sequence: Sequence, *, fish: int | None = None, detector: str = AUTO
) -> dict[str, pd.DataFrame]:
    """Each camera's detections, which `track` takes, so that trackers can share them."""
    _check_settings(fish, None, "default")
    find = find_detector(detector)
    rate = sequence.fps or ASSUMED_FPS
    options = [_options(sequence, name, rate, fish, None) for name in _cameras(sequence, {})]
    return _detect_each(find, previews_of(sequence.footage, sequence.frames or 1, rate), options)


def _options(
    sequence: Sequence, name: str, fps: float, fish: int | None, region: np.ndarray | None
) -> DetectorOptions:
    camera = sequence.rig.cameras[name] if sequence.rig else None
    return DetectorOptions(name, fps, fish, region, camera)


def _detect_each(
    find: Detector, previews: Mapping[str, Preview], cameras: list[DetectorOptions]
) -> dict[str, pd.DataFrame]:
    """Detect in several cameras at once, where the detector is known to be safe in threads."""
    spare = min(available_cores(), len(cameras) or 1) - 1 if find in _SAFE_IN_THREADS else 0
    ours = cameras[:: spare + 1]  # only this thread draws progress bars
    with ThreadPoolExecutor(max(spare, 1)) as pool:
        others = {c.name: pool.submit(find, previews[c.name], c) for c in cameras if c not in ours}
        try:
            found = {camera.name: find(previews[camera.name], camera) for camera in ours}
            return found | {name: job.result() for name, job in others.items()}
        except BaseException:
            for preview in previews.values():
                preview.cancel()
            pool.shutdown(cancel_futures=True)
            raise


def _check_settings(fish: int | None, fps: float | None, tracker: str) -> None:
    if fish is not None and not 0 <= fish <= MAX_FISH:
        raise ShoalError(f"--fish is {fish}. Give 0 to {MAX_FISH}, or leave it out if unknown.")
    if fps is not None and not (math.isfinite(fps) and 0 < fps <= MAX_FPS):
        raise ShoalError(f"--fps is {fps:g}. Give a rate above 0 and at most {MAX_FPS}.")
    if tracker not in TRACKERS:
        raise ShoalError(f"There is no tracker '{tracker}'. {suggest(tracker, TRACKERS)}")


def _opened(inputs: Inputs, rig: Rig | str | Path | None) -> Sequence:
    if not isinstance(inputs, Sequence):
        return Sequence.open(*([inputs] if isinstance(inputs, str | Path) else inputs), rig=rig)
    if rig is None or isinstance(rig, Rig):
        return replace(inputs, rig=rig or inputs.rig)
    return Sequence.open(inputs.path, rig=rig)


def _table(source: pd.DataFrame | str | Path, camera: str) -> pd.DataFrame:
    if not isinstance(source, pd.DataFrame):
        return read_detections(source)
    if missing := [name for name in DETECTION_COLUMNS if name not in source]:
        raise ShoalError(f"The detections of '{camera}' lack the column '{missing[0]}'. Add it.")
    return source


def _cameras(sequence: Sequence, given: Mapping[str, pd.DataFrame]) -> list[str]:
    """The cameras that have footage or detections."""
    for name in given:
        if name not in sequence.cameras:
            remedy = suggest(name, sequence.cameras)
            raise ShoalError(f"--detections: {sequence.path} has no camera '{name}'. {remedy}")
    cameras = [name for name in sequence.cameras if name in given or name in sequence.footage]
    if not cameras:
        raise ShoalError(
            f"{sequence.path} has no video or images. Give each camera's detections, as in "
            f"--detections {sequence.cameras[0]}=FILE.csv."
        )
    return cameras


def _regions(sequence: Sequence, cameras: list[str], roi: Regions) -> dict[str, np.ndarray]:
    regions = {}
    for name, numbers in roi.items():
        if name not in cameras:
            raise ShoalError(f"--roi: there is no camera '{name}'. {suggest(name, cameras)}")
        footage = sequence.footage.get(name)
        regions[name] = region_corners(list(numbers), footage.size if footage else None)
    return regions


def _within(table: pd.DataFrame, name: str, frames: int, region: np.ndarray | None) -> pd.DataFrame:
    """The detections that lie in the recording and in the region of interest."""
    kept = (table["frame"] <= frames).to_numpy()
    if not kept.all():
        warn(
            f"The detections of '{name}' go on to frame {table['frame'].max()}, but the recording "
            f"has {frames} frames. Later ones are left out."
        )
    if region is not None:
        kept = kept & inside(table[["x", "y"]].to_numpy(float), region)
    return table if kept.all() else table[kept].reset_index(drop=True)


def _seen(table: pd.DataFrame) -> pd.DataFrame:
    """Without a detector's guesses at hidden fish. A tracker knows more, and guesses better."""
    return table[table["hidden"] != 1].reset_index(drop=True) if "hidden" in table else table


def _cautions_before(sequence: Sequence, cameras: list[str], fps: float | None) -> list[str]:
    cautions = []
    if not (fps or sequence.fps):
        cautions.append(f"The frame rate is not known, so {ASSUMED_FPS:g} is assumed. Give --fps.")
    if absent := [name for name in sequence.cameras if name not in cameras]:
        cautions.append(f"'{absent[0]}' has neither footage nor detections, and is left out.")
    if len(cameras) > 1 and sequence.rig is None:
        cautions.append("Each camera is tracked by itself. For 3D tracks, give --rig.")
    return _told(cautions)


def _cautions_after(
    found: Mapping[str, pd.DataFrame], tracks: Tracks, frames: int, fish: int | None
) -> list[str]:
    empty = [name for name, table in found.items() if table.empty]
    cautions = [f"There are no detections in '{name}': no fish were seen there." for name in empty]
    tables = tracks.views.values() if tracks.world is None else [tracks.world]
    rows = min(map(len, tables), default=0)
    if fish and not empty and rows < _WELL_COVERED * fish * frames:
        cautions.append(
            f"The tracks cover {rows / (fish * frames):.0%} of the frames of {fish} fish. Check "
            "the overlay; if fish come and go, leave --fish out."
        )
    return _told(cautions)


def _told(cautions: list[str]) -> list[str]:
    for caution in cautions:
        warn(caution)
    return cautions
