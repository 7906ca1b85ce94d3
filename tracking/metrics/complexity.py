"""How hard a labelled sequence is to track: 3D-ZeF's occlusion measures and MOTCOM, by camera.

Times are in seconds, and the occlusion level and MOTCOM run from 0 to 1.
"""

import math
import os
from pathlib import Path
from typing import Any

import pandas as pd

from tracking.errors import ShoalError
from tracking.formats.mot import is_mot_folder
from tracking.formats.tracks import read_tracks
from tracking.formats.zef import is_zef_folder
from tracking.metrics import motcom
from tracking.metrics.occlusion import has_flags, occlusion_scores
from tracking.metrics.resnet import RESNET, resnet_file
from tracking.metrics.spaces import asked_for, has_boxes
from tracking.sequence import Sequence
from tracking.tables import BOX_COLUMNS, Tracks

BUILT_IN = "built-in"
"""In place of a model, the descriptor that needs none."""


def complexity(
    source: Sequence | str | Path, *, fps: float | None = None, model: str | Path | None = None
) -> dict[str, Any]:
    """Measure occlusion and MOTCOM from the truth, and from the footage if there is any.

    Args:
        source: A sequence, 3D-ZeF or MOTChallenge folder, or one table of truth.
        fps: Frames a second, in place of what the source says.
        model: For VCOM, a network in place of the ResNet-18 that is downloaded on first use: an
            ONNX file, or a ResNet-18's safetensors file. "built-in" is quick and needs none.

    Returns:
        The scores, averaged over cameras, with NaN for what cannot be measured; `cameras`, the
        same by camera; `VCOM_descriptor`; and `notes` on what had to be assumed.
    """
    if fps is not None and not 0 < fps < math.inf:
        raise ShoalError(f"--fps must be above 0, not {fps}.")
    sequence, truth = _open(source)
    views, fps = _boxed_views(truth, sequence.path), fps or sequence.fps
    last = max(view["frame"].to_numpy().max(initial=1) for view in views.values())
    frames = max(sequence.frames or 0, last)
    if model is None and not views.keys() & sequence.footage.keys():
        model = BUILT_IN
    descriptor, describe, remedy = _descriptor(model)
    cameras = {}
    for name, view in views.items():
        footage = sequence.footage.get(name)
        parts = {
            "OCOM": motcom.ocom(view),
            "MCOM": motcom.mcom(view),
            "VCOM": motcom.vcom(view, footage, describe) if footage else math.nan,
        }
        parts["MOTCOM"] = float(pd.Series(parts).mean())
        cameras[name] = occlusion_scores(view, fps or math.nan, frames) | parts
    means = pd.DataFrame(cameras).mean(axis=1).to_dict()
    seen = not math.isnan(means["VCOM"])
    return {
        **means,
        "cameras": cameras,
        "VCOM_descriptor": descriptor if seen else None,
        "notes": _notes(list(views.values()), timed=bool(fps), seen=seen, remedy=remedy),
    }


def _descriptor(model: str | Path | None) -> tuple[str, motcom.Descriptor, str]:
    """VCOM's descriptor with its name, and for the built-in one how to get the paper's."""
    if str(model) == BUILT_IN:
        return BUILT_IN, motcom.thumbnails, "Leave out --model for the paper's ResNet-18."
    if model is not None:
        return Path(model).name, motcom.network(model), ""
    if os.environ.get("SHOAL_TRY_GENERAL") == "0":  # no pretrained model is tried unasked
        return BUILT_IN, motcom.thumbnails, "Unset SHOAL_TRY_GENERAL for the paper's ResNet-18."
    try:
        return RESNET, motcom.network(resnet_file()), ""
    except ShoalError as error:
        return BUILT_IN, motcom.thumbnails, str(error)


def _open(source: Sequence | str | Path) -> tuple[Sequence, Tracks]:
    if isinstance(source, Sequence):
        return source, read_tracks(source.path)
    path = Path(source)
    if path.parts[-2:] == ("gt", "gt.txt"):  # the folder above knows the frame rate
        path = path.parent.parent
    truth = read_tracks(path)
    whole = (path / "sequence.json").exists() or is_zef_folder(path) or is_mot_folder(path)
    return Sequence.open(path) if whole else Sequence(path, list(truth.views)), truth


def _boxed_views(truth: Tracks, path: Path) -> dict[str, pd.DataFrame]:
    views = {}
    for name, view in truth.views.items():
        # The occlusion level counts every fish in view, so only unflagged distractors go.
        view = view if has_flags(view) else view[asked_for(view)]
        if has_boxes(view):
            views[name] = view.dropna(subset=BOX_COLUMNS).reset_index(drop=True)
    if not views:
        raise ShoalError(f"{path} has no boxes to measure. Give truth with a box for each row.")
    return views


def _notes(views: list[pd.DataFrame], *, timed: bool, seen: bool, remedy: str) -> list[str]:
    notes = {
        "The truth has no occlusion flag, so a fish counts as occluded when its box meets "
        "another. That overstates the level.": not all(map(has_flags, views)),
        "The truth has no visibility, so OCOM comes from overlapping boxes.": not all(
            map(motcom.has_visibility, views)
        ),
        "The frame rate is not known, so OC, OL, TBO and Psi are missing. Pass --fps.": not timed,
        "There are no images, so VCOM is missing and MOTCOM is the mean of the rest.": not seen,
        "VCOM uses the built-in descriptor, so it and MOTCOM cannot be compared with published "
        f"values. {remedy}": seen and bool(remedy),
    }
    return [note for note, applies in notes.items() if applies]
