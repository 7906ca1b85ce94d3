"""Simulate and write the files of `shoal benchmark`, for a new version of its suite.

Usage: make_suite.py FOLDER

Swimming is chaotic, so another processor or a later simulator gives other heads, and another
checksum. A released version is never made again: raise `synth.benchmark.suite.VERSION`.
"""

import itertools
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np

from synth.behaviour.poses import STEP
from synth.behaviour.simulation import swim
from synth.benchmark.suite import DEFINITION, HEADS, UNITS_PER_CM, pack
from synth.bodies.catalogue import RANDOM, load_species
from synth.bodies.individuals import make_individuals
from synth.scene.loading import load_scene, with_overrides
from synth.stress.detections import FITTED
from tracking.formats.jsonfile import write_json

SEEDS = [901, 902, 903]
TANK = {"fps": 30, "frames": 240, "fish.count": 6, "sensor.blur": 0.7}
TANK |= {f"cameras.{name}.size": [1352, 760] for name in ("top", "front")}
SEA = {"frames": 120, "cameras.main.size": [960, 540], "sensor.blur": 0.7}
SEA |= {"sea.rocks": 0, "sea.weeds": 0}
SCENES = {"tank": load_scene("zebrafish-tank", TANK), "sea": load_scene("brackish", SEA)}
SWIMMING = {
    "tank": ("tank", {"behaviour.occlusion": 0.4}),
    "apart": ("tank", {"behaviour.occlusion": 0.1}),
    "tangled": ("tank", {"behaviour.occlusion": 0.8}),
    "fast": ("tank", {"behaviour.occlusion": 0.4, "behaviour.speed": 5}),
    "12-fish": ("tank", {"fish.count": 12}),
    "24-fish": ("tank", {"fish.count": 24}),
    "sea": ("sea", {}),
}


def case(difficulty, cause, against, description, heads, **changes):
    about = {"difficulty": difficulty, "cause": cause, "against": against}
    about |= {"description": description, "scene": SWIMMING[heads][0], "heads": heads}
    return about | {"every": 1, "calibration_error": 0, "settings": {}, "faults": {}} | changes


def all_cases():
    sea = SCENES["sea"]
    beside = {"position": [15, 0, 845], "look_at": [15, -65, 897]}
    stereo = {"cameras.right": sea.cameras["main"].model_dump(mode="json") | beside}
    murky = {
        "water.attenuation": [round(2 * value, 2) for value in sea.water.attenuation],
        "water.forward_scatter": 2 * sea.water.forward_scatter,
    }
    unsure = {"miss_in_the_open": 0.3, "noise": 0.04, "false_rate": 0.1}  # assumptions
    # fmt: off
    return {
        "tank": case("easy", "", "", "6 zebrafish, 2 cameras, 30 fps, occlusion 0.4", "tank"),
        "apart": case("easy", "occlusion", "tank", "Occlusion 0.1", "apart"),
        "top-only": case("easy", "cameras", "tank", "The top camera alone", "tank",
                         settings={"cameras.front": None}),
        "look-alike": case("easy", "look-alike fish", "tank", "Identical fish", "tank",
                           settings={"fish.variation": 0}),
        "sea": case("easy", "", "", "20 sticklebacks that come and go, 1 camera, 15 fps", "sea"),
        "sea-stereo": case("medium", "cameras", "sea", "A second camera, 15 cm aside", "sea",
                           settings=stereo),
        "tangled": case("medium", "occlusion", "tank", "Occlusion 0.8", "tangled"),
        "12-fish": case("medium", "count", "tank", "12 fish, not steered", "12-fish"),
        "10-fps": case("medium", "frame rate", "tank", "Every third frame", "tank", every=3),
        "askew-1": case("medium", "calibration error", "tank", "Each camera turned by 1°", "tank",
                        calibration_error=1),
        "24-fish": case("hard", "count", "tank", "24 fish, not steered", "24-fish"),
        "fast": case("hard", "speed", "tank", "Five times the speed", "fast"),
        "3-fps": case("hard", "frame rate", "tank", "Every tenth frame", "tank", every=10),
        "askew-4": case("hard", "calibration error", "tank", "Each camera turned by 4°", "tank",
                        calibration_error=4),
        "turbid": case("hard", "turbidity", "sea", "Twice as turbid, or worse detections", "sea",
                       settings=murky, faults=unsure),
    }
    # fmt: on


def heads_of(scene):
    """(frames, fish, 3) in the stored units."""
    bodies, step = make_individuals(scene), round(1 / scene.fps / STEP)
    poses = itertools.islice(swim(scene, bodies), 0, scene.frames * step, step)
    spines = np.stack([pose.spine for pose in poses])
    along = bodies[0].head * (spines.shape[2] - 1)  # the head is rigid
    return np.rint(UNITS_PER_CM * (spines[:, :, 0] + along * (spines[:, :, 1] - spines[:, :, 0])))


def written_out(scene):
    """The scene with its species in it, so that it depends on no other file."""
    values = scene.model_dump(mode="json")
    species = load_species(scene.fish.species).model_dump(mode="json", exclude_none=True)
    values["fish"] |= {"species": RANDOM, "drawn": species}
    return values


def write_definition(folder):
    scenes = {name: written_out(scene) for name, scene in SCENES.items()}
    definition = {"seeds": SEEDS, "cases": all_cases(), "faults": asdict(FITTED), "scenes": scenes}
    write_json(folder / DEFINITION, definition)


def main(folder):
    folder.mkdir(parents=True)
    packed = {}
    for name, (scene, settings) in SWIMMING.items():
        runs = [with_overrides(SCENES[scene], settings | {"seed": seed}) for seed in SEEDS]
        packed[name] = pack(np.stack([heads_of(run) for run in runs]))
    np.savez_compressed(folder / HEADS, **packed)
    write_definition(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
