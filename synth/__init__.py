"""Simulate fish and render them with exact ground truth.

The names in `__all__` are the public API. Every module below this one is private.
"""

from typing import TYPE_CHECKING

from synth import _shadowing  # noqa: F401
from tracking.lazy import lazy_names

if TYPE_CHECKING:
    from synth.datasets.check import check
    from synth.datasets.dataset import make_dataset
    from synth.datasets.exports.export import export
    from synth.datasets.generate import generate
    from synth.datasets.maps import read_map
    from synth.datasets.samples import Samples
    from synth.render.frame import Frame, Label, View
    from synth.render.stream import render_frames
    from synth.scene.loading import load_scene
    from synth.scene.scene import Scene

__all__ = [
    "Frame",
    "Label",
    "Samples",
    "Scene",
    "View",
    "check",
    "export",
    "generate",
    "load_scene",
    "make_dataset",
    "read_map",
    "render_frames",
]

__getattr__ = lazy_names(
    __name__,
    {
        "Frame": "render.frame",
        "Label": "render.frame",
        "Samples": "datasets.samples",
        "Scene": "scene.scene",
        "View": "render.frame",
        "check": "datasets.check",
        "export": "datasets.exports.export",
        "generate": "datasets.generate",
        "load_scene": "scene.loading",
        "make_dataset": "datasets.dataset",
        "read_map": "datasets.maps",
        "render_frames": "render.stream",
    },
)
