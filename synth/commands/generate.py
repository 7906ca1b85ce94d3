"""`shoal generate`."""

from synth.commands import scene_options as options
from tracking.commands.options import OutFolder, Overwrite


def generate(
    scene: options.SceneName,
    out: OutFolder,
    seed: options.Seed = None,
    frames: options.Frames = None,
    fish: options.Fish = None,
    occlusion: options.Occlusion = None,
    images: options.Images = options.ImageFormat.mp4,
    maps: options.Maps = None,
    rig: options.RigPath = None,
    replay: options.Replay = None,
    settings: options.Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Render one sequence with its exact ground truth.

    Example: shoal generate zebrafish-tank --out tank --fish 10 --frames 300
    """
    from synth.scene.loading import load_recipe

    overrides = options.scene_overrides(
        settings, seed=seed, frames=frames, fish=fish, occlusion=occlusion, rig=rig, replay=replay
    )
    recipe = load_recipe(scene, overrides)
    recipe.draw()  # a mistake is reported before the renderer is loaded

    from synth.datasets import generate as library
    from synth.datasets.plan import fitted_scene

    loaded = fitted_scene(recipe)
    sequence = library.generate(
        loaded, out, images=images.value, maps=options.map_kinds(maps), overwrite=overwrite
    )
    print(f"Wrote {loaded.frames} frames of {', '.join(sequence.cameras)} to {out}")
