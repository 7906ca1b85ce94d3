"""The default tracker for one camera: tracklets, stitched by min-cost flow."""
