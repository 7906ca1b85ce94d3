"""From detections to tracks: `single_view` in 2D, `multi_view` in 3D, and published `baselines`."""
