"""The ray tracer: rays, water, light and sensor, with labels from the same rays."""
