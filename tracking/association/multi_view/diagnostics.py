"""What the tracker tells users besides the tracks: its notes, and warnings about the input."""

import numpy as np

from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.crossings import Crossing
from tracking.association.multi_view.smoothing import RecordingModel
from tracking.association.multi_view.tracks import Track
from tracking.errors import warn

MIN_SWAP_PROBABILITY = 0.02
"""The chance of a swap from which a crossing is listed."""
LARGEST_GAP = 0.01
"""The gap between matched rays, as a share of the image's width, that a calibration may leave."""
LEAST_AGREEMENT = 0.5
"""The share of the fish, or of the sparser camera's detections, that two cameras should match."""

_CHECK = (
    "Check that the calibration belongs to this recording, and that no camera has moved or been "
    "given another's name."
)


def describe(
    recording: RecordingModel | None, crossings: list[Crossing], fish: int | None
) -> dict[str, object]:
    """The notes of a result; `recording` is None if nothing was tracked."""
    doubtful = [
        {
            "frame": crossing.last,
            "first_frame": crossing.first,
            "ids": sorted(number + 1 for number in crossing.fish),
            "swap_probability": round(crossing.swap_probability, 3),
        }
        for crossing in crossings
        if crossing.swap_probability >= MIN_SWAP_PROBABILITY
    ]
    return {
        "fish": fish,
        "time_offset": _time_offsets(recording) if recording else {},
        "ray_gap_px": round(recording.gap / recording.pixel, 2) if recording else None,
        "doubtful": doubtful,
    }


def warn_of_disagreement(
    views: list[CameraDetections], tracks: list[Track], recording: RecordingModel | None
) -> None:
    """Warn of cameras whose detections are at odds with the calibration."""
    seeing = [view.camera.name for view in views if len(view.frame)]
    if len(seeing) == 1:
        warn(
            f"There are no 3D tracks, because only the camera '{seeing[0]}' has detections.",
            "no-3d",
        )
    if len(seeing) < 2:
        return
    if recording is None:
        warn(
            f"There are no 3D tracks, because the cameras' rays never meet in the water. {_CHECK}",
            "calibration-mismatch",
        )
        return
    matched = sum(int((track.coverage >= 2).sum()) for track in tracks)
    possible = sorted(len(view.frame) for view in views)[-2]
    span = max(track.stop for track in tracks) - min(track.start for track in tracks)
    share = matched / min(possible, len(tracks) * span)
    gap = recording.gap / recording.pixel
    if share < LEAST_AGREEMENT or gap > LARGEST_GAP * views[0].camera.lens.width:
        warn(
            f"The calibration and the detections disagree: {share:.0%} of the fish are matched "
            f"between cameras, and their rays miss by {gap:.0f} pixels. {_CHECK}",
            "calibration-mismatch",
        )


def _time_offsets(recording: RecordingModel) -> dict[str, float]:
    leads = np.median(recording.leads, axis=0)
    return {
        view.camera.name: round(float(lead), 2) + 0.0
        for view, lead in zip(recording.views, leads, strict=True)
    }
