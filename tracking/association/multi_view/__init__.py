"""The default tracker for calibrated cameras: multiple-hypothesis tracking of rays, in 3D."""
