import numpy as np
import pandas as pd
import pytest

from synth.stress.encounters import find_encounters, outcomes, worst_switch
from tracking.metrics.evaluate import clear_matches
from tracking.metrics.spaces import shared_spaces
from tracking.tables import Tracks

TIME = np.arange(-30.0, 31)
STILL = 0 * TIME


def meeting(second, cameras=("top",)):
    """Fish 1 swims along x through the origin; `second` is the other's x and y."""
    parts = [
        pd.DataFrame({"frame": np.arange(1, 62), "id": fish, "x": x, "y": y, "z": 1.0})
        for fish, (x, y) in enumerate([(TIME, STILL), second], start=1)
    ]
    world = pd.concat(parts).sort_values(["frame", "id"], ignore_index=True)
    near = np.repeat(np.hypot(TIME - second[0], second[1]) < 4, 2)
    view = world.assign(left=world["x"], top=world["y"], width=5.0, height=5.0)
    return Tracks(world, dict.fromkeys(cameras, view.assign(occluded=near * 1, visibility=1.0)))


@pytest.mark.parametrize(
    ("truth", "kind"),
    [
        (meeting((STILL, TIME)), "crossing"),
        (meeting((TIME, TIME / 4)), "side by side"),
        (meeting((STILL, np.abs(TIME))), "meet and turn back"),
        (meeting((STILL, TIME), ["top", "front"]), "hidden in two views"),
    ],
)
def test_encounters_are_told_apart(truth, kind):
    assert find_encounters(truth, 60)["type"].tolist() == [kind]


def test_a_lone_hidden_fish_is_behind_scenery():
    truth = meeting((STILL, STILL + 50))
    assert find_encounters(truth, 60).empty
    truth.views["top"].loc[[20, 22], "visibility"] = 0.1
    found = find_encounters(truth, 60)
    assert found[["type", "first", "last"]].to_numpy().tolist() == [["behind scenery", 11, 12]]


@pytest.mark.parametrize("swapped", [False, True])
def test_a_swap_is_blamed_on_its_encounter(swapped):
    truth = meeting((STILL, TIME))
    world = truth.world
    ids = np.where(swapped & (world["frame"] > 40), 3 - world["id"], world["id"])
    result = world.assign(id=ids)[~world["frame"].between(28, 40)]
    matches = clear_matches(shared_spaces(truth, Tracks(result))["3d"])
    assert outcomes(find_encounters(truth, 60), matches)["crossing"] == [1, swapped]
    switch = {"id": 1, "frame": 41, "from": 1, "to": 2, "harm": 21}
    assert worst_switch(matches) == (switch if swapped else None)
