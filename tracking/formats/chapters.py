"""The files into which a camera split one recording: their order, and whether they are one."""

import re
from itertools import pairwise
from pathlib import Path
from typing import NoReturn

import cv2
import numpy as np

from tracking.errors import ShoalError, warn
from tracking.formats.images import natural_order, resized

_GOPRO = re.compile(r"(?:GOPR|G[PHXS]([0-9]{2}))([0-9]{4})", re.IGNORECASE)
_CAMERA = re.compile(r"(?<![a-z])(?:cam|camera|view)[\W_]*([0-9]+)", re.IGNORECASE)
_NUMBERING = re.compile(r"[\W\d_]+|(?:part|pt|chapter|file)(?=[\W_]*\d)")
# Assumptions, for grey pictures of `_JOIN_WIDTH` pixels
_JOIN_WIDTH = 320
_CHANGED = 16  # levels
_CUT = (3, 30)  # changed pixels at a cut: times those of the steps beside it, and how many more


def in_order(files: list[Path]) -> list[Path]:
    """Chapters from first to last. Files whose names say that they are not chapters are refused."""
    if len(files) == 1:
        return files
    gopro = {file: match for file in files if (match := _GOPRO.fullmatch(file.stem))}
    if len(gopro) == len(set(files)):
        chapter = {file: int(match[1] or 0) for file, match in gopro.items()}
        files = sorted(files, key=lambda file: (gopro[file][2], chapter[file]))
        for one, other in pairwise(files):
            if gopro[one][2] != gopro[other][2]:
                refuse(one, other, "their last four digits differ")
            if chapter[other] != chapter[one] + 1:
                refuse(one, other, "the chapter that follows the first is missing")
        return files
    files = sorted(files, key=lambda file: natural_order(Path(file.stem)))
    for one, other in pairwise(files):
        if one.resolve() == other.resolve():
            refuse(one, other, "they are one file")
        if len({_NUMBERING.sub("", file.stem.casefold()) for file in (one, other)}) > 1:
            refuse(one, other, "their names differ in more than a number")
        if _CAMERA.findall(one.stem) != _CAMERA.findall(other.stem) or one.stem == other.stem:
            refuse(one, other, "their names do not follow on from each other")
    return files


def refuse(one: Path, other: Path, reason: str) -> NoReturn:
    """Say that two files cannot be joined."""
    raise ShoalError(
        f"{one} and {other} are not chapters of one recording: {reason}. Give one recording at a "
        "time, with its files numbered in order, or name each camera, as in top=FILE front=FILE."
    )


def check_join(greys: list[np.ndarray], file: Path, frame: int, camera: str | None) -> None:
    """Raise a problem if far more changes at the start of `file` than just before and after.

    `greys` are four consecutive pictures, of which the third is its first, `frame`.
    """
    height, width = greys[0].shape
    size = (_JOIN_WIDTH, max(1, height * _JOIN_WIDTH // width)) if width > _JOIN_WIDTH else None
    pairs = pairwise(resized(grey, size) for grey in greys)
    before, across, after = (np.count_nonzero(cv2.absdiff(*pair) > _CHANGED) for pair in pairs)
    if across > _CUT[0] * max(before, after) + _CUT[1]:
        warn(
            f"{file} does not go on from where the file before it ends: the picture jumps at "
            f"frame {frame}. If they are separate recordings, track each by itself.",
            "chapters-not-continuous",
            camera=camera,
            frame=frame,
        )
