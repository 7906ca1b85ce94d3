"""SLEAP's analysis CSV: a row for each animal in each frame, which is numbered from 0."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from synth.datasets.exports.clips import Selection, Source
from synth.datasets.exports.dlc import seen_poses
from synth.datasets.stored import StoredPoses
from tracking.formats.table_writer import TableWriter


def export_sleap(sources: Iterable[Source], out: Path, selection: Selection) -> None:
    """Write `<clip>.csv` with the keypoints."""
    for source in sources:
        source.home(out).mkdir(exist_ok=True)
        for clip in source.clips:
            path = source.home(out) / f"{clip.name}.csv"
            write_sleap(path, clip.description.keypoints, seen_poses(clip, selection))


def write_sleap(path: Path, nodes: Sequence[str], instants: Iterable[StoredPoses]) -> None:
    """Write instants of x, y and score. An instance's score is that of its first node."""
    columns = [f"{node}.{part}" for node in nodes for part in ("x", "y", "score")]
    with TableWriter(path, ["track", "frame_idx", "instance.score", *columns]) as table:
        for instant in instants:
            poses = np.where(np.isnan(instant.points[..., :1]), np.nan, instant.points)
            table.write(
                (f"fish{animal}", instant.frame - 1, pose[0, 2], *pose.ravel())
                for animal, pose in zip(instant.ids, poses, strict=True)
            )
