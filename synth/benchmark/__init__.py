"""A fixed, versioned suite of replayed scenes, on which trackers' scores can be compared."""
