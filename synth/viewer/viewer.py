"""The rig viewer: a window to orbit in, or a picture drawn without a display.

OpenGL chooses its platform once per process, and a bad driver can kill that process. So a
picture is drawn in a child process, on one platform after another.
"""

import importlib.util
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from PIL.PngImagePlugin import PngInfo

from synth.scene.scene import Scene
from synth.viewer.model import FIELD_OF_VIEW, RigModel
from tracking.errors import ShoalError, require
from tracking.output import output_file

_SIZE = (1600, 1200)
_SIGNATURE = ("Software", "shoal view")
_PLATFORM = "PYOPENGL_PLATFORM"


def show(scene: Scene) -> None:
    """Open a window on the scene's rig, with the animals swimming."""
    _require_pyrender()
    remedy = "Pass --out rig.png to save a picture instead."
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise ShoalError(f"There is no display to open a window on. {remedy}")
    model = RigModel(scene)
    try:
        from synth.viewer.opengl import orbit

        orbit(model)
    except ShoalError:
        raise
    except Exception as error:  # pyglet and PyOpenGL have no common base for their errors
        raise ShoalError(f"Cannot open an OpenGL window: {_brief(error)}. {remedy}") from error


def save_picture(scene: Scene, path: Path, *, overwrite: bool = False) -> None:
    """Draw the scene's rig at its first instant into a PNG file."""
    _require_pyrender()
    if path.suffix.lower() != ".png":
        raise ShoalError(f"{path}: the picture is a PNG file. End its name with .png.")
    with output_file(path, overwrite=overwrite, is_ours=_is_ours) as staged:
        signature = PngInfo()
        signature.add_text(*_SIGNATURE)
        Image.fromarray(_picture(scene)).save(staged, pnginfo=signature)


def _picture(scene: Scene) -> np.ndarray:
    platforms = ["egl", "osmesa"] if sys.platform == "linux" else [""]  # "": a hidden window
    if chosen := os.environ.get(_PLATFORM):
        platforms = [chosen]
    failures = []
    for platform in platforms:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
            try:
                return child.submit(_draw_on, platform, scene).result()
            except RuntimeError as error:  # the child's own report, or its death
                failures.append(f"{platform or 'window'}: {error}")
    raise ShoalError(
        f"OpenGL is not available ({'; '.join(failures)}). On Debian or Ubuntu, install libegl1 "
        f"and libgl1-mesa-dri, or libosmesa6, and leave {_PLATFORM} unset."
    )


def _draw_on(platform: str, scene: Scene) -> np.ndarray:
    if platform:
        os.environ[_PLATFORM] = platform
    model = RigModel(scene)
    try:
        from synth.viewer.opengl import draw

        picture = draw(model, _SIZE)
    except ShoalError:
        raise
    except Exception as error:  # PyOpenGL's errors cannot be sent to the parent
        raise RuntimeError(_brief(error)) from None
    return _labelled(picture, model)


def _labelled(picture: np.ndarray, model: RigModel) -> np.ndarray:
    """The picture with each camera's name beside it."""
    image = Image.fromarray(picture)
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(26)
    rotation, translation = model.viewpoint()
    focal = image.height / 2 / np.tan(np.radians(FIELD_OF_VIEW / 2))
    for camera in model.cameras:
        x, y, z = rotation @ camera.centre + translation
        place = image.width / 2 + focal * x / z, image.height / 2 + focal * y / z - 14
        colour = model.colours[camera.name]
        pen.text(place, camera.name, colour, font, "ms", stroke_width=3, stroke_fill="white")
    return np.asarray(image)


def _require_pyrender() -> None:
    if importlib.util.find_spec("pyrender") is None:  # importing it would choose a platform
        require("pyrender", "view")


def _is_ours(path: Path) -> bool:
    try:
        with Image.open(path) as image:
            return _SIGNATURE in image.info.items()
    except (OSError, Image.DecompressionBombError):
        return False


def _brief(error: Exception) -> str:
    return " ".join(str(error).split())[:150] or type(error).__name__
