"""The report of `shoal detect`: counts, and the boxes drawn on a bounded sample of the pictures."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from tracking.errors import ShoalWarning
from tracking.formats.images import in_colour, resized, spread
from tracking.formats.picture_detections import BOX_AND_HEAD, PictureDetections
from tracking.reports.drawing import draw_label, draw_point
from tracking.reports.page import Page, clip
from tracking.reports.preview import Preview

MOST_STILLS, MOST_FRAMES = (48, 12), (8, 4)
"""How many pictures are shown with fish, and how many without."""

_SIDE = 640  # px, the longer side of a picture in the report
_PER_ROW = 2
_MOST_LABELLED = 20  # boxes in a picture; more tags would hide the fish
_MOST_LISTED = 50  # pictures that cannot be read
_COLOUR = (255, 232, 0)  # edged in black, it shows on any water and any fish


def write_detection_report(
    path: Path,
    found: PictureDetections,
    run: Mapping[str, Any],
    issued: Sequence[ShoalWarning],
    read: Callable[[list[int]], Iterator[np.ndarray]],
    preview: Preview | None,
) -> None:
    """Write the report. `run` is what `run.json` holds, and `read` gives pictures by their row."""
    pictures, fish = found.pictures, found.fish()
    readable, unit = (pictures["error"] == "").to_numpy(), "frames" if preview else "pictures"
    page = Page(f"Fish in {run['input']}", f"Found by the detector '{run['detector']}'")
    for warning in sorted({str(w): w for w in issued}.values(), key=lambda w: w.code is None):
        page.warning(str(warning), warning.code)
    page.facts(
        {
            unit: f"{readable.sum():,}",
            f"{unit} with fish": f"{np.count_nonzero(fish):,}",
            "boxes": f"{fish.sum():,}",
            "most in one": f"{fish.max():,}",
        }
    )
    page.text(_threshold_text(found, run))
    shown = found.boxes.loc[found.boxes["confident"] == 1, BOX_AND_HEAD]

    def drawn(image: np.ndarray, place: int, side: int = _SIDE) -> np.ndarray:
        rows = shown.loc[place:place].to_numpy(float)
        return draw_boxes(image, rows, pictures["width"][place], side)

    if preview is not None:
        numbers = pictures["frame"].to_numpy()
        frames = (
            drawn(image, int(np.searchsorted(numbers, frame, "right")) - 1, max(image.shape[:2]))
            for frame, image in preview.pictures()
        )
        last = 1 + (preview.shown - 1) * preview.step
        page.video(clip(frames, run["fps"] / preview.step), f"Frames 1 to {last:,}")

    groups = {"With fish": fish > 0, "With no fish found": readable & (fish == 0)}
    limits = MOST_FRAMES if preview else MOST_STILLS
    samples = {
        title: np.flatnonzero(group)[spread(most, int(group.sum()))].tolist()
        for (title, group), most in zip(groups.items(), limits, strict=True)
        if group.any()
    }
    places = sorted(place for sample in samples.values() for place in sample)
    images = {place: drawn(image, place) for place, image in zip(places, read(places), strict=True)}
    names = pictures["file"] if "file" in pictures else "Frame " + pictures["frame"].astype(str)
    for title, sample in samples.items():
        page.heading(title)
        if len(sample) < (total := groups[title].sum()):
            page.text(f"{len(sample)} of {total:,}, from all over. pictures.csv lists every one.")
        for start in range(0, len(sample), _PER_ROW):
            row = sample[start : start + _PER_ROW]
            page.images([images[n] for n in row], [f"{names[n]}: {fish[n]} fish" for n in row])
    if not readable.all():
        unread = pictures[~readable].filter(["file", "frame", "error"])
        page.heading("Not read").table(unread.head(_MOST_LISTED), f"{len(unread):,} in all")
    _explain_files(page, path.parent, run)
    page.write(path)


def draw_boxes(image: np.ndarray, rows: np.ndarray, width: float, side: int) -> np.ndarray:
    """An RGB copy whose longer side is `side`, with `BOX_AND_HEAD` of a picture `width` wide."""
    zoom = side / max(image.shape[:2])
    size = (max(1, round(image.shape[1] * zoom)), max(1, round(image.shape[0] * zoom)))
    canvas = in_colour(resized(image, size) if zoom < 1 else cv2.resize(image, size), True)
    scale = size[0] / width
    boxed = rows[np.isfinite(rows[:, :4]).all(axis=1)][::-1]  # the surest are drawn last, on top
    ends = (np.stack([boxed[:, :2], boxed[:, :2] + boxed[:, 2:4]], axis=1) + 0.5) * scale - 0.5
    corners = ends.clip(0, np.subtract(size, 1)).round().astype(int).tolist()
    for (low, _), confidence in zip(corners, boxed[:, 4], strict=True):
        if len(boxed) <= _MOST_LABELLED:  # under the boxes, so that no tag hides one
            tag = np.clip(low, (0, 13), (size[0] - 36, size[1]))
            draw_label(canvas, f"{confidence:.2f}", tag, (0, 0, 0))
    for low, high in corners:
        cv2.rectangle(canvas, low, high, (0, 0, 0), 3)
        cv2.rectangle(canvas, low, high, _COLOUR, 2)
    for head in rows[np.isfinite(rows[:, 5:]).all(axis=1), 5:]:
        draw_point(canvas, (head + 0.5) * scale - 0.5, (255, 255, 255), 2.5)
    return canvas


def _threshold_text(found: PictureDetections, run: Mapping[str, Any]) -> str:
    text = (
        f"A box counts as a fish from a confidence of {run['confident_from']:g}. The dot is its "
        "head, and the number its confidence."
    )
    if doubtful := int((found.boxes["confident"] == 0).sum()):
        text += (
            f" detections.csv and coco_results.json also hold {doubtful:,} doubtful boxes, down "
            f"to {run['min_confidence']:g}, which average precision needs. To leave them out, "
            "keep the rows in which confident is 1, or run again with --min-confidence "
            f"{run['confident_from']:g}."
        )
    return text


def _explain_files(page: Page, out: Path, run: Mapping[str, Any]) -> None:
    page.heading("Correcting the boxes")
    page.text(
        "CVAT: create a task from the same pictures or video, with a label named fish. Choose "
        "Upload annotations, the format COCO 1.0, and prelabels/cvat_coco.json."
    )
    if (out / "prelabels" / "label_studio.json").exists():
        folder = f"the folder {run['folder']}" if run["folder"] else "the video's folder"
        page.text(
            "Label Studio: start it with LABEL_STUDIO_LOCAL_FILES_SERVING_ENABLED=true and with "
            f"LABEL_STUDIO_LOCAL_FILES_DOCUMENT_ROOT set to the parent of {folder}. Paste "
            "prelabels/label_studio.xml as a project's labelling interface, add that folder as "
            "local files storage without syncing it, and import prelabels/label_studio.json."
        )
