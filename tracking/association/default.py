"""The default tracker: in 3D where cameras are calibrated together, else camera by camera."""

from dataclasses import replace

from tracking.association.multi_view.tracker import track_views
from tracking.association.observations import Observations
from tracking.association.single_view.tracker import track_view
from tracking.tables import Tracks


def track_default(observations: Observations) -> Tracks:
    """Link detections into tracks, which are 3D given a rig and two or more of its cameras.

    If the cameras never see a fish together, each is tracked on its own.
    """
    detections, fish, tracks = observations.detections, observations.fish, Tracks()
    if fish == 0:
        detections, fish = {name: table.iloc[:0] for name, table in detections.items()}, None
    if observations.rig is not None and len(detections) >= 2:
        given = replace(observations, detections=detections, fish=fish)
        tracks = track_views(given, observations.rig)
    views = tracks.views or {
        name: track_view(table, frames=observations.frames, fps=observations.fps, fish=fish)
        for name, table in detections.items()
    }
    return replace(tracks, views=views)
