"""A housing's port as three numbers in its camera's frame, so that it moves with the camera."""

from dataclasses import replace

import numpy as np

from tracking.geometry.arrays import Array
from tracking.geometry.camera import Camera
from tracking.geometry.interfaces import Dome, Flat

Port = Flat | Dome


def port_of(camera: Camera) -> Port:
    assert isinstance(camera.interface, Port)
    return camera.interface


def port_terms(camera: Camera) -> Array:
    """A dome's centre as right, down and forward, cm; or the slopes of a flat port's normal to
    the right and down, and the distance to its wet face, cm."""
    port = port_of(camera)
    if isinstance(port, Dome):
        return camera.R @ (port.centre - camera.centre)
    right, down, forward = camera.R @ port.normal
    return np.array([right / forward, down / forward, (camera.centre - port.point) @ port.normal])


def placed_port(port: Port, terms: Array, rotation: Array, centre: Array) -> Port:
    """`port` with other `port_terms`, before a camera with this rotation and centre."""
    if isinstance(port, Dome):
        return replace(port, centre=centre + terms @ rotation)
    outward = np.array([terms[0], terms[1], 1.0]) @ rotation
    outward /= np.linalg.norm(outward)
    return replace(port, point=centre + terms[2] * outward, normal=-outward)
