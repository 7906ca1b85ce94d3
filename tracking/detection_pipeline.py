"""From pictures or a video to boxes around fish, and to a folder of tables and pre-labels."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.detection.options import DetectorOptions
from tracking.detection.registry import AUTO, find_detector, picture_detector, run_detector
from tracking.detection_inputs import CocoIds, coco_ids, find_stills, open_recording
from tracking.detections import as_stored, without_hidden
from tracking.errors import ShoalError, ShoalWarning, collected_warnings, warn
from tracking.formats.coco_writer import write_coco_labels, write_coco_results
from tracking.formats.image_sequence import Images
from tracking.formats.images import read_image
from tracking.formats.jsonfile import write_json
from tracking.formats.label_studio import write_picture_tasks, write_video_task
from tracking.formats.picture_detections import (
    BOX_AND_HEAD,
    CONFIDENT,
    RESULTS_FILE,
    PictureDetections,
    write_tables,
)
from tracking.formats.picture_files import picture_name, some_names
from tracking.formats.video_reader import Video
from tracking.formats.warnings_json import warnings_to_data
from tracking.output import output_folder
from tracking.progress import progress
from tracking.reports.preview import Preview
from tracking.track_inputs import ASSUMED_FPS, check_arguments
from tracking.version import __version__

LOWEST_KEPT = 0.05
"""The least confidence that is stored by default, as in Detectron2's evaluation on COCO."""

_KIND = "detection result"
_FALLBACK = "detector-fallback"


@dataclass(frozen=True, eq=False)
class _DetectorRun:
    """A detector's output, and what the writers need to know of its input.

    Attributes:
        pictures, boxes: As in `PictureDetections`, but in any order and without ids and flags.
        folder: What `file` is relative to; None if the frames are not files.
        read: Yields the RGB pictures at some rows of `pictures`, which are in order.
        video: The file, if the input is one video file.
    """

    detector: str
    pictures: pd.DataFrame
    boxes: pd.DataFrame
    ids: CocoIds
    folder: Path | None
    read: Callable[[list[int]], Iterator[np.ndarray]]
    preview: Preview | None = None
    fps: float | None = None
    video: Path | None = None


