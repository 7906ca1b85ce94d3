"""What the tracker tells users besides the tracks: its notes, and warnings about the input."""

import numpy as np

from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.crossings import Crossing
from tracking.association.multi_view.smoothing import RecordingModel
from tracking.association.multi_view.tracks import Track
from tracking.errors import warn

WORTH_A_LOOK = 0.02
"""The chance of a swap from which a crossing is listed."""
NOTABLE_OFFSET = 1.5
"""Frames; cameras that are started together but run freely differ by less."""
LARGEST_GAP = 0.01
"""The gap between matched rays, as a share of the image's width, that a calibration may leave."""
LEAST_AGREEMENT = 0.5
"""The share of the fish, or of the sparser camera's detections, that two cameras should match."""

_CHECK = (
    "Check that the calibration belongs to this recording, that no camera has moved or been "
    "given another's name, and that the videos start within 5 s of each other."
)


def describe(
    setting: RecordingModel | None, crossings: list[Crossing], fish: int | None
) -> dict[str, object]:
    """The notes of a result; `setting` is None if nothing was tracked."""
    doubtful = [
        {
            "frame": crossing.last,
            "first_frame": crossing.first,
            "ids": sorted(number + 1 for number in crossing.fish),
            "swap_probability": round(crossing.swap_probability, 3),
        }
        for crossing in crossings
        if crossing.swap_probability >= WORTH_A_LOOK
    ]
    return {
        "fish": fish,
        "time_offset": _time_offsets(setting) if setting else {},
        "ray_gap_px": round(setting.gap / setting.pixel, 2) if setting else None,
        "doubtful": doubtful,
    }


def warn_of_trouble(
    feeds: list[CameraDetections], trails: list[Track], setting: RecordingModel | None
) -> None:
    """Warn of cameras that are out of step, or at odds with the calibration."""
    seeing = [feed.camera.name for feed in feeds if len(feed.frame)]
    if len(seeing) == 1:
        warn(f"There are no 3D tracks, because only the camera '{seeing[0]}' has detections.")
    if len(seeing) < 2:
        return
    if setting is None:
        warn(f"There are no 3D tracks, because the cameras' rays never meet in the water. {_CHECK}")
        return
    for name, offset in _time_offsets(setting).items():
        if abs(offset) >= NOTABLE_OFFSET:
            warn(
                f"Camera '{name}' shows everything {abs(offset):.1f} frames "
                f"{'later' if offset > 0 else 'earlier'} than '{feeds[0].camera.name}'. "
                f"The 3D tracks allow for that and use the frames of '{feeds[0].camera.name}'."
            )
    matched = sum(int((trail.views >= 2).sum()) for trail in trails)
    possible = sorted(len(feed.frame) for feed in feeds)[-2]
    span = max(trail.stop for trail in trails) - min(trail.start for trail in trails)
    share = matched / min(possible, len(trails) * span)
    gap = setting.gap / setting.pixel
    if share < LEAST_AGREEMENT or gap > LARGEST_GAP * feeds[0].camera.lens.width:
        warn(
            f"The calibration and the detections disagree: {share:.0%} of the fish are matched "
            f"between cameras, and their rays miss by {gap:.0f} pixels. {_CHECK}"
        )


def _time_offsets(setting: RecordingModel) -> dict[str, float]:
    leads = np.median(setting.leads, axis=0)
    return {
        feed.camera.name: round(feed.shift + float(lead), 2) + 0.0
        for feed, lead in zip(setting.feeds, leads, strict=True)
    }
