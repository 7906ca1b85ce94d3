import numpy as np
import pytest

from synth.render.stream import render_frames
from synth.scene.cameras import build_rig
from synth.scene.loading import load_scene
from tracking.errors import ShoalError

pytestmark = pytest.mark.filterwarnings("error::tracking.errors.ShoalWarning")
SMALL = {"cameras.top.size": [676, 380], "cameras.front.size": [676, 380]}
ROCK = {"rocks": [{"centre": [14.5, 20, 10], "size": [7, 4, 10]}]}


def staged(**encounter):
    return {"behaviour.encounters": [{"time": 1.0, **encounter}]}


def labels_at_meeting(settings, seed=0):
    """Each camera's rendered labels by id, one second in."""
    scene = load_scene("zebrafish-tank", {**SMALL, **settings, "fps": 1, "frames": 2}, seed=seed)
    views = list(render_frames(scene, images=False, threads=1))[1].views
    return {name: {label.id: label for label in view.labels} for name, view in views.items()}


def overlap(one, other):
    def pixels(label):
        return set(map(tuple, np.argwhere(label.full_mask)[:, ::-1] + label.corner))

    return len(pixels(one) & pixels(other)) > 0


@pytest.mark.parametrize("camera", ["top", "front"])
@pytest.mark.parametrize("angle", [30, 90, 150])
def test_fish_cross_at_the_angle_that_the_camera_sees(simulate, camera, angle):
    settings = staged(kind="crossing", angle=angle, camera=camera)
    fish = simulate(1.3, settings, seed=angle)
    project = build_rig(fish.scene).cameras[camera].project
    first, second = (project(fish.heads[70, :2]) - project(fish.heads[50, :2])) @ [1, 1j]
    assert abs(np.angle(first / second, deg=True)) == pytest.approx(angle, abs=8)
    labels = labels_at_meeting(settings, seed=angle)[camera]
    assert overlap(labels[1], labels[2])


def test_side_by_side_they_stay_abreast_and_overlap(simulate):
    settings = staged(kind="side-by-side", fish=[2, 4], duration=2, camera="front")
    fish = simulate(2, settings)
    assert ((fish.headings[:, 1] * fish.headings[:, 3]).sum(axis=1) > 0.9).all()
    assert np.linalg.norm(fish.heads[:, 1] - fish.heads[:, 3], axis=1).max() < 2
    labels = labels_at_meeting(settings)["front"]
    assert overlap(labels[2], labels[4])


def test_fish_that_turn_back_leave_on_the_side_they_came_from(simulate):
    x = simulate(1.8, staged(kind="turn-back")).heads[:, :2, 0]
    apart = x[:, 0] - x[:, 1]
    assert apart[15] < -2 and apart[-1] < -2
    labels = labels_at_meeting(staged(kind="turn-back"))["top"]
    assert overlap(labels[1], labels[2])


@pytest.mark.parametrize(("ids", "visibility"), [([1, 2], 1.0), ([3, 1, 2], 0.5)])
def test_a_hidden_fish_is_covered_in_both_views(ids, visibility):
    for labels in labels_at_meeting(staged(kind="hidden", fish=ids)).values():
        assert any(overlap(labels[ids[0]], labels[other]) for other in ids[1:])
        assert labels[ids[0]].visibility < visibility


def test_a_fish_passes_behind_a_rock():
    labels = labels_at_meeting(ROCK | staged(kind="behind-rock", camera="front"))
    assert labels["front"][1].visibility < 0.05 < 0.3 < labels["top"][1].visibility


def test_fish_swim_to_one_meeting_after_another_and_then_go_free(simulate):
    meetings = [
        {"kind": "crossing", "time": 0.0, "place": [8, 8, 5]},
        {"kind": "crossing", "time": 5.0, "place": [20, 20, 10]},
    ]
    fish = simulate(12, {"behaviour.encounters": meetings, "behaviour.startles": 0})
    middles = fish.spine[:, :2, 8].mean(axis=1)
    assert middles[[0, 300]] == pytest.approx(np.array([m["place"] for m in meetings]), abs=0.8)
    assert fish.speeds.max() < 40
    assert fish.speeds[-120:, :2].mean() > 3


@pytest.mark.parametrize(
    ("encounters", "message"),
    [
        ([{"fish": [1, 9]}], "no fish 9"),
        ([{"fish": [2, 2]}], "two different ids"),
        ([{"camera": "tpo"}], "Did you mean 'top'"),
        ([{"kind": "behind-rock"}], "no rock 1"),
        ([{"duration": 20}], "leaves the water"),
        ([{}, {"time": 2, "fish": [2, 3]}], "number 2: fish 2 is still busy"),
    ],
)
def test_an_impossible_encounter_is_refused(simulate, encounters, message):
    filled = [{"kind": "crossing", "time": 1} | encounter for encounter in encounters]
    with pytest.raises(ShoalError, match=message):
        simulate(0.1, {"behaviour.encounters": filled})
