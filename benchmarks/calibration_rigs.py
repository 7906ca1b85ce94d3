"""The calibration study on random rigs: even seeds at a tank, odd ones at sea.

    python benchmarks/calibration_rigs.py [FIRST_SEED [COUNT]]

No draw is checked or left out, so some rigs cannot be studied. Those must be refused at once.
"""

import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from synth.scene.scene import Scene
from synth.studies.calibration.report import write_study_report
from synth.studies.calibration.study import Study, run_study
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.jsonfile import write_json
from tracking.geometry.arrays import unit

TRIALS = 12
AT_ONCE = 2.0
"""CPU seconds."""
WIDTHS = 640, 640, 640, 960, 1280, 1280, 1920, 2704
SIDES = {"front": [0, 1, 0], "left": [-1, 0, 0], "right": [1, 0, 0], "back": [0, -1, 0]}


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_lens(rng: np.random.Generator, width: int) -> dict:
    size = [width, int(width * rng.choice([9 / 16, 3 / 4])) // 2 * 2]
    if rng.random() < 0.15:
        return {"size": size, "lens": "fisheye", "field_of_view": rng.uniform(90, 130)}
    distortion = [rng.uniform(-0.1, 0.02), rng.uniform(0, 0.02)]
    return {"size": size, "field_of_view": rng.uniform(35, 100), "distortion": distortion}


def random_tank(rng: np.random.Generator, count: int, width: int) -> dict:
    """Boxes and cylinders of 10 to 200 cm, which span 55 to 110% of each camera's picture."""
    round_tank = rng.random() < 0.25
    shares = [1, 1 if round_tank else rng.uniform(0.25, 1), rng.uniform(0.15, 0.7)]
    size, cameras = log_uniform(rng, 10, 200) * np.array(shares), {}
    for side in rng.permutation(["top", "top", "front", *rng.choice(list(SIDES), 1)])[:count]:
        lens, outward = random_lens(rng, width), np.array(SIDES.get(side, [0, 0, -1]))
        across, down = size[outward == 0]
        half = np.radians(lens["field_of_view"]) / 2
        spans = max(across, down * np.divide(*lens["size"])) / rng.uniform(0.55, 1.1)
        distance = spans / 2 / np.tan(half) + size @ np.abs(outward) / 2
        position = size / 2 + distance * unit(outward + rng.uniform(-0.3, 0.3, 3))
        pose = {"position": position.tolist(), "look_at": (size / 2).tolist()}
        cameras[f"{side}-{len(cameras) + 1}"] = lens | pose
    tank = {"size": size.tolist(), "glass": 0.2 + 0.006 * size[0], "rim": 0.2 * size[2]}
    tank["shape"] = "cylinder" if round_tank else "box"
    tank["lined"] = ["floor", *(SIDES if rng.random() < 0.5 else [])]
    return {"tank": tank, "cameras": cameras, "sensor": {"monochrome": rng.random() < 0.1}}


def random_sea(rng: np.random.Generator, count: int, width: int) -> dict:
    """Cameras in a row or two, for fish up to 1 to 12 m away."""
    far, lens, port = (
        log_uniform(rng, 100, 1200),
        random_lens(rng, width),
        rng.choice(["flat", "dome"]),
    )
    baseline, stacked, cameras = far * rng.uniform(0.03, 0.25), rng.random() < 0.4, {}
    target = [0, -far * log_uniform(rng, 0.3, 5), 1000]
    for place, x in enumerate(np.linspace(-0.5, 0.5, count) * baseline):
        cameras[f"camera-{place + 1}"] = lens | {
            "position": [x, 0, 1000 - stacked * (place % 2) * baseline / 2],
            "look_at": target,
            "roll": rng.normal(0, 2),
            "port": str(port),
            "port_distance": rng.uniform(1, 5) if port == "flat" else rng.uniform(3, 11),
            "port_thickness": rng.uniform(0.3, 1.5),
            "dome_offset": rng.normal(0, [0.1, 0.1, 0.4]).tolist(),
        }
    low, high = [-far / 2, -far, 1000 - far / 3], [far / 2, -far / 8, 1000 + far / 3]
    return {
        "sea": {"depth": 1500, "low": low, "high": high},
        "fish": {"length": far * rng.uniform(0.02, 0.06)},
        "water": {"index": rng.uniform(1.333, 1.342)},
        "cameras": cameras,
    }


def random_rig(seed: int) -> Scene:
    rng = np.random.default_rng(seed)
    count, width = int(rng.integers(2, 5)), int(rng.choice(WIDTHS))
    values = (random_sea if seed % 2 else random_tank)(rng, count, width)
    return Scene.model_validate(values | {"seed": seed})


def describe(scene: Scene) -> str:
    first = next(iter(scene.cameras.values()))
    place = f"{first.port} ports, to {-scene.bounds[0][1] / 100:.1f} m"
    if scene.tank is not None:
        place = f"{scene.tank.shape} of {'×'.join(f'{side:.0f}' for side in scene.tank.size)} cm"
    return f"{place}, {len(scene.cameras)} cameras of {first.size[0]} px"


def outcome(scene: Scene) -> tuple[str, list[str]]:
    began = time.process_time()
    try:
        study = run_study(scene, TRIALS)
    except ShoalError as error:
        late = time.process_time() - began > AT_ONCE
        return "refused late" if late else "refused at once", [str(error)]
    with tempfile.TemporaryDirectory() as folder:
        write_json(Path(folder, "study.json"), study.summary())
        write_study_report(study, "", Path(folder, "report.html"))
    if isinstance(study, Study):
        errors = study.scores().set_index("method").position_rmse_mm
        held = f"{study.coverage().mean():.0%} of intervals held"
        figures = f"{errors.round(2).to_dict()} mm; {held}"
    else:
        figures = f"{study.errors().set_index('case').rms_percent.round(2).to_dict()} %"
    return "finished", [figures, *study.findings]


def main(first: int = 0, count: int = 30) -> None:
    warnings.simplefilter("ignore", ShoalWarning)
    outcomes: Counter[str] = Counter()
    for seed in range(first, first + count):
        scene, began = random_rig(seed), time.process_time()
        result, lines = outcome(scene)
        outcomes[result] += 1
        print(f"{seed}: {describe(scene)}: {result}, {time.process_time() - began:.1f} CPU s")
        print(*(f"    {line}" for line in lines), sep="\n", flush=True)
    print(dict(outcomes))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
