"""Choosing an exporter for some folders and a format."""

import json
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path

from synth.datasets.exports import results
from synth.datasets.exports.clips import Selection, Source
from synth.datasets.exports.coco import export_coco
from synth.datasets.exports.coco_results import CocoTruth, results_as_coco
from synth.datasets.exports.dlc import export_dlc
from synth.datasets.exports.dlc_project import CONFIG
from synth.datasets.exports.mot import export_mot
from synth.datasets.exports.reid import export_reid
from synth.datasets.exports.result_pictures import results_as_reid, results_as_yolo
from synth.datasets.exports.result_poses import results_as_dlc, results_as_sleap
from synth.datasets.exports.sleap import export_sleap
from synth.datasets.exports.sources import open_sources
from synth.datasets.exports.yolo import export_yolo
from synth.datasets.exports.zef import export_zef
from tracking.errors import ShoalError, collected_warnings, suggest, warn
from tracking.formats.footage import Footage
from tracking.formats.jsonfile import FORMAT_VERSION
from tracking.output import output_folder
from tracking.sequence import Sequence
from tracking.version import __version__

SUMMARY = "export.toml"
_WITH_PICTURES = ("yolo", "reid")  # the formats in which results come with their footage
BOXES = {"visible": "around what shows of each animal", "full": "around hidden parts too"}
IGNORED = {"cover": "covered with grey rectangles", "skip": "left out with their pictures"}


@dataclass(frozen=True)
class Format:
    """How truth and results are written, and the boxes and visibility that are usual there.

    `ignored` says how the format marks ignored animals; None if it takes one of `IGNORED`.
    """

    truth: Callable[[Iterable[Source], Path, Selection], None]
    result: Callable[[Iterable[results.Result], Path], None] | None
    boxes: str
    ignored: str | None = None
    min_visibility: float = 0.0


FORMATS = {
    "mot": Format(export_mot, results.results_as_mot, "full", "distractors, of class 8"),
    "3d-zef": Format(export_zef, results.results_as_zef, "full", "unlabelled, at -1"),
    "coco": Format(export_coco, results_as_coco, "visible", "crowds, with iscrowd 1"),
    "yolo": Format(partial(export_yolo, task="detect"), results_as_yolo, "visible"),
    "yolo-seg": Format(partial(export_yolo, task="segment"), None, "visible"),
    "yolo-pose": Format(partial(export_yolo, task="pose"), None, "visible"),
    "dlc": Format(export_dlc, results_as_dlc, "full"),
    "sleap": Format(export_sleap, results_as_sleap, "full", "left out"),
    "reid": Format(export_reid, results_as_reid, "visible", "left out", min_visibility=0.9),
}


def export(
    source: str | Path | Iterable[str | Path],
    out: str | Path,
    format: str,
    *,
    boxes: str | None = None,
    min_visibility: float | None = None,
    ignored: str | None = None,
    truth: str | Path | None = None,
    footage: str | Path | Iterable[str | Path] | None = None,
    overwrite: bool = False,
) -> None:
    """Write sequences and datasets, or tracking results, in another format.

    `export.toml` in `out` says which boxes it holds and what became of ignored animals, and
    repeats any warnings.

    Args:
        source: One folder or several: sequences and datasets, or results and folders of results.
        format: "mot", "3d-zef", "coco", "yolo", "yolo-seg", "yolo-pose", "dlc", "sleap" or "reid".
        boxes: "visible" or "full", for masks too. If None, as is usual in the format.
        min_visibility: The share of an animal that must show for it to be labelled. One that
            shows less, or is faint, is ignored: neither a positive nor background.
        ignored: For YOLO and DeepLabCut, which cannot mark ignored animals: "cover" them with
            grey, which is the default, or "skip" their pictures.
        truth: For results as "coco": the truth's COCO export, to take the image ids from.
        footage: For one result as "yolo" or "reid": what was tracked, if it has been moved.
    """
    if format not in FORMATS:
        raise ShoalError(f"There is no format '{format}'. {suggest(format, FORMATS)}")
    chosen = FORMATS[format]
    least = chosen.min_visibility if min_visibility is None else min_visibility
    if boxes and boxes not in BOXES:
        raise ShoalError(f"--boxes is '{boxes}'. Give visible or full.")
    if ignored and ignored not in IGNORED:
        raise ShoalError(f"--ignored is '{ignored}'. Give cover or skip.")
    if ignored and chosen.ignored:
        raise ShoalError(f"In {format}, ignored animals are {chosen.ignored}. Leave out --ignored.")
    if not 0 <= least <= 1:
        raise ShoalError(f"--min-visibility is {least:g}. Give a share from 0 to 1.")
    folders = _paths(source)
    runs = _result_folders(folders)
    if truth is not None and not (runs and format == "coco"):
        raise ShoalError("--truth is for exporting tracking results as coco. Leave it out.")
    if footage and not (len(runs) == 1 and format in _WITH_PICTURES):
        raise ShoalError("--footage is for exporting one result as yolo or reid. Leave it out.")
    moved = Sequence.open(*_paths(footage)).footage if footage else {}
    with output_folder(out, "export", overwrite=overwrite) as staged, collected_warnings() as told:
        if runs:
            _export_results(runs, staged, format, boxes, truth, moved)
            about: dict[str, object] = {"holds": "results", "boxes": "full"}
        else:
            selection = Selection((boxes or chosen.boxes) == "visible", least, ignored or "cover")
            chosen.truth(open_sources(folders), staged, selection)
            about = {"holds": "truth", "boxes": selection.boxes, "min_visibility": least}
            about["ignored"] = chosen.ignored or IGNORED[selection.ignored]
        about["warnings"] = [str(warning) for warning in told]
        _write_summary(staged / SUMMARY, {"format": format, **about})


