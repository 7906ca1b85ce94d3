"""The checks that follow tracking, and the form in which `run.json` records what they found."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tracking.checks.camera_motion import (
    knocks_in_detections,
    warn_of_knocks,
    warn_of_moving_camera,
)
from tracking.checks.fish_count import warn_of_stated_count, warn_of_untracked_fish
from tracking.checks.monitor import FrameMonitor
from tracking.common_clock import CommonClock
from tracking.errors import ShoalWarning
from tracking.geometry.rig import Rig
from tracking.tables import Tracks


def check_result(
    tracks: Tracks,
    detections: Mapping[str, pd.DataFrame],
    monitors: Mapping[str, FrameMonitor],
    clock: CommonClock,
    *,
    rig: Rig | None,
    fish: int | None,
    regions: Mapping[str, np.ndarray],
) -> None:
    """Warn of cameras that moved and of missing fish. `monitors` has the cameras with footage."""
    in_3d = tracks.world is not None
    if tracks.world is not None:
        counts = [(len(tracks.world), len(clock.filmed(*clock.lags)))]
    else:
        counts = [(len(view), len(clock.filmed(name))) for name, view in tracks.views.items()]
    too_few = fish and warn_of_stated_count(fish, *min(counts, default=(0, 1)))
    for name, view in tracks.views.items():
        if (monitor := monitors.get(name)) is None:
            if rig is not None:
                knocks = knocks_in_detections(detections[name], rig.cameras[name].lens.width)
                warn_of_knocks(name, knocks, in_3d=in_3d)
        elif monitor.motion.keeps_moving:
            warn_of_moving_camera(name, in_3d=in_3d)
        elif monitor.motion.knocks:
            warn_of_knocks(name, monitor.motion.knocks, in_3d=in_3d)
        elif not too_few and fish != 0:
            frames = clock.filmed(name) + clock.lags[name]
            warn_of_untracked_fish(name, monitor, view, regions.get(name), frames)


def distinct(warnings: Iterable[ShoalWarning]) -> list[ShoalWarning]:
    """Each message once, the problems first."""
    by_message = {str(warning): warning for warning in warnings}
    return sorted(by_message.values(), key=lambda warning: warning.code is None)


def problems_of(warnings: Iterable[ShoalWarning]) -> list[dict[str, Any]]:
    """The warnings that have a code, with `camera` and `frame` where those apply."""
    problems = (
        {"code": each.code, "message": str(each), "camera": each.camera, "frame": each.frame}
        for each in warnings
        if each.code
    )
    return [{key: value for key, value in each.items() if value is not None} for each in problems]
