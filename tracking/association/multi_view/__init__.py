"""The default tracker for two or more calibrated cameras; `tracker` tells the whole story."""
