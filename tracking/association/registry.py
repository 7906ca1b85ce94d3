"""The trackers, by the name that `--tracker` takes."""

from tracking.association.baselines.centertrack import track_centres
from tracking.association.baselines.shared_blob import track_shared_blob
from tracking.association.baselines.skeleton import track_skeleton
from tracking.association.baselines.stereo_kalman import track_stereo_kalman
from tracking.association.baselines.zef_naive import track_zef_naive
from tracking.association.default import track_default
from tracking.association.observations import Tracker

TRACKERS: dict[str, Tracker] = {
    "default": track_default,
    "centertrack": track_centres,
    "shared-blob": track_shared_blob,
    "stereo-kalman": track_stereo_kalman,
    "skeleton": track_skeleton,
    "zef-naive": track_zef_naive,
}

OWN_DETECTORS: dict[str, str] = {
    "centertrack": "learned",
    "shared-blob": "blobs",
    "stereo-kalman": "keypoint-svm",
    "skeleton": "skeleton",
    "zef-naive": "zef-naive",
}
"""For a tracker that was published with a detector of its own, that detector's name."""
