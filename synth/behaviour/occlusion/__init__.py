"""The occlusion dial: feedback control of how much the fish overlap in each camera."""
