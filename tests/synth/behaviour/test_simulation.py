import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.motion_statistics import motion_samples

TANK = (29, 29, 15)
OPEN = {"sea.low": [-300, -600, 700], "sea.high": [300, -20, 900], "water.current": [0, 0, 0]}

# ZebraFish-01 and -02 of 3D-ZeF: measure, percentile, the two values, and the allowed departure.
REAL = [
    ("speed", 50, (5.3, 5.2), 0.25),
    ("speed", 90, (10.2, 8.8), 0.35),
    ("neighbour", 50, (3.1, 4.1), 0.25),
    ("turn", 50, (162, 95), 0.25),
    ("turn", 90, (785, 530), 0.35),
    ("wall", 50, (0.83, 1.86), 0.25),
    ("peaks", 50, (1.9, 1.4), 0.25),
    ("polarisation", 50, (0.63, 0.48), 0.25),
    ("vertical", 50, (0.28, 0.28), 0.25),
]


def polarisation(fish):
    return np.linalg.norm(fish.headings.mean(axis=1), axis=1).mean()


def test_the_measures_give_the_known_figures_of_real_fish(real_data):
    for column, name in enumerate(("ZebraFish-01", "ZebraFish-02")):
        table = pd.read_csv(real_data / "3d-zef" / name / "gt/gt.txt", header=None)
        heads = table.sort_values([0, 1])[[2, 3, 4]].to_numpy().reshape(table[0].nunique(), -1, 3)
        samples = motion_samples(heads, 60, TANK)
        for measure, percentile, values, _ in REAL:
            assert np.percentile(samples[measure], percentile) == pytest.approx(
                values[column], rel=0.02
            )


@pytest.mark.parametrize("seed", range(3))
def test_five_fish_move_as_real_ones_do(simulate, seed):
    samples = motion_samples(simulate(60, seed=seed).heads, 60, TANK)
    for measure, percentile, values, margin in REAL:
        value = np.percentile(samples[measure], percentile)
        assert min(values) * (1 - margin) <= value <= max(values) * (1 + margin), measure


def test_swimming_depends_on_the_seed_and_not_on_frame_rate_or_water(simulate):
    other_look = {"fps": 24, "frames": 9, "water.attenuation": [3, 3, 3]}
    assert np.array_equal(simulate(1).spine, simulate(1, other_look).spine)
    assert not np.allclose(simulate(1).spine, simulate(1, seed=1).spine, atol=1)


def test_a_spine_keeps_its_length_and_the_back_stays_up(simulate):
    fish = simulate(10, {"behaviour.startles": 10})
    lengths = np.array([body.length for body in fish.bodies])[:, None]
    assert np.allclose(np.linalg.norm(np.diff(fish.spine, axis=2), axis=3), lengths / 15)
    assert np.allclose((fish.up * fish.headings).sum(axis=2), 0)
    assert fish.up[..., 2].max() < -0.7


def test_the_body_bends_into_turns_and_the_tail_beats_only_under_thrust(simulate):
    fish = simulate(60, {"tank.size": [500, 500, 100], "fish.count": 1, "behaviour.startles": 0})
    heading = fish.headings[:, 0] @ [1, 1j, 0]
    tail = (fish.spine[:, 0, 8] - fish.spine[:, 0, -1]) @ [1, 1j, 0]
    turned, bend = np.angle(heading[6:] / heading[:-6]), np.angle(heading / tail)[6:]
    assert np.corrcoef(turned, bend)[0, 1] > 0.7
    gain, beats = np.diff(fish.speeds[:, 0]), 60 * np.diff(fish.phase[1:, 0])
    coasting = np.convolve(gain < 0, np.ones(15))[: len(gain)] == 15
    assert np.median(beats[gain > 0]) > 7 and np.median(beats[coasting]) < 1


def test_a_sharp_turn_curls_the_body_into_a_c(simulate):
    """A half circle has a chord of 2/π of its length, and real zebrafish bend that far."""
    fish = simulate(60, {"tank.size": [500, 500, 100], "fish.count": 3, "behaviour.startles": 6})
    lengths = np.array([body.length for body in fish.bodies])
    chords = np.linalg.norm(fish.spine[:, :, 0] - fish.spine[:, :, -1], axis=2) / lengths
    assert np.median(chords) > 0.95
    assert 0.3 < chords.min() < 0.7


