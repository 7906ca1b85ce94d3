"""From a clip to a twin's folder, in stages that a later run takes up."""

import os
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from synth.datasets.resumable import Resumable, resumable_folder
from synth.twin.comparison import PICTURES, compare
from synth.twin.first_estimates import first_estimates, main_camera
from synth.twin.fitting import fit_looks, fit_motion
from synth.twin.forecast import forecast
from synth.twin.report import write_report
from synth.twin.scene_file import BACKGROUNDS, SCENE_FILE
from synth.twin.species import SKINS, SPECIES_FILE
from synth.twin.survey import GENERAL_TRACKS, TRACKS, Survey, general_survey, read_survey, survey
from synth.twin.trial import Trial, run_trial, symptoms_of
from synth.twin.views import MeasuredView, measure_view
from tracking.detection.automatic import SWITCH
from tracking.detection.general.backbone_file import backbone_file
from tracking.errors import ShoalError, collected_warnings, warn
from tracking.formats.jsonfile import read_json, write_json
from tracking.formats.rig import RIG_FILE
from tracking.progress import progress
from tracking.sequence import Sequence
from tracking.track_inputs import Inputs, check_arguments, frame_rate, open_inputs
from tracking.version import __version__

ABOUT, REPORT, MODEL = "twin.json", "report.html", "model"
_ENTRIES = (
    *(ABOUT, REPORT, TRACKS, MODEL, f"{MODEL}.training", SCENE_FILE, SPECIES_FILE, RIG_FILE),
    *(BACKGROUNDS, SKINS, PICTURES, GENERAL_TRACKS),
)
_SIDES, _RATES = (16, 8192), (0.1, 2000.0)  # that a scene allows

# Assumptions.
_FEWEST_ROWS = 10  # of tracks, below which there is nothing to forecast
_MISSED, _BETTER = 0.45, 0.6  # untracked share of motion; the factor by which `general` must cut it


