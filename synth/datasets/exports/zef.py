"""3D-ZeF's folders."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from synth.datasets.exports.batches import append, batches
from synth.datasets.exports.clips import Selection, Source
from synth.datasets.stored import StoredPoses, StoredView
from tracking.formats.mot import SequenceInfo, write_seqinfo
from tracking.formats.zef import IMAGE_FOLDERS, write_zef_truth
from tracking.formats.zef_calibration import write_zef_calibration
from tracking.tables import VIEW_COLUMNS, WORLD_COLUMNS, Tracks


def export_zef(sources: Iterable[Source], out: Path, selection: Selection) -> None:
    """Write one sequence as `out` itself, and a dataset's as `<split>/<name>`."""
    for source in sources:
        folder = out if source.alone else source.home(out) / source.name
        folder.mkdir(parents=True, exist_ok=True)
        write_zef_calibration(source.stored.rig, folder)
        clips = [clip for name in IMAGE_FOLDERS for clip in source.clips if clip.camera == name]
        shots = (clip.shots(details=False) for clip in clips)
        for batch in batches(zip(source.stored.instants(), *shots, strict=True)):
            instants, *views = zip(*batch, strict=True)
            tables = {n: _view(v, selection) for n, v in zip(IMAGE_FOLDERS, views, strict=True)}
            append(folder / "gt" / "gt.txt", write_zef_truth, Tracks(_world(instants), tables))
        for clip in clips:
            clip.save_images(folder / IMAGE_FOLDERS[clip.camera])
        top, about = clips[0], source.stored.description
        images = IMAGE_FOLDERS[top.camera]
        info = SequenceInfo(source.name, about.fps, about.frames, top.size, images, top.suffix)
        write_seqinfo(folder, info)


def _world(instants: Iterable[StoredPoses]) -> pd.DataFrame:
    rows = [
        (instant.frame, animal, *head)
        for instant in instants
        for animal, head in zip(instant.ids, instant.points[:, 0], strict=True)
    ]
    return pd.DataFrame(rows, columns=WORLD_COLUMNS, dtype=float)


def _view(shots: Iterable[StoredView], selection: Selection) -> pd.DataFrame:
    rows = [
        (shot.frame, mark.id, *mark.keypoints[0, :2], *selection.box(mark), mark.occluded)
        for shot in shots
        for mark in shot.marks
        if selection.wants(mark)
    ]
    return pd.DataFrame(rows, columns=[*VIEW_COLUMNS, "occluded"], dtype=float)
