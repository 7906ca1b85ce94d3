"""From one clip, a scene that looks and moves like it, a forecast, and a detector for it."""
