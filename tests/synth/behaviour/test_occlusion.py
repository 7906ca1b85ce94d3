import numpy as np
import pytest

from synth.behaviour.occlusion import dial
from synth.behaviour.occlusion.silhouettes import occlusions, pack_meshes, probes
from synth.datasets.generate import generate
from synth.render.stream import render_frames
from synth.scene.cameras import build_rig
from synth.scene.loading import load_scene
from tracking.errors import ShoalError
from tracking.metrics.complexity import complexity

SMALL = {"cameras.top.size": [676, 380], "cameras.front.size": [676, 380]}
BRIEF = SMALL | {"frames": 80, "fps": 15, "tank.reflections": False}
CROWDED_SEA = {
    "cameras.main.size": [480, 270],
    "behaviour.spacing": 0.6,
    "animals.cod": {"species": "cod", "count": 1},
    "animals.jellies": {"species": "jellyfish", "count": 3},
    "animals.crabs": {"species": "crab", "count": 3},
}


def rendered_levels(scene):
    flags = {}
    for frame in render_frames(scene, images=False, threads=1):
        for name, view in frame.views.items():
            flags.setdefault(name, []).extend(label.occluded for label in view.labels)
    return {name: np.mean(values) for name, values in flags.items()}


@pytest.mark.parametrize(
    ("name", "settings"), [("zebrafish-tank", SMALL | {"fish.count": 8}), ("brackish", CROWDED_SEA)]
)
def test_silhouettes_agree_with_rendered_masks(simulate, name, settings):
    fish = simulate(6, settings | {"fps": 5, "frames": 30}, name)
    meshes = pack_meshes(fish.bodies)
    points = probes(meshes, fish.spine[::12], fish.up[::12])
    frames = list(render_frames(fish.scene, images=False, threads=1))
    for camera in build_rig(fish.scene).cameras.values():
        seen, occluded = rendered = np.zeros((2, 30, len(fish.bodies)), bool)
        for row, frame in enumerate(frames):
            for label in frame.views[camera.name].labels:
                seen[row, label.id - 1], occluded[row, label.id - 1] = True, label.occluded
        assert 0.1 < occluded.sum() / seen.sum() < 0.9
        assert np.mean(occlusions(meshes, camera, points, fish.phase[::12]) != rendered) < 0.02


@pytest.mark.parametrize("level", [0.0, 0.3, 0.7])
def test_the_rendered_level_is_the_requested_one(level):
    levels = rendered_levels(load_scene("zebrafish-tank", BRIEF | {"behaviour.occlusion": level}))
    assert np.mean(list(levels.values())) == pytest.approx(level, abs=0.02)


def test_each_camera_can_have_its_own_level():
    wanted = {"top": 0.1, "front": 0.45}
    scene = load_scene("zebrafish-tank", BRIEF | {"behaviour.occlusion": wanted})
    assert rendered_levels(scene) == pytest.approx(wanted, abs=0.02)


def test_only_the_paths_change(simulate):
    free, low, high = (
        simulate(10, {"behaviour.occlusion": level, "behaviour.startles": 0})
        for level in (None, 0.05, 0.7)
    )
    for fish in (low, high):
        assert [body.length for body in fish.bodies] == [body.length for body in free.bodies]
        assert np.median(fish.speeds) == pytest.approx(np.median(free.speeds), rel=0.1)
        assert fish.speeds.max() < 87  # no jump beyond the largest step in the labels of 3D-ZeF


def test_a_search_is_remembered_whatever_the_light_and_swimming_goes_on_after_it(
    simulate, monkeypatch
):
    settings = BRIEF | {"behaviour.occlusion": 0.2}
    first = simulate(7, settings)
    monkeypatch.setattr(dial, "_search", None)
    assert np.array_equal(simulate(7, settings | {"light.ambient": 0.2}).spine, first.spine)


def test_the_level_holds_beyond_the_part_that_is_solved_ahead(monkeypatch):
    monkeypatch.setattr(dial, "PLANNED", 3.0)
    monkeypatch.setattr(dial, "PLANNED_FRAMES", 30)
    scene = load_scene(
        "zebrafish-tank", BRIEF | {"frames": 150, "fps": 8, "behaviour.occlusion": 0.55}
    )
    assert np.mean(list(rendered_levels(scene).values())) == pytest.approx(0.55, abs=0.02)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fish.count": 1, "behaviour.occlusion": 0.3}, r"0\.00 to 0\.00\. Ask for less"),
        ({"fish.count": 12, "tank.size": [6, 29, 1.2], "frames": 50, "fps": 10}, "Ask for more"),
        ({"frames": 1, "behaviour.occlusion": 0.25}, "use more frames"),
        ({"behaviour.occlusion": {"side": 0.3}}, "no camera 'side'"),
        ({"fish.count": 0}, "needs animals"),
        ({"behaviour.occlusion": None, "behaviour.occlusion_length": 1}, "needs a level"),
        ({"frames": 30, "behaviour.occlusion": 0.3, "behaviour.occlusion_length": 9}, "nearest"),
    ],
)
@pytest.mark.slow
def test_a_level_out_of_reach_is_refused(simulate, settings, message):
    with pytest.raises(ShoalError, match=message):
        simulate(0.1, BRIEF | {"behaviour.occlusion": 0.0} | settings)


@pytest.mark.parametrize("length", [0.3, 0.8])
def test_the_rendered_length_is_the_requested_one(tmp_path, length):
    wanted = {"frames": 150, "behaviour.occlusion": 0.35, "behaviour.occlusion_length": length}
    scene = load_scene("zebrafish-tank", BRIEF | wanted | {"fish.count": 4})
    scores = complexity(generate(scene, tmp_path / "fish", images="none"))
    assert scores["occlusion"] == pytest.approx(0.35, abs=0.02)
    assert scores["OL"] == pytest.approx(length, rel=0.15)


def test_a_chaser_swims_along_its_quarry(simulate):
    def share_in_tandem(chases):
        fish = simulate(20, {"fish.count": 2, "behaviour.chases": chases, "behaviour.cohesion": 1})
        near = np.linalg.norm(np.diff(fish.heads, axis=1)[:, 0], axis=1) < 3
        return np.mean(near & (fish.headings.prod(axis=1).sum(axis=1) > 0.7))

    assert share_in_tandem(200) > 0.5 > 2 * share_in_tandem(0)
