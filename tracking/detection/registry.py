"""The detectors by name. Adding one takes a file and a line here."""

from tracking.detection.classical import detect_classical
from tracking.detection.options import Detector

DETECTORS: dict[str, Detector] = {
    "classical": detect_classical,
}

AUTO = "auto"
"""The name that leaves the choice to Shoal."""