def detect(
    source: str | Path,
    out: str | Path | None = None,
    *,
    detector: str = AUTO,
    min_confidence: float | None = None,
    video: bool = False,
    fps: float | None = None,
    labels: str | Path | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Find the fish in a picture, in a folder of pictures and its subfolders, or in a video.

    Args:
        source: What to look at. A picture that cannot be read is warned of and left out.
        out: A folder to write the tables, COCO results, pre-labels and `report.html` to.
        detector: Its name, or the path of a model.
        min_confidence: The least confidence that is kept, and that counts as a fish. If None,
            detections are kept from 0.05, which average precision needs, and count from 0.5.
        video: Whether a folder's pictures are the frames of one video. `fps` implies it.
        fps: Frames a second, in place of the video's own.
        labels: A COCO file whose image and category ids the COCO results take. If None, one is
            looked for beside and above the pictures. Its boxes have no effect on the detections.
        overwrite: Whether to replace an earlier result at `out`.

    Returns:
        A row for each detection: `file` or a video's `frame`, the box `left, top, width, height`,
        `confidence`, the head `x, y`, and `confident`, which is 1 if it counts as a fish. Pixels
        are those of the upright picture, from the centre of its top-left pixel.
    """
    check_arguments(None, fps, "default")
    if min_confidence is not None and not 0 <= min_confidence <= 1:
        raise ShoalError(f"--min-confidence is {min_confidence:g}. Give a value from 0 to 1.")
    kept, counted = (LOWEST_KEPT, CONFIDENT) if min_confidence is None else (min_confidence,) * 2
    path, given = Path(source), None if labels is None else Path(labels)
    staging = nullcontext() if out is None else output_folder(out, _KIND, overwrite=overwrite)
    with staging as folder, collected_warnings() as issued:
        if stills := [] if video or fps else find_stills(path):
            run = _run_on_stills(path, stills, detector, kept, given)
        else:
            run = _run_on_video(path, detector, fps, given)
        pictures = run.pictures.assign(image_id=pd.Series(run.ids.images, dtype=object))
        found = PictureDetections(pictures, _ranked(run.boxes, kept, counted))
        if folder is not None:
            _write(folder, found, run, path, detector, (kept, counted), issued)
    return found.table()


def _run_on_stills(
    source: Path, files: list[Path], name: str, least: float, labels: Path | None
) -> _DetectorRun:
    folder = source if source.is_dir() else source.parent
    ids = coco_ids(source, files, labels)
    used, find = picture_detector(name)
    rows, boxes = [], []
    for place, file in enumerate(progress(files, "Detecting", len(files))):
        shown = picture_name(file.relative_to(folder))
        try:
            image = read_image(file)
        except (ShoalError, OSError) as error:
            reason = f"{file}: {error.strerror}." if isinstance(error, OSError) else str(error)
            rows.append((shown, np.nan, np.nan, reason.replace(str(file), shown)))
            continue
        rows.append((shown, image.shape[1], image.shape[0], ""))
        if len(table := find(image, least)):
            boxes.append(table.set_axis(np.full(len(table), place)))
    pictures = pd.DataFrame(rows, columns=["file", "width", "height", "error"])
    unread = pictures[pictures["error"] != ""]
    if len(unread) == len(files):
        raise ShoalError(("No picture can be read. " if files[1:] else "") + rows[0][-1])
    if len(unread):
        warn(
            f"{len(unread):,} of {len(files):,} pictures cannot be read: "
            f"{some_names(list(unread['file']))}. pictures.csv says why.",
            "picture-unreadable",
        )
    table = pd.concat(boxes) if boxes else pd.DataFrame(columns=BOX_AND_HEAD, dtype=float)
    return _DetectorRun(
        used, pictures, table, ids, folder, lambda places: (read_image(files[n]) for n in places)
    )


def _run_on_video(source: Path, name: str, fps: float | None, labels: Path | None) -> _DetectorRun:
    find = find_detector(name)
    sequence = open_recording(source)
    ((camera, footage),) = sequence.footage.items()
    rate = fps or sequence.fps or ASSUMED_FPS
    if not (fps or sequence.fps) and footage.count > 1:
        warn(f"The frame rate is not known, so {rate:g} is assumed. Give --fps.")
    frames = np.arange(1, footage.count + 1)
    pictures = pd.DataFrame({"frame": frames, "width": footage.size[0], "height": footage.size[1]})
    folder = None
    if isinstance(footage, Images):
        folder, frames = footage.files[0].parent, np.setdiff1d(frames, footage.lost)
        pictures = pictures.iloc[frames - 1].reset_index(drop=True)
        pictures.insert(0, "file", [picture_name(Path(file.name)) for file in footage.files])
        ids = coco_ids(folder, footage.files, labels)
    else:
        ids = coco_ids(source, frames.tolist(), labels)

    preview = Preview(footage, camera, footage.count, rate)
    chosen, table = run_detector(find, preview, DetectorOptions(camera, rate))
    table = without_hidden(table).drop(columns="hidden", errors="ignore")
    table = table[~table["frame"].isin(footage.lost)]
    pictures["error"] = np.where(np.isin(frames, footage.lost), "This frame was lost.", "")
    boxes = table.set_axis(np.searchsorted(frames, table["frame"])).drop(columns="frame")

    def read(places: list[int]) -> Iterator[np.ndarray]:
        return (image for _, image in footage.pick(frames[places].tolist()))

    file = footage.path if isinstance(footage, Video) and footage.path.is_file() else None
    return _DetectorRun(chosen or name, pictures, boxes, ids, folder, read, preview, rate, file)


def _ranked(boxes: pd.DataFrame, kept: float, counted: float) -> pd.DataFrame:
    """The boxes as `PictureDetections` holds them."""
    others = [name for name in boxes if name not in BOX_AND_HEAD]
    boxes = as_stored(boxes.reindex(columns=[*BOX_AND_HEAD, *others]))
    boxes.insert(len(BOX_AND_HEAD), "confident", (boxes["confidence"] >= counted).astype(int))
    boxes = boxes[boxes["confidence"] >= kept]
    return boxes.iloc[np.lexsort((-boxes["confidence"], boxes.index))]


def _write(
    out: Path,
    found: PictureDetections,
    run: _DetectorRun,
    source: Path,
    asked: str,
    thresholds: tuple[float, float],
    issued: list[ShoalWarning],
) -> None:
    from tracking.reports.detections import write_detection_report  # plotly is slow to import

    write_tables(found, out)
    write_coco_results(out / RESULTS_FILE, found, run.ids.category)
    (prelabels := out / "prelabels").mkdir()
    write_coco_labels(prelabels / "cvat_coco.json", found)
    used, tasks = Path(run.detector).name, prelabels / "label_studio.json"
    model = f"shoal {__version__} {used}"
    if run.folder is not None:
        write_picture_tasks(tasks, found, picture_name(Path(run.folder.resolve().name)), model)
    elif run.video is not None and run.fps is not None:
        video = picture_name(Path(*run.video.resolve().parts[-2:]))
        write_video_task(tasks, found, video, run.fps, model)

    fell_back = asked == AUTO and run.preview is None and used != "general"
    unread = found.pictures[found.pictures["error"] != ""]
    about = {
        "shoal_version": __version__,
        "input": picture_name(Path(source.resolve().name)),
        "folder": run.folder and picture_name(run.folder.resolve()),
        "pictures": len(found.pictures) - len(unread),
        "fps": run.fps,
        "detector": used,
        "detector_asked": Path(asked).name,
        "fallback": fell_back or any(warning.code == _FALLBACK for warning in issued),
        "min_confidence": thresholds[0],
        "confident_from": thresholds[1],
        "fish": int(found.fish().sum()),
        "image_ids_from": run.ids.source and picture_name(run.ids.source.resolve()),
        "unreadable": unread.filter(["file", "frame", "error"]).to_dict("records"),
    }
    write_detection_report(out / "report.html", found, about, issued, run.read, run.preview)
    write_json(out / "run.json", about | warnings_to_data(issued))
