"""Measure fish from pixels, in synthetic and real footage alike.

The names in `__all__` are the public API. Every module below this one is private.
"""

from typing import TYPE_CHECKING

from tracking.lazy import lazy_names

if TYPE_CHECKING:
    from tracking.association.observations import Observations
    from tracking.detection_pipeline import detect
    from tracking.errors import ShoalError, ShoalWarning
    from tracking.formats.rig import read_rig, write_rig
    from tracking.formats.tracks import read_tracks
    from tracking.geometry.camera import Camera
    from tracking.geometry.rig import Rig
    from tracking.geometry.triangulation import triangulate
    from tracking.measure_pipeline import measure
    from tracking.metrics.complexity import complexity
    from tracking.metrics.evaluate import evaluate
    from tracking.pipeline import track
    from tracking.sequence import Sequence
    from tracking.settings import Settings
    from tracking.tables import Tracks

__all__ = [
    "Camera",
    "Observations",
    "Rig",
    "Sequence",
    "Settings",
    "ShoalError",
    "ShoalWarning",
    "Tracks",
    "complexity",
    "detect",
    "evaluate",
    "measure",
    "read_rig",
    "read_tracks",
    "track",
    "triangulate",
    "write_rig",
]

__getattr__ = lazy_names(
    __name__,
    {
        "Camera": "geometry.camera",
        "Observations": "association.observations",
        "Rig": "geometry.rig",
        "Sequence": "sequence",
        "Settings": "settings",
        "ShoalError": "errors",
        "ShoalWarning": "errors",
        "Tracks": "tables",
        "complexity": "metrics.complexity",
        "detect": "detection_pipeline",
        "evaluate": "metrics.evaluate",
        "measure": "measure_pipeline",
        "read_rig": "formats.rig",
        "read_tracks": "formats.tracks",
        "track": "pipeline",
        "triangulate": "geometry.triangulation",
        "write_rig": "formats.rig",
    },
)
