"""The walls of a plate's wells, as the light that they take from the rays that cross them."""

import numpy as np

from synth.scene.environment import Tank
from tracking.geometry.camera import Camera

# Assumptions, as shares of a well's radius.
_WALL = 0.2  # the thickness of its wall
_MENISCUS = 0.12  # inside the wall, over which the curved surface turns more and more light away
_PLASTIC = 0.3  # of the walls' darkness, between the wells
_STEPS = 5


def wall_transmittance(tank: Tank, camera: Camera, pixels: np.ndarray) -> np.ndarray:
    """The share (N, 1) of the light that reaches pixels (N, 2). Oblique rays see wider walls."""
    assert tank.wells is not None
    origins, directions = camera.back_project(pixels)
    pitch = np.divide(tank.size[:2], tank.wells.grid)
    lost = np.zeros(len(pixels))
    for depth in np.linspace(0, tank.size[2], _STEPS):
        with np.errstate(divide="ignore", invalid="ignore"):
            along = (depth - origins[:, 2:]) / directions[:, 2:]
            places = (origins + along * directions)[:, :2]
            beyond = np.hypot(*(places % pitch - pitch / 2).T) / (tank.wells.diameter / 2) - 1
        shade = np.interp(beyond, (-_MENISCUS, 0, _WALL, 1.2 * _WALL), (0, 1, 1, _PLASTIC))
        lost += np.where(((places > 0) & (places < tank.size[:2])).all(axis=1), shade, 0) / _STEPS
    return (1 - tank.wells.darkness * lost)[:, None].astype(np.float32)
