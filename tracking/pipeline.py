"""From footage or detections to tracks, and to a result folder."""

from collections import deque
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from contextvars import copy_context
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import pandas as pd

from tracking.arenas.arena_tracks import track_arenas
from tracking.arenas.setup import open_arenas
from tracking.association.observations import Observations
from tracking.association.registry import OWN_DETECTORS, TRACKERS
from tracking.checks.monitor import FrameMonitor
from tracking.checks.result import check_result, distinct, problems_of
from tracking.common_clock import CommonClock, find_lags
from tracking.detection.automatic import detect_automatically
from tracking.detection.classical.detector import detect_classical
from tracking.detection.learned.detector import detect_fish
from tracking.detection.options import Detector, DetectorOptions
from tracking.detection.region import inside
from tracking.detection.registry import AUTO, find_detector, run_detector
from tracking.detections import without_hidden
from tracking.errors import ShoalError, collected_warnings, warn
from tracking.formats.arenas import ARENAS_FILE, write_arenas
from tracking.formats.footage_source import FootageSource
from tracking.formats.jsonfile import write_json
from tracking.formats.rig import RIG_FILE, write_rig
from tracking.formats.table_writer import write_table
from tracking.formats.tracks import FISH_FILE, write_detections, write_tables, write_tracks
from tracking.geometry.arena import Arena
from tracking.geometry.rig import Rig
from tracking.geometry.scale import make_scale
from tracking.identities.identify import identify
from tracking.identities.stored import read_crops, write_identities
from tracking.kernels import available_cores
from tracking.measures.places import with_centimetres
from tracking.output import check_replaceable, output_folder
from tracking.posture.estimation import check_posture, estimate_posture
from tracking.posture.keypoint_tracks import keypoint_tracks
from tracking.progress import showing_progress
from tracking.provenance import provenance
from tracking.reports.preview import Preview, previews_of
from tracking.sequence import Sequence
from tracking.settings import Settings, confidence_range, load_settings
from tracking.tables import Tracks
from tracking.track_inputs import (
    ASSUMED_FPS,
    Inputs,
    Regions,
    cameras_to_track,
    check_arguments,
    check_offsets,
    frame_rate,
    given_detections,
    open_inputs,
    regions_of,
)
from tracking.version import __version__

