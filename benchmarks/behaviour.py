"""Simulated against real motion, the occlusion dial, and the cost of a crowd.

python benchmarks/behaviour.py                 a little of each
python benchmarks/behaviour.py motion [PNG]    20 seeds against 3D-ZeF (needs SHOAL_DATA)
python benchmarks/behaviour.py occlusions      OC, OL and TBO against 3D-ZeF (the same)
python benchmarks/behaviour.py dial            80 sequences, read from silhouettes (3 min)
python benchmarks/behaviour.py dial rendered   the same, read from rendered labels (15 min)
python benchmarks/behaviour.py crowd           100 fish against 1,000
"""

import itertools
import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from motion_statistics import motion_samples
from scipy.ndimage import binary_closing, binary_opening

from synth.behaviour.occlusion.silhouettes import occlusions, pack_meshes, probes
from synth.behaviour.simulation import swim
from synth.bodies.individuals import make_individuals
from synth.render.stream import render_frames
from synth.scene.cameras import build_rig
from synth.scene.loading import load_scene, with_overrides
from synth.scene.scene import Scene
from tracking.formats.tracks import read_tracks
from tracking.metrics.occlusion import occlusion_scores

FRAMES, FPS, TANK = 900, 60, (29, 29, 15)
REAL = ("ZebraFish-01", "ZebraFish-02")
MEDIANS = ("speed", "neighbour", "turn", "wall", "peaks", "polarisation", "vertical")
ROWS = [(name, 50) for name in (*MEDIANS, "occluded top", "occluded front")]
ROWS += [("speed", 90), ("turn", 90)]
PANELS = {
    "speed": ("Speed, cm/s", 20),
    "turn": ("Turn, °/s", 1200),
    "neighbour": ("Nearest neighbour, cm", 12),
    "wall": ("Distance to a side wall, cm", 12),
    "polarisation": ("Polarisation", 1),
}
GRID = [(5, tenths / 10) for tenths in range(8)] + [(10, tenths / 10) for tenths in range(1, 9)]
Samples = dict[str, np.ndarray]


def tank(seed: int, fish: int = 5, level: float | None = None) -> Scene:
    settings = {"frames": FRAMES, "fish.count": fish, "tank.reflections": False}
    if level is not None:
        settings["behaviour.occlusion"] = level
    return load_scene("zebrafish-tank", settings, seed=seed)


def measured(heads: np.ndarray, flags: dict[str, np.ndarray]) -> Samples:
    levels = {f"occluded {name}": np.array([np.mean(flag)]) for name, flag in flags.items()}
    return motion_samples(heads, FPS, TANK) | levels


def silhouette_views(scene: Scene) -> tuple[np.ndarray, dict[str, pd.DataFrame]]:
    """Heads, and each camera's table of occlusion flags."""
    bodies = make_individuals(scene)
    poses = list(itertools.islice(swim(scene, bodies), 0, 2 * scene.frames, 2))
    spine, up, phase = (np.stack([getattr(p, n) for p in poses]) for n in ("spine", "up", "phase"))
    meshes, views = pack_meshes(bodies), {}
    frame, row = np.indices(phase.shape).reshape(2, -1)
    for name, camera in build_rig(scene).cameras.items():
        _, occluded = occlusions(meshes, camera, probes(meshes, spine, up), phase)
        views[name] = pd.DataFrame({"frame": frame + 1, "id": row, "occluded": occluded.ravel()})
    along = bodies[0].head * (spine.shape[2] - 1)
    return spine[:, :, 0] + along * (spine[:, :, 1] - spine[:, :, 0]), views


def from_silhouettes(scene: Scene) -> Samples:
    heads, views = silhouette_views(scene)
    return measured(heads, {name: view["occluded"] for name, view in views.items()})


def from_labels(scene: Scene) -> Samples:
    heads, flags = [], {name: [] for name in scene.cameras}
    for frame in render_frames(scene, images=False, threads=1):
        heads.append(frame.heads)
        for name, view in frame.views.items():
            flags[name] += [label.occluded for label in view.labels]
    return measured(np.array(heads), flags)


def from_recording(folder: Path) -> Samples:
    truth = read_tracks(folder)
    heads = truth.world[["x", "y", "z"]].to_numpy().reshape(-1, truth.world["id"].nunique(), 3)
    return measured(heads, {name: view["occluded"] for name, view in truth.views.items()})


def motion(seeds: int, picture: str | None = None) -> None:
    real = {name: from_recording(Path(os.environ["SHOAL_DATA"], "3d-zef", name)) for name in REAL}
    runs = [from_silhouettes(tank(seed)) for seed in range(seeds)]
    pooled = {name: np.concatenate([run[name] for run in runs]) for name in runs[0]}
    print(f"{'':20}{'01':>8}{'02':>8}{'Shoal':>8}  runs of {FRAMES} frames within the margin")
    for name, percentile in ROWS:
        truth = [np.percentile(samples[name], percentile) for samples in real.values()]
        each = np.array([np.percentile(run[name], percentile) for run in runs])
        margin = 0.25 if percentile == 50 else 0.35
        within = (each >= min(truth) * (1 - margin)) & (each <= max(truth) * (1 + margin))
        values = "".join(f"{v:8.2f}" for v in (*truth, np.percentile(pooled[name], percentile)))
        print(f"{name + (', 90th' if percentile == 90 else ''):20}{values}  {within.sum()}/{seeds}")
    if picture:
        plot(real, pooled, picture)


