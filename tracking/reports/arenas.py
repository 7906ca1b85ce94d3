"""The part of a report that shows the arenas and their counts."""

from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from tracking.geometry.arena import Arena
from tracking.reports.drawing import draw_label, id_colour
from tracking.reports.page import Page
from tracking.reports.preview import Preview


def add_arenas(page: Page, arenas: Sequence[Arena], previews: Mapping[str, Preview]) -> None:
    """Add the first frame with each arena's outline, name and count."""
    if not arenas:
        return
    empty = sum(not arena.fish for arena in arenas)
    facts = {"arenas": len(arenas), "empty": empty, "fish": sum(a.fish or 0 for a in arenas)}
    page.heading("Arenas").facts(facts)
    for preview in previews.values():
        for _, canvas in preview.pick([1]):
            for arena in arenas:
                colour = id_colour(1 if arena.fish else 4)
                cv2.polylines(canvas, [np.rint(arena.corners).astype(np.int32)], True, colour, 2)
                draw_label(canvas, f"{arena.name}: {arena.fish}", arena.corners.min(axis=0), colour)
            page.image(
                canvas, "If these are wrong, edit a copy of arenas.csv and give it to --arenas."
            )
