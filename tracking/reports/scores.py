"""Scores as a table, for reports and for the terminal."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tracking.formats.picture_detections import CONFIDENT
from tracking.metrics.evaluate import VISIBLE_COLUMNS
from tracking.metrics.pairing import BOXES
from tracking.metrics.spaces import Space
from tracking.reports.page import cell_text

_TRACKING = ["HOTA", "MOTA", "IDF1", "IDSW", "Frag", "MT", "ML", "FP", "FN", "MTBFm"]
_BOX_NOTES = {
    "full": "full boxes, hidden parts included. For a model trained on a COCO or YOLO export, "
    "pass --boxes visible",
    "visible": "visible boxes, around the part that shows",
    "given": "the boxes that the truth gives",
}


def score_table(scores: dict[str, dict[str, float]]) -> pd.DataFrame:
    """The main scores from `evaluate`, with a row per space."""
    table = pd.DataFrame(list(scores.values()))
    if "HOTA" in table:
        table = table[[name for name in (*_TRACKING, "median_error", "AP50") if name in table]]
    table.insert(0, "space", list(scores))
    return table.rename(columns={"median_error": "error"})


def boxes_compared(space: Space, scores: dict[str, float], chosen: str | None) -> str | None:
    """Which true boxes gave `scores`: full, visible, `given` if it has one kind, or None."""
    if not ("AP" in scores or ("HOTA" in scores and space.similarity is BOXES)):
        return None
    return (chosen or "full") if set(VISIBLE_COLUMNS) <= set(space.truth) else "given"


def print_scores(
    scores: dict[str, dict[str, float]], boxes: dict[str, str | None], labelled_frames: bool
) -> None:
    """Print the main scores, and under them what was compared."""
    table, notes = score_table(scores), []
    if "error" in table:
        notes.append("error is the median distance of matched heads: cm in 3d, else pixels.")
    for kind, note in _BOX_NOTES.items():
        if names := [name for name, used in boxes.items() if used == kind]:
            notes.append(f"{', '.join(names)}: compared with {note}.")
    if labelled_frames:
        notes.append("Only frames in which the truth has a row are scored.")
    print_table(table, "\n".join(notes))


def print_picture_scores(scores: dict[str, float]) -> None:
    """Print the scores against labelled pictures, one on each line, and how they were counted."""
    table = pd.DataFrame({"score": list(scores), "value": pd.Series(scores.values(), dtype=object)})
    print_table(
        table,
        f"AP is COCO's, over all boxes. The rest count boxes from a confidence of {CONFIDENT:g}, "
        "matched at an IoU of 0.5.",
    )


def print_table(table: pd.DataFrame, caption: str = "") -> None:
    """Print a table without its index on stdout. No cell is cut short or read as markup."""
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
    for name, dtype in table.dtypes.items():
        shown.add_column(Text(str(name)), justify="right" if dtype.kind in "iuf" else "left")
    for row in table.itertuples(index=False):
        shown.add_row(*(Text(cell_text(value).replace("–", "-")) for value in row))
    Console(width=1000).print(shown)
    if caption:
        print(caption)
