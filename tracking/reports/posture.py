"""The part of a report that shows midlines, lengths and tail beats."""

from collections.abc import Mapping

import cv2
import numpy as np

from tracking.posture.curves import arc_length
from tracking.posture.estimation import Posture, lines_of
from tracking.reports.drawing import draw_label, draw_point, id_colour
from tracking.reports.page import Page
from tracking.reports.preview import Preview

_MOST_ROWS, _TILES, _ACROSS, _SIDE = 400, 16, 8, 170


def add_posture(page: Page, posture: Posture | None, previews: Mapping[str, Preview]) -> None:
    """Add the table of fish, and close-ups of midlines from all over each camera's recording."""
    if posture is None:
        return
    page.heading("Posture").table(
        posture.fish.head(_MOST_ROWS).rename(columns=lambda name: name.replace("_", " ")),
        "Lengths have 90% intervals. Tail beats are in Hz, and in body lengths to either side.",
        decimals=2,
    )
    for name, preview in previews.items():
        if (table := posture.midlines[name]).empty:
            continue
        table = table.iloc[np.unique(np.linspace(0, len(table) - 1, _TILES).astype(int))]
        tiles = []
        for frame, picture in preview.pick(table["frame"].tolist()):
            rows = table[table["frame"] == frame]
            tiles += [
                _tile(picture, *each) for each in zip(lines_of(rows), rows["id"], strict=True)
            ]
        tiles += [np.full((_SIDE, _SIDE, 3), 255, np.uint8)] * (-len(tiles) % _ACROSS)
        sheet = np.vstack(
            [np.hstack(tiles[n : n + _ACROSS]) for n in range(0, len(tiles), _ACROSS)]
        )
        page.image(sheet, f"Midlines in {name}.")


def _tile(picture: np.ndarray, line: np.ndarray, fish: int) -> np.ndarray:
    zoom = _SIDE / (1.3 * float(arc_length(line)))
    shift = _SIDE / 2 - zoom * (line.min(axis=0) + line.max(axis=0)) / 2
    tile = cv2.warpAffine(picture, np.column_stack([zoom * np.eye(2), shift]), (_SIDE, _SIDE))
    for node, point in enumerate(line * zoom + shift):
        draw_point(tile, point, id_colour(fish), 2 if node else 3)
    draw_label(tile, str(fish), (2, 16), id_colour(fish))
    return tile