_KIND = "tracking result"
_SAFE_IN_THREADS = (detect_automatically, detect_classical, detect_fish)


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
    offset: Mapping[str, float] | None = None,
    arenas: str | Path | None = None,
    posture: bool = False,
    scale: Iterable[float] | None = None,
    depth: float | None = None,
    identities: str | Path | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
    strict: bool = False,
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
        detections: Per camera, a table or a file to use in place of detecting, which may be
            DeepLabCut's, SLEAP's or a folder of Ultralytics' labels.
        roi: Per camera, `left, top, width, height` or a polygon's `x, y, ...` to look in, px.
        fps: Frames a second, in place of the input's own.
        offset: Per camera, the seconds by which it started later than the others. Without it,
            the offset is found from the fish.
        arenas: "auto" or a table of wells, dishes or tanks, which no id leaves. `fish` is then
            their total or each one's, whichever is nearer to what is seen.
        posture: Whether to write midlines, and each fish's length and tail beat, to `out`.
        scale: For centimetres from one camera, a known distance: `px, cm` or `x1, y1, x2, y2, cm`.
        depth: For the same from a rig, how far below the surface the fish swim, cm.
        identities: The result of an earlier recording of these fish, whose numbers they get.
        settings: A `Settings`, or the values to change by name.
        strict: Whether a problem raises `ShoalError`, once the result has been written.
        truth: What the report compares the tracks with. It has no effect on them.
        overwrite: Whether to replace an earlier result at `out`.
    """
    check_arguments(fish, fps, tracker)
    chosen, offsets = load_settings(settings), offset or {}
    if detector == AUTO:
        detector = OWN_DETECTORS.get(tracker, AUTO)
    find = find_detector(detector)
    if out is not None:
        check_replaceable(Path(out), _KIND, overwrite=overwrite)

    with collected_warnings() as issued:
        sequence = open_inputs(inputs, rig)
        given = given_detections(detections or {}, sequence)
        cameras = cameras_to_track(sequence, given)
        rate, regions = frame_rate(sequence, fps), regions_of(sequence, cameras, roi or {})
        check_offsets(offsets, sequence, cameras)
        footage = {name: each for name, each in sequence.footage.items() if name in cameras}
        to_cm = make_scale(scale, depth, sequence.rig, cameras)
        if posture:
            check_posture(cameras, footage, out is not None)
        counted = tracker == "default" and bool(fish or arenas is not None)
        pictured = footage if chosen.use_appearance else {}
        earlier = read_crops(Path(identities), list(pictured), counted) if identities else None
        wells: list[Arena] = []
        if arenas is not None:
            wells, footage = open_arenas(arenas, cameras, footage)
        lengths = _lengths(sequence, cameras, given)
        previews = previews_of(footage, max(lengths.values()), rate)
        # Footage that no detector reads is worth decoding only if problems are recorded.
        monitors = _monitored({n: previews[n] for n in footage if out or strict or n not in given})

        options = [
            _options(sequence, name, rate, None if wells else fish, regions.get(name), chosen)
            for name in cameras
            if name not in given
        ]
        used, detected = _detect_each(find, previews, options)
        for name, monitor in monitors.items():
            if monitor.frames_seen < previews[name].count:
                deque(previews[name].planes(), maxlen=0)
        lost = {name: each.lost for name, each in footage.items()}  # decoding may add to them
        found = {
            name: _within((given | detected)[name], name, lengths[name], regions.get(name), lost)
            for name in cameras
        }
        seen = {name: without_hidden(table) for name, table in found.items()}

        lags = dict.fromkeys(cameras, 0)
        if sequence.rig is not None and len(cameras) > 1:
            lags = find_lags(seen, sequence.rig, rate, offsets, chosen.max_offset)
        clock = CommonClock(lags, lengths, lost, rate)
        clock.warn_of_unused_frames()
        seen = {name: clock.on_clock(name, table) for name, table in seen.items()}
        frames = clock.span[-1]
        sizes = {name: each.size for name, each in footage.items() if name not in regions}
        observations = Observations(seen, frames, rate, sequence.rig, fish, chosen, sizes)
        if wells:
            tracks, wells = track_arenas(TRACKERS[tracker], observations, wells)
            fish = fish and max(fish, sum(well.fish or 0 for well in wells))
        else:
            tracks = TRACKERS[tracker](observations)
        tracks, learnt = clock.as_filmed(tracks), None
        if counted:
            tracks, learnt = identify(tracks, pictured, sequence.rig, clock.lags, rate, earlier)
        check_result(tracks, found, monitors, clock, rig=sequence.rig, fish=fish, regions=regions)
        tracks = with_centimetres(tracks, to_cm)
        shapes = estimate_posture(tracks, footage, sequence.rig, to_cm, rate) if posture else None
        keypoints = keypoint_tracks(tracks, found, sequence.rig, confidence_range(chosen)[0])
    warnings = distinct([*sequence.warnings, *issued])
    problems = problems_of(warnings)

    if out is not None:
        from tracking.reports.tracks import write_report  # plotly is slow to import

        title = sequence.path.resolve().name
        run = {
            "shoal_version": __version__,
            "input": title,
            "footage": {
                name: FootageSource.of(sequence.footage[name], Path(out)).model_dump()
                for name in footage
            },
            "cameras": cameras,
            "frames": frames,
            "fps": rate,
            "fish": fish,
            "tracker": tracker,
            "detector": {n: used[n] or Path(detector).name if n in used else None for n in cameras},
            "roi": regions,
            "offset": offsets,
            "scale": to_cm and to_cm.describe(),
            "settings": chosen.model_dump(),
            "provenance": provenance(sequence, cameras),
            "warnings": [str(warning) for warning in warnings],
            "problems": problems,
            "notes": tracks.notes,
        }
        with output_folder(out, _KIND, overwrite=overwrite) as folder:
            write_tracks(tracks, folder)
            write_detections({name: found[name] for name in detected}, folder / "detections")
            if learnt is not None:
                write_identities(learnt, folder)
            write_tables(keypoints, folder / "keypoints")
            if sequence.rig is not None:
                write_rig(sequence.rig, folder / RIG_FILE)
            if shapes is not None:
                write_tables(shapes.midlines, folder / "midlines")
                write_tables(shapes.angles(), folder / "posture")
                write_table(folder / FISH_FILE, shapes.fish)
            if wells:
                write_arenas(folder / ARENAS_FILE, wells)
            write_json(folder / "run.json", run)
            write_report(
                folder / "report.html",
                tracks,
                title=title,
                frames=frames,
                fps=rate,
                previews=previews,
                warnings=warnings,
                truth=truth,
                arenas=wells,
                posture=shapes,
            )
    if strict and problems:
        codes = ", ".join(dict.fromkeys(problem["code"] for problem in problems))
        kept = "" if out is None else f" It is in {out}, and its report says what to do."
        raise ShoalError(f"The result may be wrong ({codes}), which --strict does not allow.{kept}")
    return tracks


def detect(
    sequence: Sequence, *, fish: int | None = None, detector: str = AUTO
) -> dict[str, pd.DataFrame]:
    """Each camera's detections, which `track` takes, so that trackers can share them."""
    check_arguments(fish, None, "default")
    rate = sequence.fps or ASSUMED_FPS
    options = [_options(sequence, name, rate, fish, None, Settings()) for name in sequence.footage]
    previews = previews_of(sequence.footage, sequence.frames or 1, rate)
    return _detect_each(find_detector(detector), previews, options)[1]


