"""The calibration study: how wrong each way of calibrating a simulated rig turns out."""
