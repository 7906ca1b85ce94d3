"""Choosing an exporter for a folder and a format."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from synth.datasets.exports import results
from synth.datasets.exports.clips import Selection, Source
from synth.datasets.exports.coco import export_coco
from synth.datasets.exports.dlc import export_dlc
from synth.datasets.exports.mot import export_mot
from synth.datasets.exports.reid import export_reid
from synth.datasets.exports.yolo import export_yolo
from synth.datasets.exports.zef import export_zef
from synth.datasets.index import Member, find_members
from tracking.errors import ShoalError, suggest, warn
from tracking.output import output_folder
from tracking.progress import progress


@dataclass(frozen=True)
class Format:
    """How truth and results are written, and the boxes and visibility that are usual there."""

    truth: Callable[[Iterable[Source], Path, Selection], None]
    result: Callable[[Iterable[results.Result], Path], None] | None
    boxes: str
    min_visibility: float = 0.0


FORMATS = {
    "mot": Format(export_mot, results.results_as_mot, "full"),
    "3d-zef": Format(export_zef, results.results_as_zef, "full"),
    "coco": Format(export_coco, results.results_as_coco, "visible"),
    "yolo": Format(partial(export_yolo, task="detect"), None, "visible"),
    "yolo-seg": Format(partial(export_yolo, task="segment"), None, "visible"),
    "yolo-pose": Format(partial(export_yolo, task="pose"), None, "visible"),
    "dlc": Format(export_dlc, results.results_as_dlc, "full"),
    "reid": Format(export_reid, None, "visible", min_visibility=0.9),
}


def export(
    source: str | Path,
    out: str | Path,
    format: str,
    *,
    boxes: str | None = None,
    min_visibility: float | None = None,
    overwrite: bool = False,
) -> None:
    """Write a sequence, a dataset, a tracking result or a folder of results in another format.

    Args:
        format: "mot", "3d-zef", "coco", "yolo", "yolo-seg", "yolo-pose", "dlc" or "reid".
        boxes: "visible" or "full", for masks too. If None, as is usual in the format.
        min_visibility: The share of an animal that must show for it to be labelled.
    """
    if format not in FORMATS:
        raise ShoalError(f"There is no format '{format}'. {suggest(format, FORMATS)}")
    chosen, folder = FORMATS[format], Path(source)
    boxes = boxes or chosen.boxes
    least = chosen.min_visibility if min_visibility is None else min_visibility
    if boxes not in ("visible", "full"):
        raise ShoalError(f"--boxes is '{boxes}'. Give visible or full.")
    if not 0 <= least <= 1:
        raise ShoalError(f"--min-visibility is {least:g}. Give a share from 0 to 1.")
    if runs := sorted([*folder.glob(results.RUN)] or folder.glob(f"*/{results.RUN}")):
        if chosen.result is None:
            usable = ", ".join(name for name, other in FORMATS.items() if other.result)
            raise ShoalError(f"{folder} holds tracking results, which export as: {usable}.")
        with output_folder(out, "export", overwrite=overwrite) as staged:
            chosen.result((results.Result(run.parent) for run in runs), staged)
        return
    members = find_members(folder)
    with output_folder(out, "export", overwrite=overwrite) as staged:
        chosen.truth(_sources(members, format), staged, Selection(boxes == "visible", least))


def _sources(members: list[Member], format: str) -> Iterator[Source]:
    shown = progress(members, "Exporting", len(members)) if members[1:] else members
    for index, member in enumerate(shown):
        source = Source(member)
        yield source
        if not index and source.stored.description.images == "none" and format != "dlc":
            warn(f"{member.folder} has no images, so only labels are exported.")