def test_alignment_makes_a_school_of_a_shoal(simulate):
    settings = {"tank.size": [200, 200, 30], "fish.count": 20, "behaviour.wall_following": 0}
    school = simulate(10, settings | {"behaviour.alignment": 3, "behaviour.wander": 15})
    shoal = simulate(10, settings | {"behaviour.alignment": 0, "behaviour.leader": 0})
    assert polarisation(school) > 0.85 and polarisation(shoal) < 0.4


def test_fish_keep_to_their_own_group(simulate):
    second = {"species": "zebrafish", "count": 6}
    tank = {"tank.size": [80, 80, 20], "behaviour.wall_following": 0, "behaviour.cohesion": 1}
    fish = simulate(20, tank | {"fish.count": 6, "animals.second": second})
    apart = np.linalg.norm(fish.heads[:, :, None] - fish.heads[:, None], axis=3)
    assert 2 * np.median(apart[:, :6, :6]) < np.median(apart[:, :6, 6:])


@pytest.mark.parametrize("depth", [0.2, 0.8])
def test_fish_keep_their_depth(simulate, depth):
    fish = simulate(15, {"behaviour.depth": depth, "behaviour.depth_preference": 2})
    assert fish.heads[..., 2].mean() == pytest.approx(15 * depth, abs=1.5)


def test_startled_fish_dash(simulate):
    calm, nervous = (simulate(10, {"behaviour.startles": rate}).speeds.max() for rate in (0, 20))
    assert calm < 45 and 55 < nervous < 120


def test_fish_head_into_a_current_and_are_not_swept_away(simulate):
    fish = simulate(20, OPEN | {"water.current": [9, 0, 0]}, "brackish")
    assert fish.headings[120:, :, 0].mean() < -0.75
    assert np.median(fish.speeds) < 6.5  # over the ground: their cruise, not the current


def test_a_lamp_draws_fish(simulate):
    spot = {"light.lamp.look_at": [20, -40, 870]}
    drawn, free = (
        np.linalg.norm(fish.heads[-600:] - spot["light.lamp.look_at"], axis=2).mean()
        for fish in (
            simulate(
                40,
                OPEN | spot | {"sea.low": [-150, -200, 820], "behaviour.lamp_attraction": pull},
                "brackish",
            )
            for pull in (3, 0)
        )
    )
    assert drawn < 25 and free > 50


def test_each_kind_of_animal_moves_in_its_own_way(simulate):
    names = ("crab", "shrimp", "starfish", "jellyfish")
    groups = {f"animals.{name}": {"species": name, "count": 1} for name in names}
    settings = (
        OPEN | groups | {"fish.count": 0, "sea.rocks": 0, "rocks": [], "water.current": [3, 0, 0]}
    )
    life = simulate(20, settings, "brackish")
    steps = np.diff(life.heads, axis=0)
    forward = (steps * life.headings[1:]).sum(axis=(0, 2)) / np.linalg.norm(steps, axis=2).sum(0)
    assert abs(forward[0]) < 0.1 and forward[1] > 0.9  # a crab walks sideways
    assert life.speeds[:, 2].max() < 0.5
    for row in range(3):
        assert life.mesh(-1, row).vertices[:, 2].max() == pytest.approx(900, abs=0.3)
    assert life.headings[:, 3, 2].max() < -0.8
    assert 60 * steps[:, 3, 0].mean() == pytest.approx(3, abs=1.2)


def test_an_empty_scene_swims(simulate):
    assert simulate(0.1, {"fish.count": 0}).spine.shape == (6, 0, 16, 3)


EXTREMES = {
    "speed": (0, 10),
    "wander": (0, 180),
    "variation": (0, 0.5),
    "startles": (0, 60),
    "depth": (0, 1),
    **dict.fromkeys(("separation", "cohesion", "alignment", "leader", "spacing"), (0, 100)),
    **dict.fromkeys(("sight", "wall_following", "wall_distance", "depth_preference"), (0, 100)),
}


@given(st.fixed_dictionaries({}, optional={k: st.sampled_from(v) for k, v in EXTREMES.items()}))
def test_any_allowed_behaviour_keeps_heads_in_the_tank(simulate, behaviour):
    heads = simulate(1, {"behaviour": behaviour, "fish.count": 3}).heads
    assert ((heads > 0) & (heads < TANK)).all()
