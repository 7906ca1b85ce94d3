"""The shape of each tracked fish: keypoints, midlines, lengths and tail beats."""
