"""The trackers, by the name that `--tracker` takes."""

from tracking.association.default import track_default
from tracking.association.observations import Tracker

TRACKERS: dict[str, Tracker] = {
    "default": track_default,
}

OWN_DETECTORS: dict[str, str] = {}
"""For a tracker that was published with a detector of its own, that detector's name."""