def describe(out: Path) -> list[str]:
    """What a user of the export in `out` must know, as sentences."""
    about = tomllib.loads((out / SUMMARY).read_text(encoding="utf-8"))
    said = []
    if about["format"] not in ("dlc", "sleap"):
        boxes = about["boxes"]
        said.append(
            f"It holds {boxes} boxes, {BOXES[boxes]}. Score detections of such boxes with "
            f"`shoal evaluate --boxes {boxes}`."
            + " Trackers give full ones: for those, export with --boxes full."
            * (boxes != "full")
        )
    if "ignored" in about:
        said.append(f"Animals that are faint or show too little are {about['ignored']}.")
    if (out / CONFIG).exists():
        said.append(
            f"To train, first run deeplabcut.convertcsv2h5({str((out / CONFIG).resolve())!r}, "
            "userfeedback=False)."
        )
    return said


def _paths(given: str | Path | Iterable[str | Path]) -> list[Path]:
    return [Path(each) for each in ([given] if isinstance(given, str | PathLike) else given)]


def _result_folders(folders: list[Path]) -> list[Path]:
    """All the results in `folders`, which hold either results or truth."""
    if not folders:
        raise ShoalError("Give a sequence, a dataset or tracking results to export.")
    found = {folder: results.find_results(folder) for folder in folders}
    runs = [run for each in found.values() for run in each]
    if runs and (other := next((folder for folder in folders if not found[folder]), None)):
        raise ShoalError(f"{runs[0]} is a tracking result and {other} is not. Export them apart.")
    return runs


def _export_results(
    runs: list[Path],
    out: Path,
    format: str,
    boxes: str | None,
    truth: str | Path | None,
    moved: Mapping[str, Footage],
) -> None:
    write, expected = FORMATS[format].result, boxes or FORMATS[format].boxes
    if write is None:
        usable = ", ".join(name for name, other in FORMATS.items() if other.result)
        raise ShoalError(f"{runs[0]} is a tracking result. Results export as: {usable}.")
    if truth is not None:
        known = CocoTruth(Path(truth))
        write, expected = partial(results_as_coco, truth=known), known.boxes or expected
    opened = results.open_results(runs)
    opened[0].moved = moved
    write(opened, out)
    if expected == "visible" and format not in _WITH_PICTURES:
        warn(
            "Results hold full boxes. Against truth with visible boxes, which is COCO's default, "
            "overlapping fish score too low. Export the truth and the results with --boxes full."
        )


def _write_summary(path: Path, about: dict[str, object]) -> None:
    values = {"format_version": FORMAT_VERSION, "shoal_version": __version__, **about}
    lines = [f"# {name} boxes: {meaning}" for name, meaning in BOXES.items()]
    lines += [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in values.items()]
    path.write_bytes("\n".join([*lines, ""]).encode(errors="replace"))
