"""Published trackers, rebuilt on shared parts as baselines."""
