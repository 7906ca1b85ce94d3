"""Unit surface normals in world coordinates, on the side that a pixel's refracted ray meets."""

import numpy as np

from synth.bodies.mesh import Mesh
from synth.render.backdrop import to_pixels
from synth.render.lighting import vertex_normals
from synth.render.rays import MOMENT, Rays
from tracking.geometry.arrays import unit


def mesh_normals(
    mesh: Mesh, faces: np.ndarray, weights: np.ndarray, pixels: np.ndarray, rays: Rays
) -> np.ndarray:
    """(N, 3) normals where `pixels` (N, 2) meet `faces` (N,) at barycentric `weights` (N, 3).

    A solid's are interpolated between its vertices, as for shading. A sheet's are its triangles'.
    """
    skin, corners = mesh.skin, mesh.skin.faces[faces]
    a, b, c = np.moveaxis(mesh.vertices[corners], 1, 0)
    flat = np.cross(b - a, c - a)
    flat[np.einsum("ij,ij->i", flat, rays.sight(a, pixels)[:, :3]) > 0] *= -1
    at_corners = np.nan_to_num(unit(vertex_normals(mesh.vertices, skin.faces, skin.sheet)))[corners]
    smooth = np.einsum("nk,nkc->nc", weights, at_corners)
    is_flat = skin.sheet[faces] | ~smooth.any(axis=1)
    return unit(np.where(is_flat[:, None], flat, smooth))


def depth_normals(depth: np.ndarray, rays: Rays) -> np.ndarray:
    """(H, W, 3) float32 normals of the surface that a depth map describes; NaN where it has none.

    Each tangent is the step to the nearer of two neighbours, so that it crosses no silhouette.
    """
    directions = to_pixels(rays.nodes[..., :MOMENT], rays)
    depth = np.where((depth > 0) & np.isfinite(depth), depth, np.nan)
    points = to_pixels(rays.points(0.0), rays) + depth[..., None] * unit(directions)
    normals = unit(np.cross(_tangents(points, 0), _tangents(points, 1))).astype(np.float32)
    normals[np.einsum("ijk,ijk->ij", normals, directions) > 0] *= -1
    return normals


def _tangents(points: np.ndarray, axis: int) -> np.ndarray:
    steps = np.moveaxis(np.diff(points, axis=axis, prepend=np.nan, append=np.nan), axis, 0)
    lengths = np.nan_to_num(np.einsum("ijk,ijk->ij", steps, steps), nan=np.inf)
    shorter = np.where((lengths[:-1] < lengths[1:])[..., None], steps[:-1], steps[1:])
    return np.moveaxis(shorter, 0, axis)
