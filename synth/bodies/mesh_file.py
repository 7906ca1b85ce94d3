"""Reading a user's glTF, GLB, OBJ or PLY file into coloured pieces."""

import io
from pathlib import Path

import numpy as np
import trimesh

from synth.bodies.gltf import GltfFile
from synth.bodies.material import Piece
from synth.bodies.mesh_folder import MeshFolder, check_size
from synth.bodies.wavefront import ObjFile
from tracking.errors import ShoalError, warn
from tracking.formats.images import check_pixels
from tracking.formats.text import read_text, require_file

MAX_TRIANGLES = 2_000_000
MAX_PIECES = 256


def read_pieces(path: Path) -> list[Piece]:
    """Every surface of a mesh file, with the transforms of its scene graph applied."""
    folder = MeshFolder(check_size(require_file(path)))
    try:
        pieces = _load(path, folder)
    except ShoalError:
        raise
    except Exception as error:  # trimesh's parsers fail with errors of every type
        if folder.faults:
            raise ShoalError(f"{path}: {folder.faults[0]}") from error
        raise ShoalError(
            f"{path} is damaged, compressed or not a {path.suffix} file. Export it again, "
            "without Draco compression."
        ) from error
    if not pieces:
        raise ShoalError(f"{path} holds no triangles. Export a surface, not points or lines.")
    if not all(np.isfinite(piece.corners).all() for piece in pieces):
        raise ShoalError(f"{path} has coordinates that are not numbers. Export it again.")
    for fault in dict.fromkeys(folder.faults):
        warn(f"{path}: {fault} The animal is drawn without it.")
    if folder.unsupported:
        warn(
            f"{path}: Shoal draws the shape at rest with its base colour and opacity, and leaves "
            f"out {', '.join(sorted(folder.unsupported))}."
        )
    return pieces


def _load(path: Path, folder: MeshFolder) -> list[Piece]:
    kind = path.suffix.lower()[1:]
    data = path.read_bytes()
    if kind != "glb" and b"format binary" not in data[:1000]:
        data = read_text(path).encode()
    if kind in ("gltf", "glb"):
        gltf = GltfFile(data, folder, binary=kind == "glb")
        return [gltf.piece(*placed) for placed in _meshes(gltf.geometry, kind, folder)]
    obj = ObjFile(data, folder) if kind == "obj" else None
    pieces = []
    for mesh, matrix in _meshes(obj.geometry if obj else data, kind, folder):
        corners = trimesh.transform_points(mesh.vertices, matrix)[mesh.faces]
        has_material = mesh.visual.kind == "texture"
        pieces.append(
            obj.piece(mesh, corners) if obj and has_material else _piece(mesh, corners, path)
        )
    return pieces


def _meshes(data: bytes, kind: str, folder: MeshFolder) -> list[tuple[trimesh.Trimesh, np.ndarray]]:
    """Each mesh that has faces, and the matrix that places it."""
    scene = trimesh.load(io.BytesIO(data), kind, resolver=folder, force="scene", process=False)
    nodes = scene.graph.nodes_geometry
    if len(nodes) > MAX_PIECES:
        raise ShoalError(f"{folder.mesh} has more than {MAX_PIECES} objects. Join them into one.")
    placed = [(scene.geometry[name], matrix) for matrix, name in (scene.graph[n] for n in nodes)]
    placed = [(mesh, matrix) for mesh, matrix in placed if len(getattr(mesh, "faces", ()))]
    if sum(len(mesh.faces) for mesh, _ in placed) > MAX_TRIANGLES:
        raise ShoalError(f"{folder.mesh} has more than {MAX_TRIANGLES:,} triangles. Decimate it.")
    return placed


def _piece(mesh: trimesh.Trimesh, corners: np.ndarray, path: Path) -> Piece:
    """A mesh with the colours of its vertices or faces, or with a PLY file's texture."""
    visual = mesh.visual
    if visual.kind in ("vertex", "face"):
        colours = np.ones((len(corners), 3, 4))  # scanners leave the alpha at 0
        is_smooth = visual.kind == "vertex"
        stored = visual.vertex_colors[mesh.faces] if is_smooth else visual.face_colors[:, None]
        colours[..., :3] = stored[..., :3] / 255
        return Piece(corners, colours=colours)
    image = getattr(getattr(visual, "material", None), "image", None)
    if image is None or not image.format or visual.uv is None:  # trimesh's stand-in has no format
        return Piece(corners)
    check_pixels(image.size, f"The texture of {path}")
    uv = np.nan_to_num(np.asarray(visual.uv)[mesh.faces][..., :2], posinf=0, neginf=0)
    return Piece(corners, uv * (1, -1) + (0, 1), image.convert("RGBA"))
