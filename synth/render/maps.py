"""Per-pixel truth, from the rays that made the picture. `View` gives the kinds and their units."""

from weakref import WeakKeyDictionary

import cv2
import numpy as np

from synth.render.backdrop import Backdrop, to_pixels
from synth.render.batch import Batch
from synth.render.mesh_intersection import trace
from synth.render.mirrors import Mirror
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
    owner: np.ndarray,
    images: list[tuple[Subject, Mirror]],
    batch: Batch,
    rays: Rays,
    following: Rays | None,
) -> None:
    """Write what is seen without a mirror into the maps, where it is the nearest thing so far.

    `batch` holds the `images` and has been drawn. `following` are the next frame's rays.
    """
    for (subject, mirror), instance in zip(images, batch.instances, strict=True):
        if mirror.reflections or not instance["area"]:
            continue
        left, top, width, height = (int(instance[k]) for k in ("left", "top", "width", "height"))
        window, skin = np.s_[top : top + height, left : left + width], subject.mesh.skin
        mask = np.abs(owner[window]) == instance["number"]
        if "ids" in maps:
            maps["ids"][window][mask] = 0 if mirror.name else subject.id
        if set(maps) == {"ids"}:
            continue
        own = slice(instance["first_vertex"], instance["last_vertex"])
        vertices, pixels = batch.vertices[own], batch.pixels[own]
        hits = trace(
            rays.tiles, vertices, pixels, skin.faces, skin.sheet, (left, top, width, height)
        )
        y, x = np.nonzero(mask)
        layer = hits.depth[:, y, x].argmin(axis=0)
        faces, (second, third) = hits.face[layer, y, x], hits.weights[layer, :, y, x].T
        corners, weights = skin.faces[faces], np.column_stack([1 - second - third, second, third])
        if "depth" in maps:
            maps["depth"][window][y, x] = hits.depth[layer, y, x]
        if "normals" in maps:
            spots = np.column_stack([x + left, y + top]).astype(float)
            maps["normals"][window][y, x] = mesh_normals(subject.mesh, faces, weights, spots, rays)
        if "uv" in maps:
            maps["uv"][window][y, x] = np.einsum("nk,nkc->nc", weights, skin.uv[corners])
        if following is not None:
            later = vertices if subject.following is None else subject.following
            flow = following.project(later) - pixels
            maps["flow"][window][y, x] = np.einsum("nk,nkc->nc", weights, flow[corners])
