"""Commands of the simulator. Heavy imports stay inside them, so that help is instant."""
