"""A multi-animal DeepLabCut project to train on: `config.yaml` and `labeled-data/`."""

import json
from itertools import product
from pathlib import Path

import numpy as np

from synth.bodies.body import KEYPOINTS, SKELETON
from synth.datasets.exports.clips import Clip, Selection
from synth.datasets.exports.ignored import remove_ignored
from tracking.errors import warn
from tracking.formats.table_writer import TableWriter

SCORER = "shoal"
CONFIG = "config.yaml"

_SETTINGS = {
    "Task": "fish",
    "scorer": SCORER,
    "date": "Jan1",  # only a part of the names of model folders; fixed, so that exports repeat
    "multianimalproject": True,
    "identity": False,
    "project_path": ".",  # DeepLabCut replaces it with the folder in which it finds the file
    "engine": "pytorch",
    "bodyparts": "MULTI!",
    "uniquebodyparts": [],
    "multianimalbodyparts": KEYPOINTS,
    "skeleton": [[KEYPOINTS[first], KEYPOINTS[second]] for first, second in SKELETON],
    **{"start": 0, "stop": 1, "numframes2pick": 20},
    **{"skeleton_color": "black", "pcutoff": 0.6, "dotsize": 4},
    **{"alphavalue": 0.7, "colormap": "rainbow"},
    **{"TrainingFraction": [0.95], "iteration": 0, "default_net_type": "resnet_50"},
    **{"default_augmenter": "albumentations", "default_track_method": "ellipse"},
    **{"snapshotindex": -1, "detector_snapshotindex": -1, "batch_size": 8},
    **{"cropping": False, "x1": 0, "x2": 640, "y1": 0, "y2": 480},
    **{"corner2move2": [50, 50], "move2corner": True},
}


def write_project(clips: list[Clip], out: Path, selection: Selection) -> None:
    """Write each clip as a labelled video. Nothing is written if none has a labelled picture."""
    count = max(len(clip.description.animals) for clip in clips)
    individuals = [f"fish{animal}" for animal in range(1, count + 1)]
    filmed = [clip for clip in clips if clip.description.images != "none"]
    labelled = [clip for clip in filmed if _write_video(clip, out, individuals, selection)]
    if not labelled:
        if filmed:
            warn("No picture shows a keypoint, so there are tracks but no project to train on.")
        return
    settings = _SETTINGS | {"individuals": individuals}
    lines = [f"{key}: {json.dumps(value)}" for key, value in settings.items()] + ["video_sets:"]
    for clip in labelled:
        video = json.dumps(f"videos/{clip.pictures_name}.mp4", ensure_ascii=False)
        lines += [f"  {video}:  # {clip.split}", "    crop: 0, {}, 0, {}".format(*clip.size)]
    (out / CONFIG).write_bytes("\n".join([*lines, ""]).encode())


def _write_video(clip: Clip, out: Path, individuals: list[str], selection: Selection) -> bool:
    """Write the pictures that show a keypoint, and their table. Returns whether there are any."""

    def name(frame: int) -> str:
        return f"img{frame - 1:06d}{clip.suffix}"

    folder = out / "labeled-data" / clip.pictures_name
    clip.save_images(folder, name)
    path, rows = folder / f"CollectedData_{SCORER}.csv", 0
    levels = list(zip(*product(individuals, KEYPOINTS, "xy"), strict=True)) or [()] * 3
    with TableWriter(path, ["scorer", "", "", *[SCORER] * len(levels[0])]) as table:
        titles = ("individuals", "bodyparts", "coords")
        table.write((title, "", "", *level) for title, level in zip(titles, levels, strict=True))
        for shot in clip.shots():
            points = np.full((len(individuals), len(KEYPOINTS), 2), np.nan)
            for mark in filter(selection.wants, shot.marks):
                visible = mark.keypoints[:, 2] == 2
                points[mark.id - 1, visible] = mark.keypoints[visible, :2]
            picture = folder / name(shot.frame)
            if np.isnan(points).all():
                picture.unlink()
            elif remove_ignored(picture, shot, clip, selection):
                table.write([(*picture.relative_to(out).parts, *points.ravel())])
                rows += 1
    if not rows:
        path.unlink()
        folder.rmdir()
    return bool(rows)
