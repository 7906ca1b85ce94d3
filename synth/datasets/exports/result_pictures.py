"""Results with their footage: a YOLO training set, and crops of each identity."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from synth.datasets.exports.reid import cropped
from synth.datasets.exports.results import Result, ResultView, unused
from synth.datasets.exports.yolo import split_lines
from tracking.errors import ShoalError, warn
from tracking.formats.coco import ORIGIN
from tracking.formats.images import write_image
from tracking.formats.result import with_source
from tracking.formats.table_writer import TableWriter
from tracking.progress import progress
from tracking.tables import BOX_COLUMNS

_OVERLAP = 0.1  # share of a box that another may cover in a crop (an assumption)


def results_as_yolo(results: Iterable[Result], out: Path) -> None:
    """Write `images/`, `labels/` and `data.yaml`, of the frames in which every track is seen."""
    splits: set[str] = set()
    left_out = 0
    for result in results:
        splits.add(result.split)
        images, labels = out / "images" / result.split, out / "labels" / result.split
        for folder in (images, labels):
            folder.mkdir(parents=True, exist_ok=True)
        for view, frame, image, boxes, rows in _pictures(result):
            if not rows["seen"].all():
                left_out += 1
                continue
            name, size = f"{view.name}_{frame:06d}", image.shape[1::-1]
            low, high = (
                np.clip((c + ORIGIN) / size, 0, 1)
                for c in (boxes[:, :2], boxes[:, :2] + boxes[:, 2:])
            )
            shown = np.hstack([(low + high) / 2, high - low])[(high > low).all(axis=1)]
            text = "".join("0 {:.6f} {:.6f} {:.6f} {:.6f}\n".format(*box) for box in shown)
            unused(labels / f"{name}.txt").write_bytes(text.encode())
            write_image(images / f"{name}.jpg", image)
    if not any((out / "labels").glob("*/*")):
        raise ShoalError("No frame has all its tracks detected, so there is nothing to export.")
    if left_out:
        warn(f"{left_out} frames are left out, in which a track was not detected.")
    lines = ["# labels: a tracker's, so fish that it missed are background", *split_lines(splits)]
    (out / "data.yaml").write_bytes("\n".join([*lines, "names:", "  0: fish", ""]).encode())


def results_as_reid(results: Iterable[Result], out: Path) -> None:
    """Write `<input>-<id>/<image>` for fish that are seen alone, and `crops.csv`."""
    with TableWriter(out / "crops.csv", ["file", "sequence", "camera", "frame", "id"]) as index:
        for result in results:
            in_3d = result.world() is not None  # only then do the cameras share ids
            for view, frame, image, boxes, rows in _pictures(result):
                alone = rows["seen"].to_numpy() & (_covered(boxes) <= _OVERLAP)
                for fish, box in zip(rows["id"][alone], boxes[alone], strict=True):
                    if not (crop := cropped(image, box)).size:
                        continue
                    folder = out / f"{result.name if in_3d else view.name}-{fish:04d}"
                    folder.mkdir(exist_ok=True)
                    write_image(path := unused(folder / f"{view.name}_{frame:06d}.jpg"), crop)
                    file = path.relative_to(out).as_posix()
                    index.write([(file, result.name, view.camera, frame, fish)])


def _pictures(
    result: Result,
) -> Iterator[tuple[ResultView, int, np.ndarray, np.ndarray, pd.DataFrame]]:
    """Each frame that has tracks: its view, number, picture, boxes, and rows with `seen`."""
    for view in result.views(boxed=True):
        footage = result.footage(view.camera)
        table = with_source(view.table, result.folder / f"{view.camera}.csv")
        table["seen"] = table.get("source", "") != "interpolated"
        frames = table[~table["frame"].isin(footage.lost)].groupby("frame")
        pictures = footage.pick(list(frames.indices))
        for frame, image in progress(pictures, f"Exporting {view.name}", frames.ngroups):
            rows = frames.get_group(frame)
            yield view, frame, image, rows[BOX_COLUMNS].to_numpy(float), rows


def _covered(boxes: np.ndarray) -> np.ndarray:
    """The largest share of each box (N, 4) that another covers."""
    low, high = boxes[:, :2], boxes[:, :2] + boxes[:, 2:]
    shared = (np.minimum(high[:, None], high) - np.maximum(low[:, None], low)).clip(0).prod(axis=2)
    np.fill_diagonal(shared, 0)
    return np.asarray(shared.max(axis=1) / np.maximum(boxes[:, 2:].prod(axis=1), 1e-9))
