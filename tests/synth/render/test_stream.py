"""Whole sequences: determinism, timing, and truth under each effect."""

from itertools import pairwise

import cv2
import numpy as np
import pytest

from synth.render.prepared_scene import PreparedScene
from synth.render.stream import render_frames
from synth.resources import SCENES
from synth.scene.cameras import build_rig, fit_to_rig
from synth.scene.loading import load_scene, with_overrides
from tracking.errors import ShoalError
from tracking.formats.images import write_image
from tracking.formats.rig import write_rig
from tracking.geometry.triangulation import triangulate


def heads(view):
    return np.array([label.head for label in view.labels])


def facts(view):
    return [
        (x.id, x.box, x.visible_box, x.visibility, x.occluded, x.contrast, x.keypoints.tolist())
        for x in view.labels + view.mirrors
    ]


@pytest.mark.parametrize("preset", sorted(path.stem for path in SCENES.glob("*.toml")))
def test_every_preset_shows_its_fish(preset):
    scene = load_scene(preset, {"frames": 1, "fish.count": 12})
    small = {f"cameras.{n}.size": [side // 4 for side in c.size] for n, c in scene.cameras.items()}
    frame = next(render_frames(with_overrides(scene, small)))
    assert all(view.labels and view.image.std() > 1 for view in frame.views.values())


def test_threads_and_images_change_nothing(tank):
    scene = tank({"frames": 5, "water.particles": 3, "water.bubbles": 5})
    runs = (
        render_frames(scene, threads=1),
        render_frames(scene, threads=3),
        render_frames(scene, images=False),
    )
    for one, three, blind in zip(*runs, strict=True):
        for name, view in one.views.items():
            assert np.array_equal(view.image, three.views[name].image)
            assert facts(view) == facts(three.views[name]) == facts(blind.views[name])
            assert blind.views[name].image is None


def test_water_light_and_frame_rate_do_not_change_the_swimming(tank):
    plain = list(render_frames(tank({"frames": 9}), images=False))
    other = {"frames": 3, "fps": 15, "water.attenuation": [5, 5, 5], "light.ambient": 0.2}
    for frame, same in zip(render_frames(tank(other), images=False), plain[::4], strict=True):
        assert frame.heads == pytest.approx(same.heads, abs=1e-9)


def test_heads_triangulate_to_the_truth_and_lie_on_their_masks(tank):
    scene = tank()
    frame = next(render_frames(scene, images=False))
    points, _ = triangulate(build_rig(scene), {n: heads(view) for n, view in frame.views.items()})
    assert points == pytest.approx(frame.heads, abs=1e-6)
    for label in (label for view in frame.views.values() for label in view.labels):
        x, y = np.rint(label.head).astype(int) - label.corner
        assert label.full_mask[y, x]
        assert not (label.mask & ~label.full_mask).any()


def test_flank_is_the_side_whose_eye_is_nearer(tank):
    for frame in render_frames(tank({"frames": 200}), images=False, stride=40):
        for label in frame.views["front"].labels:
            snout, middle = label.keypoints[[1, 4], 0]
            if (
                abs(snout - middle) > 12
            ):  # seen from the side, a fish that heads left shows its left
                assert label.flank == ("left" if snout < middle else "right")


def test_a_time_offset_of_one_frame_shows_the_next(tank):
    plain = list(render_frames(tank({"frames": 3}), images=False))
    late = list(render_frames(tank({"cameras.front.time_offset": 1000 / 60}), images=False))
    assert heads(late[1].views["front"]) == pytest.approx(heads(plain[2].views["front"]), abs=1e-6)
    assert heads(late[1].views["top"]) == pytest.approx(heads(plain[1].views["top"]))


def test_a_rolling_shutter_shows_each_fish_at_the_time_of_its_row(tank):
    fine = np.array(
        [
            heads(f.views["top"])
            for f in render_frames(tank({"fps": 600, "frames": 21}), images=False)
        ]
    )
    rolled = heads(
        list(render_frames(tank({"sensor.rolling_shutter": 30}), images=False))[1].views["top"]
    )
    steps = 10 + 18 * (fine[10, :, 1] / 380 - 0.5)
    expected = [
        [np.interp(s, range(21), fine[:, i, axis]) for axis in (0, 1)] for i, s in enumerate(steps)
    ]
    assert rolled == pytest.approx(np.array(expected), abs=0.03)
    assert np.abs(rolled - fine[10]).max() > 0.05


def test_a_dropped_frame_repeats_the_last_picture_and_labels(tank):
    views = [
        f.views["top"] for f in render_frames(tank({"frames": 14, "sensor.dropped_frames": 0.4}))
    ]
    assert 2 <= sum(view.dropped for view in views) <= 11
    for before, view in pairwise(views):
        assert np.array_equal(view.image, before.image) == view.dropped
        assert (facts(view) == facts(before)) == view.dropped


def test_flow_carries_each_point_of_skin_to_its_place_in_the_next_frame(tank):
    scene = tank({"cameras.front.size": [1352, 760]})
    frames = render_frames(scene, maps=("flow", "ids", "uv"), images=False)
    now, then = (frame.views["front"].maps for frame in frames)
    assert not now["flow"][now["ids"] == 0].any()
    y, x = np.nonzero(now["ids"])
    places = np.float32(np.column_stack([x, y]) + now["flow"][y, x])
    followed = cv2.remap(then["uv"], places[:, None], None, cv2.INTER_LINEAR)[:, 0]
    moved, unmoved = (
        np.nanmedian(np.abs(uv - now["uv"][y, x]).sum(axis=1))
        for uv in (followed, then["uv"][y, x])
    )
    assert moved < 0.1 * unmoved


def test_a_moving_camera_reports_its_pose_and_the_flow_of_the_seabed(sea):
    moving = {"cameras.main.velocity": [15, 0, 0], "cameras.main.sway": 2, "fish.count": 0}
    quiet = {
        "sensor.shot_noise": 0,
        "sensor.read_noise": 0,
        "sea.distractors": False,
        "sea.weeds": 0,
    }
    now, then = (f.views["main"] for f in render_frames(sea({**moving, **quiet}), maps=("flow",)))
    first, second = (-view.pose[:, 3] @ view.pose[:, :3] for view in (now, then))
    assert second - first == pytest.approx([1, 0, 0])
    y, x = np.mgrid[170:250, 100:380]
    dx, dy = np.moveaxis(np.rint(now.maps["flow"][y, x]).astype(int), 2, 0)
    before = now.image[y, x].astype(int)
    assert (
        np.abs(then.image[y + dy, x + dx] - before).mean()
        < 0.5 * np.abs(then.image[y, x] - before).mean()
    )


def test_a_users_picture_is_the_background(sea, tmp_path):
    picture = np.full((90, 160, 3), (20, 90, 140), np.uint8)
    write_image(tmp_path / "reef.png", picture)
    bare = {"sea.rocks": 0, "sea.weeds": 0, "rocks": [], "sea.footage": str(tmp_path / "reef.png")}
    for frame in render_frames(sea({**bare, "sensor.vignetting": 0.4})):
        image = frame.views["main"].image
        assert np.median(image, axis=(0, 1)) == pytest.approx(picture[0, 0], abs=1)
        assert frame.views["main"].labels


@pytest.mark.parametrize(
    "setting",
    [
        {"sea.turbidity": False},
        {"sea.background": False},
        {"sea.distractors": False},
        {"light.caustics": 1},
        {"sensor.fouling": 0.8},
        {"water.forward_scatter": 1},
    ],
)
def test_each_switch_changes_the_picture_and_not_the_silhouettes(sea, setting):
    common = {"sea.rocks": 0, "light.overhead": 0.3, "water.particles": 2}
    plain, changed = (
        next(render_frames(sea({**common, **s}))).views["main"] for s in ({}, setting)
    )
    assert (plain.image != changed.image).mean() > 1e-3
    assert [label.box for label in plain.labels] == [label.box for label in changed.labels]


def test_a_rig_file_brings_its_own_cameras_and_tank(tank, tmp_path):
    own = tank({"tank.size": [20, 25, 10], "tank.glass": 0.9, "cameras.top.field_of_view": 70})
    write_rig(build_rig(own), tmp_path / "rig.json")
    borrowed = tank({"rig": str(tmp_path / "rig.json")})
    assert fit_to_rig(borrowed).tank == own.tank
    for name, view in next(render_frames(borrowed, images=False)).views.items():
        assert heads(view) == pytest.approx(
            heads(next(render_frames(own, images=False)).views[name]), abs=1e-5
        )


def test_the_cameras_of_a_rig_file_stand_still(sea, tmp_path):
    write_rig(build_rig(sea()), tmp_path / "rig.json")
    moving = sea({"cameras.main.velocity": [30, 0, 0]})
    scene = with_overrides(moving, {"rig": str(tmp_path / "rig.json")})
    assert next(render_frames(scene, images=False)).views["main"].pose is None


def test_the_backscatter_of_a_thin_image_has_rows_to_interpolate_between(sea):
    stage = PreparedScene(sea({"cameras.main.size": [4001, 16], "sea.background": False}))
    assert len(stage.still("main").optics.veil.table) == 2


@pytest.mark.parametrize("argument", ["stride", "burst", "threads"])
def test_a_count_under_one_is_refused(tank, argument):
    with pytest.raises(ShoalError, match=f"{argument} is 0"):
        render_frames(tank(), **{argument: 0})


def test_the_real_rig_renders(tank, real_data):
    frame = next(render_frames(tank({"rig": str(real_data / "3d-zef/ZebraFish-02")})))
    assert [len(view.labels) for view in frame.views.values()] == [5, 5]
    assert all((view.image.max(axis=2) == 0).mean() < 0.02 for view in frame.views.values())


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"cameras.top.look_at": [15, 15, -90]}, "'top' sees no water"),
        ({"rocks": [{"centre": [14, 14, 7], "size": [45, 45, 45]}]}, "no room"),
        ({"light.lamp": {"position": [1, 1, 1], "look_at": [1, 1, 1]}}, "aim the lamp"),
        ({"cameras.front.look_at": [14, 90, 5]}, "'front' sees no water"),
        ({"cameras.top.position": [15, 15, 4]}, "inside the tank"),
        ({"cameras.top.look_at": [15.8, 15.2, -32.2]}, "equals its position"),
        ({"cameras.top.sway": 2}, "only a camera in the sea"),
    ],
)
def test_an_impossible_camera_is_refused_before_the_first_frame(tank, setting, message):
    with pytest.raises(ShoalError, match=message):
        render_frames(tank(setting))
