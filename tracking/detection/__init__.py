"""From pixels to detections: `classical` and `learned` detectors, and published `baselines`."""
