"""Reading a user's glTF, GLB, OBJ or PLY file into coloured pieces."""

import io
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import trimesh
from PIL import Image

from tracking.errors import ShoalError, warn
from tracking.formats.images import IMAGE_SUFFIXES, check_pixels
from tracking.formats.text import read_text, require_file

MAX_MESH_BYTES = 64 * 1024**2
"""The largest mesh file, and the largest file that it may refer to."""
MAX_TRIANGLES = 2_000_000
MAX_PIECES = 256


@dataclass(frozen=True, eq=False)
class Piece:
    """Triangles of one material.

    Attributes:
        corners: (F, 3, 3) in the file's coordinates.
        uv, image: (F, 3, 2) from the image's top left, and the RGB image; None if untextured.
        colours: (F, 3, 3) from 0 to 1 at each corner, or a factor on the image; None if unknown.
    """

    corners: np.ndarray
    uv: np.ndarray | None = None
    image: Image.Image | None = None
    colours: np.ndarray | None = None


def read_pieces(path: Path) -> list[Piece]:
    """Every surface of a mesh file, with the transforms of its scene graph applied."""
    if require_file(path).stat().st_size > MAX_MESH_BYTES:
        raise _too_large(path)
    beside = _Beside(path)
    try:
        pieces = _pieces(_load(path, beside), path)
    except ShoalError:
        raise
    except Exception as error:  # trimesh's parsers fail with errors of every type
        if beside.faults:
            raise ShoalError(f"{path}: {beside.faults[0]}") from error
        raise ShoalError(
            f"{path} is damaged, compressed or not a {path.suffix} file. Export it again, "
            "without Draco compression."
        ) from error
    if not pieces:
        raise ShoalError(f"{path} holds no triangles. Export a surface, not points or lines.")
    if not all(np.isfinite(piece.corners).all() for piece in pieces):
        raise ShoalError(f"{path} has coordinates that are not numbers. Export it again.")
    if beside.faults:
        warn(f"{path}: {beside.faults[0]} The animal is drawn without it.")
    return pieces


class _Beside(trimesh.resolvers.FilePathResolver):
    """Finds a mesh's materials, buffers and images, in its own folder and nowhere else."""

    def __init__(self, mesh: Path) -> None:
        super().__init__(str(mesh))
        self.folder = mesh.absolute().parent.resolve()
        self.faults: list[str] = []

    def get(self, name: str) -> bytes:
        try:
            return self._read(self._find(name.strip()))
        except ShoalError as error:
            self.faults.append(str(error))
            raise FileNotFoundError(name) from error

    def _find(self, name: str) -> Path:
        for spelling in (name, unquote(name)):
            written = Path(spelling.replace("\\", "/"))
            for candidate in (written, written.name):  # exporters keep their machine's paths
                path = (self.folder / candidate).resolve()
                if path.is_relative_to(self.folder) and path.is_file():
                    return path
        raise ShoalError(f"'{name[:200]}' is missing. Put it in the mesh's folder.")

    def _read(self, path: Path) -> bytes:
        if path.stat().st_size > MAX_MESH_BYTES:
            raise _too_large(path)
        return read_text(path).encode() if path.suffix.lower() == ".mtl" else path.read_bytes()


def _load(path: Path, beside: _Beside) -> trimesh.Scene:
    kind = path.suffix.lower()[1:]
    data = path.read_bytes()
    if kind != "glb" and b"format binary" not in data[:1000]:
        data = read_text(path).encode()
    if kind == "gltf":
        json.loads(data)  # trimesh would take broken JSON as a cue to look for another file
    if kind == "obj":
        data = re.sub(rb"(?m)^ +| +$", b"", re.sub(rb"[ \t]{2,}|\t", b" ", data))
        if re.search(rb"\nv [^\n#]*,", b"\n" + data):
            raise ShoalError(f"{path} has decimal commas. Export it with decimal points.")
    return trimesh.load(io.BytesIO(data), kind, resolver=beside, force="scene", process=False)


def _pieces(scene: trimesh.Scene, path: Path) -> list[Piece]:
    nodes = scene.graph.nodes_geometry
    if len(nodes) > MAX_PIECES:
        raise ShoalError(f"{path} has more than {MAX_PIECES} objects. Join them into one.")
    placed = [(scene.geometry[name], matrix) for matrix, name in (scene.graph[n] for n in nodes)]
    placed = [(mesh, matrix) for mesh, matrix in placed if len(getattr(mesh, "faces", ()))]
    if sum(len(mesh.faces) for mesh, _ in placed) > MAX_TRIANGLES:
        raise ShoalError(f"{path} has more than {MAX_TRIANGLES:,} triangles. Decimate it.")
    return [_piece(mesh, matrix, path) for mesh, matrix in placed]


def _piece(mesh: trimesh.Trimesh, matrix: np.ndarray, path: Path) -> Piece:
    corners = trimesh.transform_points(mesh.vertices, matrix)[mesh.faces]
    visual = mesh.visual
    if visual.kind == "vertex":
        return Piece(corners, colours=visual.vertex_colors[mesh.faces][..., :3] / 255)
    if visual.kind == "face":
        return Piece(corners, colours=np.repeat(visual.face_colors[:, None, :3] / 255, 3, axis=1))
    image, colour = _material(getattr(visual, "material", None), path)
    colours = None if colour is None else np.broadcast_to(colour, corners.shape)
    if image is None or visual.uv is None:
        return Piece(corners, colours=colours)
    uv = np.nan_to_num(np.asarray(visual.uv)[mesh.faces][..., :2], posinf=0, neginf=0)
    return Piece(corners, uv * (1, -1) + (0, 1), image, colours)


def _material(material: Any, path: Path) -> tuple[Image.Image | None, np.ndarray | None]:
    """A material's image, and its colour as a screen shows it."""
    if isinstance(material, trimesh.visual.material.PBRMaterial):
        image, factor = material.baseColorTexture, material.baseColorFactor
        colour = None if factor is None else (factor[:3] / 255) ** (1 / 2.2)
        return image and _decoded(image, path), colour
    image = getattr(material, "image", None)
    if image is not None and image.format:  # trimesh's own stand-in image has no format
        return _decoded(image, path), None
    is_named = getattr(material, "kwargs", {}).get("kd") is not None
    return None, material.diffuse[:3] / 255 if is_named else None


def _decoded(image: Image.Image, path: Path) -> Image.Image:
    check_pixels(image.size, f"The texture of {path}")
    return image.convert("RGB")


def _too_large(path: Path) -> ShoalError:
    remedy = "Scale it down" if path.suffix.lower() in IMAGE_SUFFIXES else "Decimate the mesh"
    return ShoalError(f"{path} is past the limit of {MAX_MESH_BYTES // 1024**2} MB. {remedy}.")
