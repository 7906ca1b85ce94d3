"""`shoal dataset`."""

from contextlib import suppress
from functools import partial
from typing import Annotated

import typer

from synth.commands import scene_options as options
from tracking.commands.options import OutFolder
from tracking.errors import ShoalError


def dataset(
    scene: options.SceneName,
    out: OutFolder,
    sequences: Annotated[int, typer.Option(metavar="N", help="How many sequences.")],
    seed: options.Seed = None,
    frames: options.Frames = None,
    stride: Annotated[
        int, typer.Option(metavar="N", help="Keep every Nth frame, to avoid near-duplicates.")
    ] = 1,
    fish: options.Fish = None,
    occlusion: options.Occlusion = None,
    images: options.Images = options.ImageFormat.mp4,
    maps: options.Maps = None,
    rig: options.RigPath = None,
    replay: options.Replay = None,
    settings: options.Settings = None,
    split: Annotated[
        str, typer.Option(metavar="A,B,C", help="Proportions of train, val and test.")
    ] = "80,10,10",
    balance: Annotated[
        bool, typer.Option("--balance", help="Make the splits equally hard, by MOTCOM.")
    ] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Discard an earlier dataset instead of resuming it.")
    ] = False,
) -> None:
    """Render many randomised sequences. Run it again to resume.

    Example: shoal dataset random-tank --out tanks --sequences 100 --stride 15 --images jpg
    """
    from synth.datasets import limits
    from synth.scene.loading import InfeasibleSceneError, load_scene

    limits.check_count("--sequences", sequences, limits.MAX_SEQUENCES)
    limits.check_count("--stride", stride, limits.MAX_STRIDE)
    limits.check_count("--workers", workers, limits.MAX_WORKERS)
    try:
        proportions = [float(part) for part in split.replace("/", ",").split(",")]
    except ValueError:
        raise ShoalError(f"--split {split}: give three numbers, as in 80,10,10.") from None
    overrides = options.scene_overrides(
        settings, seed=seed, frames=frames, fish=fish, occlusion=occlusion, rig=rig, replay=replay
    )
    with suppress(InfeasibleSceneError):
        load_scene(scene, overrides)  # a mistake is reported before the renderer is loaded

    from synth.datasets.dataset import make_dataset

    make_dataset(
        scene,
        out,
        sequences,
        overrides=overrides,
        stride=stride,
        images=images.value,
        maps=options.map_kinds(maps),
        split=proportions,
        balance=balance,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        say=partial(typer.echo, err=True),
    )
    print(f"The dataset is in {out}. Open {out / 'card.html'} to look at it.")
