"""All that is measured in one camera's frames and tracks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from synth.twin.background import Pictures, box_mask, empty_view, inpainted, is_still
from synth.twin.background import untracked_motion as untracked
from synth.twin.cut_outs import CutOut, cut_outs
from synth.twin.motion import MeasuredMotion, measure_motion, median
from synth.twin.survey import Survey
from tracking.formats.footage import Footage
from tracking.formats.images import spread

# Assumptions.
_PIXELS, _FRAMES = 70e6, (7, 32)  # in all sampled frames together; their fewest and most
_CUT_OUTS = 160


@dataclass(frozen=True, eq=False)
class MeasuredView:
    """One camera.

    Attributes:
        rows: Its tracks.
        pictures: Frames from all over them.
        empty: The view without fish; unless the camera is `still`, that of one frame.
    """

    rows: pd.DataFrame
    motion: MeasuredMotion
    pictures: Pictures
    empty: np.ndarray
    still: bool
    fish: list[CutOut]

    @property
    def size(self) -> tuple[int, int]:
        return self.empty.shape[1], self.empty.shape[0]

    @cached_property
    def untracked(self) -> float:
        """The share of all that moves which lies outside the tracks."""
        return untracked(self.pictures, self.empty, self.rows)[1] if self.still else np.nan

    def summary(self) -> dict[str, float]:
        return self.motion.summary() | {"contrast": median([each.contrast for each in self.fish])}


def measure_view(footage: Footage, survey: Survey, camera: str) -> MeasuredView:
    """Measure the stretch of footage that the survey tracked."""
    rows = survey.rows(camera)
    count = int(np.clip(_PIXELS / np.prod(footage.size), *_FRAMES))
    pictures = dict(footage.pick((np.flatnonzero(spread(count, survey.frames)) + 1).tolist()))
    if still := is_still(pictures):
        empties = dict.fromkeys(pictures, empty_view(pictures, rows))
    else:
        masks = {n: box_mask(rows[rows["frame"] == n], p.shape) for n, p in pictures.items()}
        clearest = sorted(masks, key=lambda number: masks[number].sum())
        empties = {number: inpainted(pictures[number], masks[number]) for number in clearest}
    fish = cut_out_all(pictures, empties, rows)
    motion = motion_of(rows, survey, camera)
    return MeasuredView(rows, motion, pictures, next(iter(empties.values())), still, fish)


def motion_of(rows: pd.DataFrame, survey: Survey, camera: str) -> MeasuredMotion:
    """Of any tracks in the survey's frames."""
    return measure_motion(rows, survey.frames, survey.fps, by_heads=survey.by_heads(camera))


def cut_out_all(pictures: Pictures, empties: Pictures, rows: pd.DataFrame) -> list[CutOut]:
    most = -(-_CUT_OUTS // len(pictures))
    return [
        fish
        for number, picture in pictures.items()
        for fish in cut_outs(picture, empties[number], rows[rows["frame"] == number], most)
    ]
