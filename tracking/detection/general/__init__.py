"""The general detector: a frozen DINOv2 backbone under a head that was trained on renders."""