def twin(
    inputs: Inputs,
    out: str | Path,
    *,
    fish: int | None = None,
    rig: str | Path | None = None,
    fps: float | None = None,
    labels: str | Path | None = None,
    train: bool = False,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Make a scene that looks and moves like a clip, and return the contents of twin.json.

    Called again, it goes on from the last stage that was finished.

    Args:
        inputs: What `track` takes. Several cameras need a rig.
        fish: How many fish there are, if none comes or goes.
        rig: The calibration, in place of the input's own.
        fps: Frames a second, in place of the input's own.
        labels: A COCO file of labelled pictures to train on too.
        train: Whether to fine-tune the general detector, into `model/`.
        overwrite: Whether to discard an earlier twin at `out`.
    """
    check_arguments(fish, fps, "default")
    if train:
        backbone_file()
    with collected_warnings() as issued:
        sequence = open_inputs(inputs, rig)
        rate = frame_rate(sequence, fps)
    _check_input(sequence, rate)
    examples = []
    if labels is not None:
        from synth.twin.labels import user_examples

        examples = user_examples(Path(labels), sequence)
        if not train:
            warn("--labels is only used in training. Add --train.")
    settings = {"input": _identity(sequence), "--fish": fish, "--fps": rate}
    with resumable_folder(out, "twin", settings, _ENTRIES, overwrite=overwrite) as folder:
        if not folder.has(TRACKS):
            with collected_warnings() as more:
                found = survey(sequence, rate, fish)
            found.write(folder, TRACKS, [*sequence.warnings, *issued, *more])
        found, cautions = read_survey(folder.path / TRACKS)
        if not folder.has(ABOUT):
            _write_twin(folder, sequence, found, fish, cautions)
        about = read_json(folder.path / ABOUT)
        if train:
            from synth.twin.fine_tuning import fine_tune

            done = about.get("training") if folder.has(MODEL) else None
            about["training"] = fine_tune(folder, MODEL, sequence, found, examples, done)
            with folder.file(ABOUT) as path:
                write_json(path, about)
        with folder.file(REPORT) as path:
            write_report(path, folder.path, about)
    return about


def _check_input(sequence: Sequence, fps: float) -> None:
    if not sequence.footage:
        raise ShoalError(f"{sequence.path} has no video or images. Give a clip.")
    if len(sequence.footage) > 1 and sequence.rig is None:
        raise ShoalError(
            f"{sequence.path} has several cameras and no calibration. Give --rig, or make a twin "
            "of each camera's clip."
        )
    for footage in sequence.footage.values():
        if not _SIDES[0] <= min(footage.size) <= max(footage.size) <= _SIDES[1]:
            raise ShoalError(
                f"{footage.path} is {footage.size[0]}×{footage.size[1]}, and a twin's sides are "
                f"{_SIDES[0]} to {_SIDES[1]} px. Scale it."
            )
    if not _RATES[0] <= fps <= _RATES[1]:
        raise ShoalError(
            f"{sequence.path} has {fps:g} frames a second, and a twin has {_RATES[0]:g} to "
            f"{_RATES[1]:g}. Give --fps."
        )


def _identity(sequence: Sequence) -> dict[str, Any]:
    """What tells a recording and its rig from others, wherever they lie."""
    identity: dict[str, Any] = {}
    for name, footage in sequence.footage.items():
        first = zlib.crc32(next(footage.frames()).tobytes())
        identity[name] = {"frames": footage.count, "first frame": first}
        if sequence.rig is not None:
            camera = sequence.rig.cameras[name]
            identity[name]["--rig"] = zlib.crc32(
                np.r_[camera.lens.K, camera.R, [camera.t]].tobytes()
            )
    return identity


def _write_twin(
    folder: Resumable, sequence: Sequence, found: Survey, fish: int | None, cautions: list[str]
) -> None:
    """Fit the scene in the scratch folder, and move it into place with `ABOUT` last."""
    (work := folder.scratch / "twin").mkdir()
    views = _measure(sequence, found)
    symptoms, best = symptoms_of(found, views), found
    if symptoms["untracked"] > _MISSED and not found.is_slow and _general_may_help(views):
        other = general_survey(folder, sequence, found)
        theirs = _measure(sequence, other)
        if symptoms_of(other, theirs)["untracked"] < _BETTER * symptoms["untracked"]:
            best, views = other, theirs
    main = main_camera(views, sequence)
    with collected_warnings() as issued:
        _warn_of_limits(views, found, best, main)
    estimates = first_estimates(work, sequence, best, views, fish)
    wanted = real = {name: view.summary() for name, view in views.items()}
    trials: list[Trial] = []
    tried = found.frames > 1 and len(views[main].rows) >= _FEWEST_ROWS
    for final in (False, True) if views[main].fish else ():
        wanted = trials[0].corrected(real) if trials and best is found else real
        fit_motion(estimates, work, wanted, best, side=max(views[main].size), final=final)
        fit_looks(estimates, work, wanted, views, main)
        if tried and not (final and found.is_slow):
            trials.append(run_trial(estimates.write(work).draw(), found, fish, folder.scratch))
    records = [asdict(each) for each in trials]
    seconds = min(each.count for each in sequence.footage.values()) / found.fps
    about = {
        "shoal_version": __version__,
        "input": estimates.name,
        "measured_frames": [found.skipped + 1, found.skipped + found.frames],
        "detectors": found.detectors,
        "forecast": forecast(records, symptoms, seconds, closed=estimates.closed)
        if trials
        else None,
        "cameras": compare(work, estimates.write(work), best, views, wanted),
        "assumptions": estimates.notes,
        "fish_stay": estimates.closed,
        "symptoms": symptoms,
        "trials": records,
        "warnings": [*map(str, issued), *cautions],
    }
    for entry in work.iterdir():
        if folder.has(entry.name):  # from a run that was stopped just here
            (folder.path / entry.name).rename(folder.scratch / f"old-{entry.name}")
        entry.rename(folder.path / entry.name)
    with folder.file(ABOUT) as path:
        write_json(path, about)


def _measure(sequence: Sequence, found: Survey) -> dict[str, MeasuredView]:
    footage = found.footage(sequence)
    shown = progress(footage, "Cutting out the fish", len(footage))
    return {name: measure_view(footage[name], found, name) for name in shown}


def _general_may_help(views: dict[str, MeasuredView]) -> bool:
    """Whether it can be loaded. Where no fish at all were found, `auto` has tried it already."""
    if os.environ.get(SWITCH) == "0" or not any(view.fish for view in views.values()):
        return False
    try:
        return backbone_file().is_file()
    except ShoalError:
        return False


def _warn_of_limits(views: dict[str, MeasuredView], found: Survey, best: Survey, main: str) -> None:
    if best is not found:
        warn(
            f"`{found.detectors[main]}`, which `shoal track` takes for this clip, misses many "
            "fish. The twin was measured with `general`: track with --detector general too."
        )
    elif views[main].fish and views[main].untracked > _MISSED:
        warn(
            f"{views[main].untracked:.0%} of what moves was not tracked. If that is fish, the "
            "twin has too few, and the forecast is too high. Give --fish if you know it."
        )
    if not views[main].fish:
        warn(
            "No fish were found, so the twin has the clip's background and fish of random species, "
            "and there is no forecast. Give a clip in which fish swim, or edit [fish] in the scene."
        )
    if found.frames == 1:
        warn(
            "A single picture shows no motion, so speed and noise are assumed, the background is "
            "painted in behind the fish, and there is no forecast. Give a clip if you have one."
        )
    elif moving := [name for name, view in views.items() if not view.still]:
        warn(
            f"The camera '{moving[0]}' moves, or its pictures are unrelated. The twin's camera is "
            "still, with one frame for a background, so speeds include the camera's and the "
            "forecast may be too high. Give a clip from a still camera if you have one."
        )
