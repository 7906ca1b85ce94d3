"""`shoal view`."""

from pathlib import Path
from typing import Annotated

from synth.commands import scene_options as options
from tracking.commands.options import Overwrite, option


def view(
    scene: options.SceneName,
    out: Annotated[
        Path | None, option("PNG", "Save a picture; this needs no display.", "--out")
    ] = None,
    seed: options.Seed = None,
    fish: options.Fish = None,
    rig: options.RigPath = None,
    settings: options.Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Orbit a scene's rig in 3D: animals, cameras and refracted rays.

    Drag to orbit, scroll to zoom, and press Q to quit. Needs the `view` extra.

    The shift of rays inside the glass is not drawn, and a moving camera stays
    in its first pose. On Linux, --out tries EGL and then OSMesa (Debian:
    libegl1 with libgl1-mesa-dri, or libosmesa6), and PYOPENGL_PLATFORM picks
    one. Elsewhere it draws in a hidden window. --overwrite replaces only a
    picture that this command wrote.

    Example: shoal view zebrafish-tank --out rig.png
    """
    from synth.scene.loading import load_scene

    loaded = load_scene(scene, options.scene_overrides(settings, seed=seed, fish=fish, rig=rig))

    from synth.viewer.viewer import save_picture, show

    if out is None:
        show(loaded)
    else:
        save_picture(loaded, out, overwrite=overwrite)
        print(f"Wrote {out}")
