"""The two jobs of a sweep: generating a sequence with detections, and scoring a tracker on it."""

import time
import traceback
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from synth.behaviour.occlusion.dial import UnreachableOcclusionError
from synth.datasets.generate import write_sequence
from synth.scene.loading import with_overrides
from synth.scene.scene import Scene
from synth.stress.detections import DetectorFaults, simulate_detections
from synth.stress.encounters import find_encounters, outcomes, worst_switch
from synth.stress.plan import Case
from synth.stress.plugins import Plugin
from synth.stress.runners import Task, run_plugin
from tracking.detections import without_hidden
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.jsonfile import write_json
from tracking.formats.tracks import read_detections, read_tracks, write_detections, write_tracks
from tracking.metrics.evaluate import clear_matches, track_scores
from tracking.metrics.spaces import WORLD, Match, has_boxes, has_heads, shared_spaces
from tracking.pipeline import detect
from tracking.sequence import Sequence
from tracking.tables import Tracks

RECORD, LOG, DETECTIONS = "trial.json", "log.txt", "detections"
UNREACHED = "unreached.json"
"""Stands in for a sequence whose occlusion cannot be reached."""


@dataclass(frozen=True)
class SequenceJob:
    """A sequence to make. Without a detector it has no images, and simulated detections."""

    scene: Scene
    detector: str | None
    threads: int | None
    faults: DetectorFaults


@dataclass(frozen=True)
class TrackerJob:
    """A tracker to try on the finished sequence in `folder`."""

    case: Case
    plugin: Plugin
    folder: Path
    timeout: float


def make_sequence(job: SequenceJob, folder: Path) -> None:
    """Write a sequence, and beside it the detections that all trackers share."""
    scene, images = job.scene, "mp4" if job.detector else "none"
    if scene.tank is not None and not job.detector:  # mirror images would be traced for nothing
        scene = with_overrides(scene, {"tank.reflections": False})
    try:
        write_sequence(scene, folder, images=images, maps=(), threads=job.threads)
    except UnreachableOcclusionError as error:
        write_json(folder / UNREACHED, {"message": str(error)})
        return
    if job.detector:
        found = detect(Sequence.open(folder), fish=_known_count(scene), detector=job.detector)
    else:
        truth = read_tracks(folder)
        found = simulate_detections(truth, fps=scene.fps, seed=scene.seed, faults=job.faults)
    write_detections(found, folder / DETECTIONS)


def run_trial(job: TrackerJob, folder: Path) -> None:
    """Write a tracker's tracks and its record. Whatever the tracker does, the sweep goes on."""
    sequence, truth, scene = Sequence.open(job.folder), read_tracks(job.folder), job.case.scene
    assert sequence.rig is not None
    files = {name: job.folder / DETECTIONS / f"{name}.csv" for name in truth.views}
    task = Task(
        replace(sequence, rig=job.case.trackers_rig(sequence.rig)),
        {name: without_hidden(read_detections(file)) for name, file in files.items()},
        _known_count(scene),
        job.timeout,
        folder / LOG,
    )
    levels = [view["occluded"].mean() for view in truth.views.values() if len(view)]
    level = sum(levels) / max(len(levels), 1)
    record: dict[str, Any] = {"occlusion": level, "message": "", "spaces": []}
    start = time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore", category=ShoalWarning):
            result = run_plugin(job.plugin, task)
        record["seconds"] = round(time.perf_counter() - start, 2)
        _check(result, sequence)
        record["spaces"] = _score(truth, result, scene.fps)
        write_tracks(result, folder)
    except ShoalError as error:
        record["message"] = str(error)
    except Exception as error:
        if job.plugin.kind != "built-in" or isinstance(error, OSError):
            raise  # not the tracker's fault
        task.log.write_text(traceback.format_exc(), encoding="utf-8")
        record["message"] = f"{type(error).__name__}: {error}"
    write_json(folder / RECORD, {"status": "failed" if record["message"] else "ok", **record})


def _known_count(scene: Scene) -> int | None:
    """In a tank the experimenter knows how many animals there are; in the sea, nobody does."""
    return sum(group.count for group in scene.groups) if scene.tank is not None else None


def _check(result: Tracks, sequence: Sequence) -> None:
    if result.views and set(result.views) != set(sequence.cameras):
        raise ShoalError(
            f"Its result is for {', '.join(result.views)}, but the cameras are "
            f"{', '.join(sequence.cameras)}."
        )
    for table in (result.world, *result.views.values()):
        if table is not None and not table["frame"].between(1, sequence.frames).all():
            raise ShoalError(
                f"Its result runs from frame {table['frame'].min()} to {table['frame'].max()}, but "
                f"the sequence from 1 to {sequence.frames}."
            )


def _score(truth: Tracks, result: Tracks, fps: float) -> list[dict[str, Any]]:
    """Scores in every way that the result allows, so that unlike trackers have one in common."""
    views = list(result.views.values())
    parts: dict[str, tuple[Tracks, Match, bool]] = {
        WORLD: (Tracks(result.world), "auto", result.world is not None),
        "heads": (Tracks(views=result.views), "heads", bool(views) and all(map(has_heads, views))),
        "boxes": (Tracks(views=result.views), "boxes", bool(views) and all(map(has_boxes, views))),
    }
    encounters, judged = find_encounters(truth, fps), []
    for basis, (tracks, match, possible) in parts.items():
        for name, space in shared_spaces(truth, tracks, match).items() if possible else ():
            scores, matches = track_scores(name, space), clear_matches(space)
            seen = [name == WORLD or name in cameras for cameras in encounters["cameras"]]
            record = {"basis": basis, "space": name, "scores": scores}
            counts = outcomes(encounters.loc[seen], matches)
            judged.append(record | {"encounters": counts, "worst_switch": worst_switch(matches)})
    if not judged:
        raise ShoalError("Its result has neither heads nor boxes for all cameras.")
    return judged
