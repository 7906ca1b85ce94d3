"""A scene's true tracks and a few of its frames, cheaply, for measuring it as the clip was."""

from dataclasses import replace

import numpy as np
import pandas as pd

from synth.behaviour.simulation import swim
from synth.bodies.body import Body
from synth.bodies.individuals import make_individuals
from synth.render.stream import render_frames
from synth.render.timeline import Timeline
from synth.scene.cameras import build_rig
from synth.scene.scene import Scene
from tracking.tables import VIEW_COLUMNS

_PROBES = 40  # vertices that stand for a body; an assumption


def projected_tracks(scene: Scene, step: int) -> dict[str, pd.DataFrame]:
    """By camera, the heads and boxes in every `step`-th frame, without tracing a ray.

    The frames that are kept count 1, 2, 3 and so on.
    """
    bodies = make_individuals(scene)
    timeline, probes = Timeline(swim(scene, bodies)), [_with_probes(body) for body in bodies]
    points = []
    for time in np.arange(0, scene.frames, step) / scene.fps:
        now = timeline.clip(time, time).at(time)
        poses = zip(probes, now.spine, now.up, now.phase, strict=True)
        points.append([body.keypoints(*pose) for body, *pose in poses])
    shape = np.shape(points)[:3]
    frames, ids = np.indices(shape[:2]).reshape(2, -1) + 1
    tracks = {}
    for name, camera in build_rig(scene).cameras.items():
        pixels = camera.project(np.reshape(points, (-1, 3))).reshape(-1, shape[2], 2)
        limits = -0.5, np.array([camera.lens.width, camera.lens.height]) - 0.5
        first, last = pixels.min(axis=1).clip(*limits), pixels.max(axis=1).clip(*limits)
        rows = np.column_stack((frames, ids, pixels[:, 0], first, last - first))
        rows = rows[(last - first >= 1).all(axis=1)]
        tracks[name] = pd.DataFrame(rows, columns=VIEW_COLUMNS).astype({"frame": int, "id": int})
    return tracks


def _with_probes(body: Body) -> Body:
    """The body with its head, and its outermost vertices in many directions, for landmarks."""
    rest = body.shape.vertices[:, 0]
    directions = np.random.default_rng(0).normal(size=(3, 4 * _PROBES))
    outermost = np.unique((rest / (np.ptp(rest, axis=0) + 1e-9) @ directions).argmax(axis=0))
    points = np.concatenate((body.shape.landmarks[:1], body.shape.vertices[outermost]))
    return replace(body, shape=replace(body.shape, landmarks=points))


def rendered_frames(
    scene: Scene, count: int
) -> dict[str, tuple[dict[int, np.ndarray], pd.DataFrame]]:
    """By camera, about `count` pictures from all over the scene, and their heads and boxes."""
    pictures: dict[str, dict[int, np.ndarray]] = {}
    rows: dict[str, list[tuple]] = {}
    for frame in render_frames(scene, stride=max(scene.frames // count, 1)):
        for name, view in frame.views.items():
            assert view.image is not None
            pictures.setdefault(name, {})[frame.number] = view.image
            rows.setdefault(name, []).extend(
                (frame.number, label.id, *label.head, *label.box) for label in view.labels
            )
    tables = {n: pd.DataFrame(each, columns=VIEW_COLUMNS, dtype=float) for n, each in rows.items()}
    return {name: (pictures[name], tables[name]) for name in pictures}