def _lengths(
    sequence: Sequence, cameras: list[str], given: Mapping[str, pd.DataFrame]
) -> dict[str, int]:
    """Per camera, the number of its last frame."""
    last = int(max([1, *(table["frame"].max() for table in given.values() if len(table))]))
    counts = {name: footage.count for name, footage in sequence.footage.items()}
    return {name: counts.get(name, sequence.frames or last) for name in cameras}


def _monitored(previews: Mapping[str, Preview]) -> dict[str, FrameMonitor]:
    monitors = {}
    for name, preview in previews.items():
        monitors[name] = preview.monitor = FrameMonitor(preview.size, preview.count)
    return monitors


def _options(
    sequence: Sequence,
    name: str,
    fps: float,
    fish: int | None,
    region: np.ndarray | None,
    settings: Settings,
) -> DetectorOptions:
    camera = sequence.rig.cameras[name] if sequence.rig else None
    in_3d = camera is not None and len(sequence.footage) > 1
    return DetectorOptions(name, fps, fish, region, camera, settings, in_3d)


def _detect_each(
    find: Detector, previews: Mapping[str, Preview], cameras: list[DetectorOptions]
) -> tuple[dict[str, str | None], dict[str, pd.DataFrame]]:
    """Per camera, the detector that `auto` chose, and the detections.

    Cameras are done at once where the detector is known to be safe in threads.
    """
    spare = min(available_cores(), len(cameras) or 1) - 1 if find in _SAFE_IN_THREADS else 0
    ours = cameras[:: spare + 1]  # only this thread draws progress bars
    with showing_progress(False):
        context = copy_context()  # which collects the other threads' warnings
    with ExitStack() as stack:
        if spare:  # OpenCV's own threads would only wait for the cores that the cameras have
            stack.callback(cv2.setNumThreads, cv2.getNumThreads())
            cv2.setNumThreads(max(1, available_cores() // (spare + 1)))
        pool = stack.enter_context(ThreadPoolExecutor(max(spare, 1)))
        others = {
            c.name: pool.submit(context.copy().run, run_detector, find, previews[c.name], c)
            for c in cameras
            if c not in ours
        }
        try:
            done = {c.name: run_detector(find, previews[c.name], c) for c in ours}
            done |= {name: job.result() for name, job in others.items()}
        except BaseException:
            for preview in previews.values():
                preview.cancel()
            pool.shutdown(cancel_futures=True)
            raise
    return {n: each[0] for n, each in done.items()}, {n: each[1] for n, each in done.items()}


def _within(
    table: pd.DataFrame,
    name: str,
    frames: int,
    region: np.ndarray | None,
    lost: Mapping[str, np.ndarray],
) -> pd.DataFrame:
    """The detections that lie in frames that were filmed, and in the region of interest."""
    kept = (table["frame"] <= frames).to_numpy()
    if not kept.all():
        warn(
            f"The detections of '{name}' go on to frame {table['frame'].max()}, but the recording "
            f"has {frames} frames. Later ones are left out. Check that they are this recording's.",
            "detections-beyond-end",
            camera=name,
        )
    kept = kept & ~np.isin(table["frame"], lost.get(name, ()))
    if region is not None:
        kept = kept & inside(table[["x", "y"]].to_numpy(float), region)
    if not kept.any():
        warn(f"There are no detections in '{name}': no fish were seen there.")
    return table if kept.all() else table[kept].reset_index(drop=True)
