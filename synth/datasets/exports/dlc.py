"""DeepLabCut's CSV of several animals' tracks, which `movement` also loads."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np

from synth.bodies.body import SPINE_NODES
from synth.datasets.exports.clips import Clip, Selection, Source
from synth.datasets.exports.dlc_project import write_project
from synth.datasets.stored import StoredPoses
from tracking.formats.table_writer import TableWriter

IN_IMAGE, IN_WORLD = ("x", "y", "likelihood"), ("x", "y", "z")


def export_dlc(sources: Iterable[Source], out: Path, selection: Selection) -> None:
    """Write `<clip>.csv` with the keypoints, and `<sequence>-3d.csv` with heads and spines.

    `out` also becomes a project to train on.
    """
    sources = list(sources)
    write_project([clip for source in sources for clip in source.clips], out, selection)
    spine = ["head", *(f"spine{node}" for node in range(SPINE_NODES))]
    for source in sources:
        folder, about = source.home(out), source.stored.description
        folder.mkdir(exist_ok=True)
        ids = [animal.id for animal in about.animals]
        write_dlc(folder / f"{source.name}-3d.csv", ids, spine, IN_WORLD, source.stored.instants())
        for clip in source.clips:
            seen = seen_poses(clip, selection)
            write_dlc(folder / f"{clip.name}.csv", ids, about.keypoints, IN_IMAGE, seen)


def write_dlc(
    path: Path,
    ids: Sequence[int],
    parts: Sequence[str],
    coordinates: Sequence[str],
    instants: Iterable[StoredPoses],
) -> None:
    """Write a row for each instant, numbered from 0. What is absent is empty, at likelihood 0."""
    columns = list(product([f"fish{animal}" for animal in ids], parts, coordinates))
    titles = zip(("individuals", "bodyparts", "coords"), zip(*columns, strict=True), strict=False)
    places = {animal: place for place, animal in enumerate(ids)}
    empty = np.full((len(ids), len(parts), 3), np.nan)
    if coordinates == IN_IMAGE:
        empty[..., 2] = 0
    with TableWriter(path, ["scorer", *["shoal"] * len(columns)]) as table:
        table.write([(title, *names) for title, names in titles])
        for instant in instants:
            row = empty.copy()
            row[[places[animal] for animal in instant.ids]] = instant.points
            table.write(np.append(instant.frame - 1, row)[None])


def seen_poses(clip: Clip, selection: Selection) -> Iterator[StoredPoses]:
    """A keypoint's likelihood is 1 if it is visible and 0 if not; outside, it has no place."""
    for shot in clip.shots():
        marks = [mark for mark in shot.marks if selection.wants(mark)]
        shape = (len(marks), len(clip.description.keypoints), 3)
        points = np.reshape([mark.keypoints for mark in marks], shape)
        points[points[..., 2] == 0, :2] = np.nan
        points[..., 2] = points[..., 2] == 2
        yield StoredPoses(shot.frame, np.array([mark.id for mark in marks]), points)
