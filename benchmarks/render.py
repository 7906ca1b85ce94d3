"""Rendering speed as ratios within one run: by effect, by encoder and by crowd."""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from synth.behaviour.simulation import swim
from synth.bodies.individuals import make_individuals
from synth.datasets.generate import generate
from synth.render.stream import render_frames
from synth.scene.cameras import build_rig
from synth.scene.loading import load_scene
from synth.scene.scene import Scene
from tracking.formats.images import write_image
from tracking.formats.video import VideoWriter

WARM_UP = 6
EFFECTS_OFF = {
    "reflections": {"tank.reflections": False},
    "shadows": {"light.shadows": False},
    "motion blur": {"sensor.exposure": 0},
    "lens blur": {"sensor.blur": 0},
    "noise": {"sensor.shot_noise": 0, "sensor.read_noise": 0},
}
EFFECTS_ON = {
    "zebrafish-tank": {
        "ripples": {"water.ripple_height": 0.01},
        "debris and bubbles": {"water.particles": 10, "water.bubbles": 50},
        "rolling shutter": {"sensor.rolling_shutter": 15},
    },
    "brackish": {
        "caustics": {"light.caustics": 0.5},
        "fouling": {"sensor.fouling": 0.5},
        "moving camera": {"cameras.main.sway": 2},
    },
}
FISH = {"zebrafish-tank": 10, "brackish": 50}


def scene_of(preset: str, frames: int, settings: dict[str, object] | None = None) -> Scene:
    return load_scene(preset, {"fish.count": FISH[preset], "frames": frames, **(settings or {})})


def rate(scene: Scene) -> float:
    """Camera frames a second on all cores, once the empty scene has been traced."""
    frames = render_frames(scene)
    list(islice(frames, WARM_UP))
    start = time.perf_counter()
    return sum(len(frame.views) for frame in frames) / (time.perf_counter() - start)


def pyrender_frames(scene: Scene) -> Iterator[int]:
    """Colour and id mask of the same meshes, uploaded for each frame, without refraction.

    Yields the number of cameras after each frame.
    """
    os.environ["PYOPENGL_PLATFORM"] = "osmesa"
    import pyrender

    from synth.viewer.opengl import patch_libraries

    patch_libraries()
    bodies, cameras = make_individuals(scene), build_rig(scene).cameras.values()
    lens = next(iter(cameras)).lens
    renderer = pyrender.OffscreenRenderer(lens.width, lens.height)
    stage = pyrender.Scene(ambient_light=(0.6, 0.6, 0.6))
    stage.add(pyrender.DirectionalLight())
    eye = stage.add(pyrender.IntrinsicsCamera(*lens.K[[0, 1, 0, 1], [0, 1, 2, 2]], zfar=500))
    for poses in islice(swim(scene, bodies), 0, 2 * scene.frames, 2):
        ids = {}
        for i, body in enumerate(bodies):
            mesh = body.pose(poses.spine[i], poses.up[i], poses.phase[i])
            surface = pyrender.Primitive(mesh.vertices, indices=mesh.skin.faces)
            ids[stage.add(pyrender.Mesh([surface]))] = (i + 1, 0, 0)
        for camera in cameras:
            pose = np.eye(4)
            pose[:3, :3], pose[:3, 3] = camera.R.T * (1, -1, -1), camera.centre
            stage.set_pose(eye, pose)
            renderer.render(stage)
            assert renderer.render(stage, pyrender.RenderFlags.SEG, ids)[0].any()
        for node in ids:
            stage.remove_node(node)
        yield len(cameras)


def by_effect() -> None:
    for preset, frames in (("zebrafish-tank", 100), ("brackish", 30)):
        base = 1000 / rate(scene_of(preset, frames))
        print(f"{preset}: {base:.1f} ms per camera frame")
        for name, settings in EFFECTS_OFF.items() if preset == "zebrafish-tank" else ():
            print(
                f"  of which {name}: {base - 1000 / rate(scene_of(preset, frames, settings)):.1f}"
            )
        for name, settings in EFFECTS_ON[preset].items():
            print(f"  adding {name}: {1000 / rate(scene_of(preset, frames, settings)) - base:+.1f}")


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def by_encoder(frames: int = 100) -> None:
    """CPU time that writing adds to `generate`, over that of encoding the same pictures alone."""
    scene = scene_of("zebrafish-tank", frames)
    quality, size = scene.sensor.quality, scene.cameras["top"].size
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        bare = cpu_seconds(lambda: generate(scene, folder / "none", images="none"))
        bare += cpu_seconds(lambda: sum(1 for _ in render_frames(scene)))
        bare -= cpu_seconds(lambda: sum(1 for _ in render_frames(scene, images=False)))
        pictures = [[view.image for view in frame.views.values()] for frame in render_frames(scene)]

        def h264() -> None:
            for camera in zip(*pictures, strict=True):
                with VideoWriter(folder / "alone.mp4", size, scene.fps, quality) as video:
                    for picture in camera:
                        video.write(picture)

        def jpeg() -> None:
            for picture in (picture for pair in pictures for picture in pair):
                write_image(folder / "alone.jpg", picture, quality)

        for kind, encode in (("mp4", h264), ("jpg", jpeg)):
            start = time.perf_counter()
            added = (
                cpu_seconds(lambda kind=kind: generate(scene, folder / kind, images=kind)) - bare
            )
            overall = 2 * frames / (time.perf_counter() - start)
            print(f"{kind}: adds {added / cpu_seconds(encode):.2f}x the encoder; {overall:.0f}/s")


def by_crowd() -> None:
    few, many = (
        rate(scene_of("zebrafish-tank", n, {"fish.count": fish}))
        for fish, n in ((100, 46), (1000, 16))
    )
    print(f"100 fish: {few:.1f}/s; 1,000 fish: {many:.2f}/s: {few / many:.1f}x the time")


PARTS = {
    "effects": by_effect,
    "encoders": by_encoder,
    "crowd": by_crowd,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
