"""The arguments of `track`, checked against the recording before any time is spent on it."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.association.registry import TRACKERS
from tracking.detection.region import region_corners
from tracking.errors import ShoalError, suggest, warn
from tracking.formats.detection_files import open_detections
from tracking.geometry.rig import Rig
from tracking.sequence import Sequence, with_rig

MAX_FISH = 1000
MAX_FPS = 10_000
MAX_OFFSET = 1e6
"""Seconds."""
ASSUMED_FPS = 30.0
"""Frames a second, where neither the input nor the user says."""

Inputs = Sequence | str | Path | Iterable[str | Path]
Regions = Mapping[str, Iterable[float]]


def check_arguments(fish: int | None, fps: float | None, tracker: str) -> None:
    """Refuse a count, a rate or a tracker's name that cannot be right."""
    if fish is not None and not 0 <= fish <= MAX_FISH:
        raise ShoalError(f"--fish is {fish}. Give 0 to {MAX_FISH}, or leave it out if unknown.")
    if fps is not None and not (math.isfinite(fps) and 0 < fps <= MAX_FPS):
        raise ShoalError(f"--fps is {fps:g}. Give a rate above 0 and at most {MAX_FPS}.")
    if tracker not in TRACKERS:
        raise ShoalError(f"There is no tracker '{tracker}'. {suggest(tracker, TRACKERS)}")


def open_inputs(inputs: Inputs, rig: Rig | str | Path | None) -> Sequence:
    """The recording, with `rig` in place of its own calibration."""
    if not isinstance(inputs, Sequence):
        return Sequence.open(*([inputs] if isinstance(inputs, str | Path) else inputs), rig=rig)
    return inputs if rig is None else with_rig(inputs, rig, {})


def given_detections(
    sources: Mapping[str, pd.DataFrame | str | Path], sequence: Sequence
) -> dict[str, pd.DataFrame]:
    """Per camera, a user's table, file or folder, as the contract for detections has it."""
    lenses = (
        {name: each.lens for name, each in sequence.rig.cameras.items()} if sequence.rig else {}
    )
    sizes = {name: (lens.width, lens.height) for name, lens in lenses.items()}
    sizes |= {name: footage.size for name, footage in sequence.footage.items()}
    for name in sources:
        if name not in sequence.cameras:
            remedy = suggest(name, sequence.cameras)
            raise ShoalError(f"--detections: {sequence.path} has no camera '{name}'. {remedy}")
    return {
        name: open_detections(source, name, sequence.footage.get(name), sizes.get(name))
        for name, source in sources.items()
    }


def cameras_to_track(sequence: Sequence, given: Mapping[str, pd.DataFrame]) -> list[str]:
    """The cameras that have footage or detections."""
    cameras = [name for name in sequence.cameras if name in given or name in sequence.footage]
    if not cameras:
        raise ShoalError(
            f"{sequence.path} has no video or images. Give each camera's detections, as in "
            f"--detections {sequence.cameras[0]}=FILE.csv."
        )
    if sequence.rig is not None:
        _check_names("--rig", cameras, list(sequence.rig.cameras))
    if absent := [name for name in sequence.cameras if name not in cameras]:
        warn(f"'{absent[0]}' has neither footage nor detections, and is left out.")
    if len(cameras) > 1 and sequence.rig is None:
        warn("Each camera is tracked by itself. For 3D tracks, give --rig.")
    return cameras


def frame_rate(sequence: Sequence, fps: float | None) -> float:
    """Frames a second: the user's, the recording's, or else an assumed rate, which is a problem."""
    if not (fps or sequence.fps) and sequence.frames != 1:
        warn(
            f"The frame rate is not known, so {ASSUMED_FPS:g} is assumed, and speeds may be wrong. "
            "Give --fps.",
            "rate-assumed",
        )
    return fps or sequence.fps or ASSUMED_FPS


def regions_of(sequence: Sequence, cameras: list[str], roi: Regions) -> dict[str, np.ndarray]:
    """Per camera that has one, the corners (K, 2) of its region of interest, px."""
    _check_names("--roi", roi, cameras)
    sizes = {name: footage.size for name, footage in sequence.footage.items()}
    return {name: region_corners(list(numbers), sizes.get(name)) for name, numbers in roi.items()}


def check_offsets(offsets: Mapping[str, float], sequence: Sequence, cameras: list[str]) -> None:
    """Refuse offsets that name no camera, are no time, or would have no effect."""
    _check_names("--offset", offsets, cameras)
    for name, seconds in offsets.items():
        if not abs(seconds) <= MAX_OFFSET:
            raise ShoalError(f"--offset {name}={seconds:g}: give seconds, at most {MAX_OFFSET:g}.")
    if offsets and (sequence.rig is None or len(cameras) < 2):
        raise ShoalError("--offset is for 3D tracks. Give two or more cameras and --rig too.")


def _check_names(option: str, names: Iterable[str], cameras: list[str]) -> None:
    for name in names:
        if name not in cameras:
            raise ShoalError(f"{option}: there is no camera '{name}'. {suggest(name, cameras)}")
