"""A dataset's card: what it looks like, what it holds, and how to make it again."""

from collections import Counter
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
import plotly.graph_objects as go

from synth.bodies.body import SKELETON
from synth.bodies.species import CATEGORIES
from synth.datasets.coverage import Coverage
from synth.datasets.coverage_report import add_comparison, add_coverage
from synth.datasets.coverage_samples import dataset_coverage, real_coverage
from synth.datasets.index import CARD, SEQUENCES, Index, is_dataset, read_index
from synth.datasets.splits import SPLITS
from synth.datasets.stored import StoredLabel, StoredSequence
from tracking.errors import ShoalError
from tracking.formats.images import resized
from tracking.output import output_folder
from tracking.reports.drawing import draw_label, draw_point, id_colour
from tracking.reports.page import Page

_SHEET, _ROW = 24, 3  # pictures in all, and side by side
_WIDTH = 640  # px of each
_BLANK = 96  # the grey behind the labels of a sequence that has no images
_VISIBILITIES = np.linspace(0, 1, 21)
_TOTALS = ["sequences", "images", "individuals", "labels", "occluded", "faint"]


class _Tally:
    """Counts and histograms over any number of sequences, in constant memory."""

    def __init__(self) -> None:
        self.totals: dict[str, Counter[str]] = {}
        self.classes: Counter[int] = Counter()
        self.visibilities: dict[str, np.ndarray] = {}

    def add(self, stored: StoredSequence, split: str) -> None:
        totals = self.totals.setdefault(split, Counter())
        totals.update(sequences=1, individuals=len(stored.description.animals))
        visibilities = self.visibilities.setdefault(split, np.zeros(len(_VISIBILITIES) - 1))
        for camera in stored.description.cameras:
            for shot in stored.shots(camera, details=False):
                totals["images"] += 1
                for mark in shot.marks:
                    totals["labels"] += 1
                    totals["occluded"] += mark.occluded
                    totals["faint"] += mark.faint
                    self.classes[mark.category] += 1
                    visibilities[_VISIBILITIES[1:-1].searchsorted(mark.visibility)] += 1


def compare_with_real(
    dataset: Path, pictures: Path, labels: Path | None, out: Path, *, overwrite: bool
) -> list[str]:
    """Write a dataset's card into `out`, with real `pictures` beside it. Returns what it lacks."""
    if not is_dataset(dataset):
        raise ShoalError(f"{dataset} is not a dataset. Give a folder that `shoal dataset` wrote.")
    index = read_index(dataset)
    with output_folder(out, "card", overwrite=overwrite) as folder:
        return write_card(dataset, index, folder / CARD, real_coverage(pictures, labels))


def write_card(dataset: Path, index: Index, path: Path, real: Coverage | None = None) -> list[str]:
    """Write the card of the sequences that `index` lists, and return what they lack of `real`.

    The same dataset gives the same bytes.
    """
    if not index.sequences:
        raise ShoalError(f"{dataset} lists no sequences. Make the dataset again.")
    tally, captions = _Tally(), []
    pictures: list[np.ndarray] = []
    folders = [dataset / SEQUENCES / entry.name for entry in index.sequences]
    shown = np.linspace(0, len(folders) - 1, _SHEET).round().astype(int).tolist()
    for number, entry in enumerate(index.sequences):
        stored = StoredSequence(folders[number])
        tally.add(stored, entry.split)
        cameras = stored.description.cameras
        for _ in cameras[: shown.count(number)]:
            camera = cameras[len(pictures) % len(cameras)]
            pictures.append(_picture(stored, camera))
            captions.append(f"{entry.name}, {camera} ({entry.split})")
    table, made = _split_table(tally, index), dataset_coverage(folders)
    page = Page("Dataset card", str(stored.description.scene.get("description", "")))
    page.facts({name: f"{table[name].sum():,}" for name in _TOTALS[:4]})
    for caution in index.warnings:
        page.warning(caution)
    lacks = [] if real is None else add_comparison(page, made, real)
    page.heading("Contact sheet").text("First frames, with visible outlines, boxes and keypoints.")
    for start in range(0, len(pictures), _ROW):
        row = slice(start, start + _ROW)
        page.images(pictures[row], captions[row], width=_WIDTH)
    add_coverage(page, made, real)
    page.heading("Visibility").figure(_visibility_figure(tally.visibilities))
    page.heading("Splits").table(table, "No individual is in two sequences, so none in two splits.")
    found = [(name, tally.classes[n]) for name, n in CATEGORIES.items() if tally.classes[n]]
    page.heading("Classes").table(pd.DataFrame(found, columns=["class", "labels"]))
    page.heading("Making it again").code(index.command)
    page.text(f"With Shoal {index.shoal_version}, on the same platform, this gives the same bytes.")
    page.write(path)
    return lacks


def _split_table(tally: _Tally, index: Index) -> pd.DataFrame:
    splits = [split for split in SPLITS if split in tally.totals]
    rows = [[split, *(tally.totals[split][name] for name in _TOTALS)] for split in splits]
    table = pd.DataFrame(rows, columns=["split", *_TOTALS])
    for name in ("occluded", "faint"):
        table[f"share {name}"] = table.pop(name) / table["labels"]
    if index.sequences[0].motcom is not None:
        scores = [[e.motcom or 0.0 for e in index.sequences if e.split == s] for s in splits]
        table["mean MOTCOM"] = [np.mean(values) for values in scores]
    return table


def _visibility_figure(counts: dict[str, np.ndarray]) -> go.Figure:
    figure = go.Figure(layout={"height": 300, "margin": {"t": 30}})
    edges, steps = _VISIBILITIES.round(3).tolist(), {"mode": "lines", "line": {"shape": "hv"}}
    for split in (split for split in SPLITS if split in counts):
        shares = (counts[split] / max(counts[split].sum(), 1)).round(6).tolist()
        figure.add_scatter(x=edges, y=[*shares, shares[-1]], name=split, **steps)
    figure.update_layout(xaxis_title="visible share of the animal", yaxis_title="share of labels")
    return figure.update_yaxes(type="log", dtick=1)


def _picture(stored: StoredSequence, camera: str) -> np.ndarray:
    size, footage = stored.sizes[camera], stored.footage(camera)
    scale = _WIDTH / size[0]
    small = (_WIDTH, max(1, round(size[1] * scale)))
    if footage is None:
        image = np.full((small[1], small[0], 3), _BLANK, np.uint8)
    else:
        image = resized(next(footage.frames()), small).copy()
    for mark in next(stored.shots(camera)).marks:
        _draw(image, mark, size, scale)
    return image


def _draw(image: np.ndarray, mark: StoredLabel, size: tuple[int, int], scale: float) -> None:
    colour, (left, top, width, height) = id_colour(mark.id), mark.patch
    mask = mark.mask(size, visible=True).view(np.uint8)
    contours = cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE, offset=(left, top))[0]
    box = np.array([left, top]) - 0.5 + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (width, height)
    points = mark.keypoints
    bones = [points[list(pair), :2] for pair in SKELETON if points[list(pair), 2].all()]
    for lines, ink in ((bones, (255, 255, 255)), ([*contours, box], colour)):
        fixed = [np.round(((line + 0.5) * scale - 0.5) * 16).astype(np.int32) for line in lines]
        cv2.polylines(image, fixed, True, ink, 1, cv2.LINE_AA, shift=4)
    if points[0, 2]:
        draw_point(image, (points[0, :2] + 0.5) * scale - 0.5, colour, 2)
    draw_label(image, f"{mark.id}{' faint' * mark.faint}", (left * scale, top * scale - 3), colour)
