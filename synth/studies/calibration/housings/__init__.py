"""The calibration study at sea: how wrong the length of a fish is, for cameras in housings."""
