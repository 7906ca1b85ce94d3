"""The default tracker: in 3D where cameras are calibrated together, else camera by camera."""

from tracking.association.multi_view.tracker import track_views
from tracking.association.observations import Observations
from tracking.association.single_view import track_view
from tracking.tables import Tracks


def track_default(observations: Observations) -> Tracks:
    """Link detections into tracks, which are 3D given a rig and two or more of its cameras."""
    if observations.rig is not None and len(observations.detections) >= 2:
        return track_views(observations, observations.rig)
    views = {
        name: track_view(
            table, frames=observations.frames, fps=observations.fps, fish=observations.fish
        )
        for name, table in observations.detections.items()
    }
    return Tracks(views=views)
