"""The offline page on which users mark a tank's corners and save them as corners.json."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tracking.formats.corners import parse_tank
from tracking.formats.images import encode_image
from tracking.formats.jsonfile import FORMAT_VERSION
from tracking.geometry.arrays import Array
from tracking.geometry.camera import Camera, look_at
from tracking.geometry.lens import Lens
from tracking.geometry.rig import WaterVolume
from tracking.geometry.tank import FACES, landmarks, outline
from tracking.reports.page import data_address, write_html

_DIAGRAM = Lens(300, 240, np.array([[560.0, 0, 150], [0, 560, 112], [0, 0, 1]]))


def write_marking_page(tank: dict[str, Any], images: Mapping[str, np.ndarray], path: Path) -> None:
    """Write the page for a `tank`, as corners.json holds it, and an RGB picture by camera."""
    water, glass = parse_tank(tank)
    places = landmarks(water, glass)
    cameras = [
        {
            "name": name,
            "lens": shlex.quote(f"{name}=LENS"),
            "size": image.shape[1::-1],
            "through": name if name in FACES else "surface" if place == 0 else "front",
            "source": data_address("image/jpeg", encode_image(image, ".jpg")),
        }
        for place, (name, image) in enumerate(images.items())
    ]
    write_html(
        "marking.html",
        path,
        survey={"format_version": FORMAT_VERSION, "tank": tank},
        round_tank=water.shape == "cylinder",
        cameras=cameras,
        faces=list(FACES),
        edges=[" ".join(f"{x},{y}" for x, y in _drawn(water, edge)) for edge in outline(water, 25)],
        places=dict(zip(places, _drawn(water, np.array(list(places.values()))), strict=True)),
    )


def _drawn(water: WaterVolume, points: Array) -> list[list[float]]:
    """Places in the diagram, which shows the tank from in front, above and to the right."""
    middle, span = (water.low + water.high) / 2, np.linalg.norm(water.high - water.low)
    eye = middle + span * np.array([0.55, 1.95, -0.85])
    return Camera("diagram", _DIAGRAM, *look_at(eye, middle)).project(points).round(1).tolist()
