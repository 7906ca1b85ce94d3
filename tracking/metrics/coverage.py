"""Which frames the truth covers, and what becomes of a result's rows in other frames.

A table cannot tell an unlabelled frame from one with no fish in view. Generated truth is known
to be complete; for any other, many result rows in frames without labels raise a warning.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from tracking.errors import ShoalError, warn
from tracking.formats import mot, zef
from tracking.formats.images import list_images
from tracking.formats.jsonfile import read_json
from tracking.formats.tracks import truth_path
from tracking.metrics.spaces import Space
from tracking.tables import Tracks

_MOST_UNLABELLED = 0.02  # of a result's rows; fewer in empty frames pass as errors. An assumption.


@dataclass(frozen=True)
class LabelCoverage:
    """What is known of the truth's frames.

    Attributes:
        length: The sequence's number of frames; None if nothing says.
        complete: Up to this frame all are labelled, so one without rows has no fish in view.
    """

    length: int | None
    complete: int

    @classmethod
    def of(cls, truth: Tracks, source: Path | None) -> "LabelCoverage":
        """From the tables, and from the sequence that `source` is or lies in."""
        folder = source and _sequence_folder(source)
        length = _stated_length(folder) if folder else None
        if truth.world is None or truth.world.empty:
            ours = folder and (folder / "sequence.json").exists()
            return cls(length, length if ours and length else 0)
        # Generated truth has visibilities, and 3D rows even for fish that no camera sees.
        generated = bool(truth.views) and all("visibility" in v for v in truth.views.values())
        frames = truth.world["frame"]
        unbroken = frames.nunique() == frames.max()
        return cls(length, int(frames.max()) if generated and unbroken else 0)

    def apply(self, name: str, space: Space, labelled_only: bool) -> Space:
        """`space` as it is to be scored, with warnings of result rows that no label can match."""
        true, found = space.truth["frame"], space.result["frame"]
        unlabelled = ~found.isin(true.unique())
        late = unlabelled & (found > self.length if self.length else False)
        if late.any():
            warn(
                f"'{name}': the sequence ends at frame {self.length}, but the result has "
                f"{late.sum():,} rows after it, up to frame {found.max()}. They "
                f"{'are left out' if labelled_only else 'count as false positives'}. Check that "
                "the result is of this sequence, and numbers its frames alike.",
                camera=name,
            )
        if labelled_only:
            if true.empty and not self.complete:
                raise ShoalError(f"The truth has no rows for '{name}'. Omit --labelled-frames.")
            return replace(space, result=space.result[~unlabelled])
        if len(true):
            stray = found[unlabelled & ~late & (found > self.complete)]
            self._warn_of_unlabelled(name, true, stray, len(found))
        return space

    def _warn_of_unlabelled(self, name: str, true: pd.Series, stray: pd.Series, rows: int) -> None:
        overruns = self.length is None and (stray > true.max()).any()
        if overruns or len(stray) > _MOST_UNLABELLED * rows:
            warn(
                f"'{name}': the truth labels {true.nunique():,} frames, from {true.min()} to "
                f"{true.max()}. The result has {len(stray):,} rows in {stray.nunique():,} other "
                "frames, which count as false positives. If those frames are unlabelled, and not "
                "empty of fish, pass --labelled-frames to score the labelled frames alone.",
                camera=name,
            )


def _sequence_folder(source: Path) -> Path | None:
    """The folder whose truth `source` is, holds, or is one table of."""
    source = source.absolute()
    for folder in (source, *source.parents[:2]):
        labels = truth_path(folder) if folder.is_dir() else None
        holds = labels and (source in (folder, labels) or source.parent == labels)
        if holds and folder.name != "gt":  # gt/ holds gt.txt, but is no sequence
            return folder
    return None


def _stated_length(folder: Path) -> int | None:
    """From `sequence.json` or `seqinfo.ini`, or else the count of a benchmark's images."""
    if (folder / "sequence.json").exists():
        frames = read_json(folder / "sequence.json").get("frames")
        return frames if isinstance(frames, int) and frames > 0 else None
    info = mot.read_seqinfo(folder)
    places = (folder / name for name in (info.images, *zef.IMAGE_FOLDERS.values()))
    return (
        info.frames or max((len(list_images(p)) for p in places if p.is_dir()), default=0) or None
    )
