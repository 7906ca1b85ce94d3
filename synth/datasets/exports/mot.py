"""The MOTChallenge tree, as TrackEval reads it."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from synth.datasets.exports.batches import append, batches
from synth.datasets.exports.clips import Clip, Selection, Source
from synth.datasets.stored import StoredLabel
from tracking.formats.mot import SequenceInfo, write_mot_result, write_mot_truth, write_seqinfo
from tracking.tables import BOX_COLUMNS

BENCHMARK = "Shoal"


def export_mot(sources: Iterable[Source], out: Path, selection: Selection) -> None:
    """Write each clip as a sequence, with the truth also as detections and as a tracker's result.

    Animals that `selection` does not want, and mirror images, are there for TrackEval to forgive.
    """
    (out / "seqmaps").mkdir()
    for clip in (clip for source in sources for clip in source.clips):
        folder = out / f"{BENCHMARK}-{clip.split}" / clip.name
        _write_tables(clip, folder, result_path(out, clip.split, "truth", clip.name), selection)
        clip.save_images(folder / "img1")
        about = clip.description
        info = SequenceInfo(clip.name, about.fps, about.frames, clip.size, extension=clip.suffix)
        write_seqinfo(folder, info)
        with (out / "seqmaps" / f"{BENCHMARK}-{clip.split}.txt").open("ab") as names:
            names.write(b"name\n" * (not names.tell()) + f"{clip.name}\n".encode())


def result_path(out: Path, split: str, tracker: str, clip: str) -> Path:
    return out / "trackers" / f"{BENCHMARK}-{split}" / tracker / "data" / f"{clip}.txt"


def _write_tables(clip: Clip, folder: Path, result: Path, selection: Selection) -> None:
    # A row without a box is not written, but makes every batch number its mirror images alike.
    highest = pd.DataFrame({"frame": [0], "id": [len(clip.description.animals)], "faint": [1.0]})
    for shots in batches(clip.shots(details=False)):
        view = _table([(shot.frame, mark) for shot in shots for mark in shot.marks], selection)
        mirrors = _table([(shot.frame, mark) for shot in shots for mark in shot.mirrors], selection)
        append(folder / "gt" / "gt.txt", write_mot_truth, pd.concat([view, highest]), mirrors)
        wanted = view[view["faint"] == 0]
        append(result, write_mot_result, wanted)
        append(folder / "det" / "det.txt", write_mot_result, wanted.drop(columns="id"))


def _table(marks: list[tuple[int, StoredLabel]], selection: Selection) -> pd.DataFrame:
    rows = [
        (frame, mark.id, *selection.box(mark), mark.visibility, not selection.wants(mark))
        for frame, mark in marks
    ]
    columns = ["frame", "id", *BOX_COLUMNS, "visibility", "faint"]
    return pd.DataFrame(rows, columns=columns, dtype=float)
