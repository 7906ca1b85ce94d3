"""Per-pixel truth, from the rays that made the picture. `View` gives the kinds and their units."""

from weakref import WeakKeyDictionary

import cv2
import numpy as np

from synth.render.backdrop import Backdrop, to_pixels
from synth.render.frame_buffer import FrameBuffer, window_of
from synth.render.mesh_intersection import Hits
from synth.render.normals import depth_normals, mesh_normals
from synth.render.rays import Rays, node_pixels
from synth.render.subjects import Subject

_normals: WeakKeyDictionary[Backdrop, np.ndarray] = WeakKeyDictionary()


def empty_maps(
    names: tuple[str, ...], backdrop: Backdrop, rays: Rays, following: Rays
) -> dict[str, np.ndarray]:
    """The per-pixel truth of the empty scene. `following` are the next frame's rays."""
    shape = backdrop.image.shape[:2]
    maps = {}
    if "ids" in names:
        maps["ids"] = np.zeros(shape, np.uint16)
    if "uv" in names:
        maps["uv"] = np.full((*shape, 2), np.nan, np.float32)
    if "depth" in names:
        maps["depth"] = _depth(backdrop, rays)
    if "normals" in names:
        maps["normals"] = _backdrop_normals(backdrop, rays)
    if "flow" in names:
        maps["flow"] = np.zeros((*shape, 2), np.float32)
        if following is not rays:
            pixels = node_pixels(rays.camera)[0]
            moved = following.reproject(
                backdrop.ground.reshape(-1, 3).astype(float), pixels.reshape(-1, 2)
            )
            maps["flow"] = to_pixels(np.nan_to_num(moved.reshape(pixels.shape) - pixels), rays)
            if backdrop.blocked is not None:
                _rock_flow(maps["flow"], backdrop.blocked, rays, following)
    return maps


def _depth(backdrop: Backdrop, rays: Rays) -> np.ndarray:
    with np.errstate(divide="ignore"):
        nearness = to_pixels(1 / np.maximum(backdrop.depth, 1e-3), rays)  # linear on a plane
        open_water = to_pixels(np.isinf(backdrop.depth), rays) > 0
        depth = np.where(open_water, np.float32(np.inf), 1 / nearness)
    return depth if backdrop.blocked is None else np.minimum(depth, backdrop.blocked)


def _backdrop_normals(backdrop: Backdrop, rays: Rays) -> np.ndarray:
    if backdrop.warped_from is None:
        if backdrop not in _normals:
            _normals[backdrop] = depth_normals(_depth(backdrop, rays), rays)
        return _normals[backdrop].copy()
    still, still_rays, places = backdrop.warped_from
    edge = {"borderMode": cv2.BORDER_REPLICATE}
    normals = cv2.remap(
        _backdrop_normals(still, still_rays), places, None, cv2.INTER_NEAREST, **edge
    )
    if backdrop.blocked is not None:
        normals[backdrop.blocked == 0] = np.nan  # under bars and captions
    return normals


def _rock_flow(flow: np.ndarray, blocked: np.ndarray, rays: Rays, following: Rays) -> None:
    y, x = np.nonzero(np.isfinite(blocked))
    pixels = np.column_stack([x, y]).astype(float)
    origins, directions = rays.camera.back_project(pixels)
    flow[y, x] = np.nan_to_num(
        following.reproject(origins + blocked[y, x, None] * directions, pixels) - pixels
    )


def enter_in_maps(
    maps: dict[str, np.ndarray],
    canvas: FrameBuffer,
    hits: Hits,
    number: int,
    subject: Subject,
    flow: np.ndarray | None,
    rays: Rays,
) -> None:
    """Write a directly seen subject into the maps, where it is the nearest thing so far."""
    window = window_of(hits)
    y, x = np.nonzero(np.abs(canvas.owner[window]) == number)
    layer = hits.depth[y, x].argmin(axis=1)
    corners = subject.mesh.skin.faces[hits.face[y, x, layer]]
    second, third = hits.weights[y, x, layer].T
    weights = np.column_stack([1 - second - third, second, third])
    for name, image in maps.items():
        if name == "ids":
            image[window][y, x] = subject.id
        elif name == "depth":
            image[window][y, x] = hits.depth[y, x, layer]
        elif name == "normals":
            faces, pixels = hits.face[y, x, layer], np.column_stack([x + hits.left, y + hits.top])
            image[window][y, x] = mesh_normals(subject.mesh, faces, weights, 1.0 * pixels, rays)
        else:
            values = subject.mesh.skin.uv if name == "uv" else flow
            assert values is not None
            image[window][y, x] = np.einsum("nk,nkc->nc", weights, values[corners])
