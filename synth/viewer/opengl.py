"""Drawing a `RigModel` with pyrender. Importing this fixes OpenGL's platform for the process."""

import ctypes
import os
import time
from typing import Any

import numpy as np
import pyrender
from OpenGL import GL
from OpenGL.arrays import ArrayDatatype
from OpenGL.arrays.ctypesparameters import CtypesParameterHandler

from synth.bodies.mesh import Mesh, Skin
from synth.viewer.model import FIELD_OF_VIEW, RATE, Drawing, Lines, RigModel

_FLAGS = pyrender.RenderFlags.SKIP_CULL_FACES
_GAMMA = 2.2  # pyrender takes a colour factor as linear light
_WINDOW = (1280, 900)


def draw(model: RigModel, size: tuple[int, int]) -> np.ndarray:
    """The first instant, as an RGB picture of `size`, (width, height)."""
    shown = _PyrenderScene(model)
    renderer = pyrender.OffscreenRenderer(*size)
    try:
        return np.array(renderer.render(shown.scene, flags=_FLAGS)[0])
    finally:
        renderer.delete()


def orbit(model: RigModel) -> None:
    """Open a window in which the animals swim, until it is closed."""
    shown = _PyrenderScene(model)

    class Window(pyrender.Viewer):
        due = 0.0

        def on_draw(self) -> None:
            if (now := time.monotonic()) >= self.due:  # dragging draws more often than RATE
                self.due = max(self.due + 1 / RATE, now)
                model.advance()
                shown.show(model.moving)
            super().on_draw()

    Window(
        shown.scene,
        _WINDOW,
        render_flags={"cull_faces": False},
        viewer_flags={"window_title": "Shoal", "refresh_rate": RATE, "view_center": model.centre},
    )


class _PyrenderScene:
    """A pyrender scene that follows a model."""

    def __init__(self, model: RigModel) -> None:
        patch_libraries()
        self.scene = pyrender.Scene(bg_color=(1.0, 1.0, 1.0, 1.0), ambient_light=(1.0, 1.0, 1.0))
        rotation, translation = model.viewpoint()
        pose = np.eye(4)
        pose[:3, :3] = rotation.T * (1, -1, -1)  # OpenGL's camera looks along -z, with y up
        pose[:3, 3] = -translation @ rotation
        eye = pyrender.PerspectiveCamera(np.radians(FIELD_OF_VIEW), znear=model.size / 100)
        self.scene.add(eye, pose=pose)
        self._materials: dict[tuple[Skin, bool], Any] = {}
        self._still = model.still
        self._node = None
        self.show(model.moving)

    def show(self, moving: Drawing) -> None:
        """Replace the things that move."""
        if self._node is not None:
            self.scene.remove_node(self._node)
        # One mesh keeps its primitives in order, which the translucent ones need.
        primitives = self._primitives(moving) + self._primitives(self._still)
        self._node = self.scene.add(pyrender.Mesh(primitives))

    def _primitives(self, drawing: Drawing) -> list[Any]:
        surfaces = [
            self._surface(mesh, sheet)
            for sheet in (False, True)
            for mesh in drawing.meshes
            if (mesh.skin.sheet == sheet).any()
        ]
        return [_lines(lines) for lines in drawing.lines if len(lines.segments)] + surfaces

    def _surface(self, mesh: Mesh, sheet: bool) -> Any:
        skin = mesh.skin
        if (skin, sheet) not in self._materials:
            texture = skin.texture.copy()
            texture[..., 3] = texture[..., 3] if sheet else 255
            self._materials[skin, sheet] = pyrender.MetallicRoughnessMaterial(
                baseColorTexture=pyrender.Texture(source=texture, source_channels="RGBA"),
                alphaMode="BLEND",
                doubleSided=True,
            )
        return pyrender.Primitive(
            mesh.vertices,
            texcoord_0=skin.uv * (1, -1) + (0, 1),
            indices=skin.faces[skin.sheet == sheet],
            material=self._materials[skin, sheet],
        )


def _lines(lines: Lines) -> Any:
    colour = (*(np.array(lines.colour) / 255) ** _GAMMA, lines.opacity)
    material = pyrender.MetallicRoughnessMaterial(baseColorFactor=colour, alphaMode="BLEND")
    return pyrender.Primitive(lines.segments.reshape(-1, 3), material=material, mode=GL.GL_LINES)


def patch_libraries() -> None:
    """Supply what pyrender 0.1.45 misses in numpy 2 and in the PyOpenGL 3.1.0 that it pins."""
    vars(np).setdefault("infty", np.inf)
    # PyOpenGL knows this type by a name that Python 3.12 changed.
    reference = type(ctypes.byref(ctypes.c_int()))
    ArrayDatatype.getRegistry().register(CtypesParameterHandler(), [reference])
    if os.environ.get("PYOPENGL_PLATFORM") != "osmesa":
        return
    from OpenGL import arrays, osmesa, platform

    if not hasattr(osmesa, "OSMesaCreateContextAttribs"):
        platform.PLATFORM.GetCurrentContext.restype = ctypes.c_void_p  # it must be hashable
        context = osmesa.OSMesaContext
        create = platform.PLATFORM.OSMesa.OSMesaCreateContextAttribs
        create.restype, create.argtypes = context, (arrays.GLintArray, context)
        osmesa.OSMesaCreateContextAttribs = create
        names = "DEPTH_BITS STENCIL_BITS ACCUM_BITS PROFILE CORE_PROFILE COMPAT_PROFILE"
        names += " CONTEXT_MAJOR_VERSION CONTEXT_MINOR_VERSION"
        for value, name in enumerate(names.split(), 0x30):  # as in Mesa's GL/osmesa.h
            setattr(osmesa, f"OSMESA_{name}", value)