def events(view: pd.DataFrame) -> dict[str, float]:
    """3D-ZeF's measures: as they are, and with a labeller's blindness to flicker."""
    flags = view["occluded"].to_numpy(bool).reshape(-1, view["id"].nunique())
    coarse = binary_opening(binary_closing(flags, np.ones((6, 1))), np.ones((3, 1)))
    view, row = view.assign(left=0.0, top=0.0, width=1.0, height=1.0), {}
    for prefix, occluded in (("", flags), ("coarse ", coarse)):
        scores = occlusion_scores(view.assign(occluded=occluded.ravel()), FPS, len(flags))
        row |= {prefix + name: scores[name] for name in ("occlusion", "OC", "OL", "TBO")}
    return row


def occlusion_events(seeds: range) -> None:
    """Means over cameras. Coarse flags lack gaps of up to 5 frames, and events of up to 2."""
    views, scenes = {}, {}
    for name, fish, level, length in zip(REAL, (2, 5), (0.37, 0.39), (0.46, 0.57), strict=True):
        folder = Path(os.environ["SHOAL_DATA"], "3d-zef", name)
        views[fish, "labelled"] = list(read_tracks(folder).views.values())
        frames = int(views[fish, "labelled"][0]["frame"].max())
        replay = {"rig": str(folder), "behaviour.replay": str(folder), "frames": frames}
        scenes[fish, "replayed"] = [with_overrides(tank(0, fish), replay)]
        scenes[fish, "free"] = [tank(seed, fish) for seed in seeds]
        steered = scenes[fish, "at its level"] = [tank(seed, fish, level) for seed in seeds]
        longer = {"behaviour.occlusion_length": length}
        scenes[fish, "and its length"] = [with_overrides(scene, longer) for scene in steered[:3]]
    scenes[10, "at the level of 08"] = [tank(seed, 10, 0.18) for seed in seeds[:3]]
    for key, runs in scenes.items():
        views[key] = [view for scene in runs for view in silhouette_views(scene)[1].values()]
    table = pd.DataFrame(
        {key: pd.DataFrame(map(events, each)).mean() for key, each in views.items()}
    )
    print(table.T.sort_index().round(2).to_string())


def plot(real: dict[str, Samples], simulated: Samples, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 2.9), layout="constrained")
    axes = figure.subplots(1, len(PANELS), sharey=True)
    curves = [
        (real[REAL[0]], "Real, 2 fish (3D-ZeF 01)", {"color": "0.55", "linestyle": "--"}),
        (real[REAL[1]], "Real, 5 fish (3D-ZeF 02)", {"color": "0.15"}),
        (simulated, "Simulated, 5 fish", {"color": "#d55e00", "linewidth": 2.2}),
    ]
    shares = np.linspace(0, 1, 201)
    for axis, (name, (title, limit)) in zip(axes, PANELS.items(), strict=True):
        for samples, label, style in curves:
            axis.plot(np.quantile(samples[name], shares), shares, label=label, **style)
        axis.set(xlabel=title, xlim=(0, limit), ylim=(0, 1))
        axis.spines[["top", "right"]].set_visible(False)
    axes[0].set_ylabel("Share of samples below")
    handles = axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=100)


def dial(cases: list[tuple[int, float]], seeds: int, rendered: bool) -> None:
    warm = load_scene("zebrafish-tank", {"frames": 60, "behaviour.occlusion": 0.3})
    swim(warm, make_individuals(warm))  # compiles
    rows = []
    for (fish, level), seed in itertools.product(cases, range(seeds)):
        scene = tank(seed, fish, level)
        bodies, start = make_individuals(scene), time.process_time()
        swim(scene, bodies)
        search = time.process_time() - start
        samples = from_labels(scene) if rendered else from_silhouettes(scene)
        miss = abs((samples["occluded top"][0] + samples["occluded front"][0]) / 2 - level)
        medians = np.median(samples["speed"]), np.median(samples["turn"])
        rows.append((fish, level, seed, miss, *medians, search))
    runs = pd.DataFrame(rows, columns=["fish", "level", "seed", "miss", "speed", "turn", "search"])
    summary = {"miss": "max", "speed": "mean", "turn": "mean", "search": "mean"}
    print(runs.groupby(["fish", "level"]).agg(summary).round(3).to_string())
    speeds = runs.groupby(["fish", "seed"])["speed"]
    print(f"Worst miss: {runs['miss'].max():.4f} (target: at most 0.02)")
    spread = (speeds.max() / speeds.min() - 1).max()
    print(f"Fastest over slowest level of a seed: at most {spread:.1%} more (target: 15%)")


def crowd() -> None:
    """Ten times the fish in the same region, and in one ten times as large."""
    wide = {"sea.low": [-175, -200, 835], "sea.high": [175, -10, 900]}
    for title, count, region in (("", 100, {}), ("", 1000, {}), (" in 10× the water", 1000, wide)):
        scene = load_scene("brackish", {"fish.count": count} | region)
        poses = swim(scene, make_individuals(scene))
        next(poses)
        start = time.process_time()
        next(itertools.islice(poses, 360, None))
        cost = (time.process_time() - start) / 3
        print(f"{count} fish{title}: {cost:.3f} CPU seconds for a second of swimming")


def main() -> None:
    match sys.argv[1:]:
        case ["motion", *picture]:
            motion(20, *picture)
        case ["occlusions"]:
            occlusion_events(range(100, 108))
        case ["dial", *how]:
            dial(GRID, 5, rendered=how == ["rendered"])
        case ["crowd"]:
            crowd()
        case _:
            if "SHOAL_DATA" in os.environ:
                motion(5)
            dial([(5, 0.1), (5, 0.7)], 1, rendered=True)
            crowd()


if __name__ == "__main__":
    main()
