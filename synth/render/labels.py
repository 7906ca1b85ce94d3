"""Labels and per-pixel truth, read off the canvas that the picture was painted on."""

from dataclasses import dataclass

import cv2
import numpy as np

from synth.render.backdrop import Backdrop, to_pixels
from synth.render.frame import Box, Label
from synth.render.frame_buffer import FrameBuffer, window_of
from synth.render.mesh_intersection import Hits
from synth.render.mirrors import Mirror
from synth.render.rays import Rays, node_pixels
from synth.render.subjects import Subject

FAINT = 0.02
"""Contrast below which an animal is not asked for: the threshold that defines visibility through
a haze (Koschmieder), here about five grey levels."""


@dataclass(frozen=True, eq=False)
class DrawnSubject:
    """A subject as it was drawn, before it is known what else will cover it.

    Attributes:
        number: Its number on the canvas.
        corner: Column and row of the first pixel of `mask`, which is its full one, cropped.
    """

    subject: Subject
    mirror: Mirror
    number: int
    corner: tuple[int, int]
    mask: np.ndarray
    contrast: float


def cropped(mask: np.ndarray, left: int, top: int) -> tuple[tuple[int, int], np.ndarray] | None:
    """The corner and the content of the tight box around a mask; None if it is empty."""
    x, y, width, height = cv2.boundingRect(mask.view(np.uint8))
    return ((left + x, top + y), mask[y : y + height, x : x + width].copy()) if width else None


def labels_of(appearances: list[DrawnSubject], canvas: FrameBuffer, rays: Rays) -> list[Label]:
    """The label of each appearance, once everything has been drawn."""
    if not appearances:
        return []
    if rays.parts:
        return [
            label
            for face, part in rays.parts.items()
            for label in labels_of([a for a in appearances if a.mirror.face == face], canvas, part)
        ]
    counts = [len(seen.subject.landmarks) for seen in appearances]
    points = np.concatenate(
        [seen.mirror.image(rays, seen.subject.landmarks) for seen in appearances]
    )
    pixels = rays.project(points)
    sight = rays.sight(points, pixels)
    inside = ((pixels >= -0.5) & (pixels < np.subtract(rays.size, 0.5))).all(axis=1)
    x, y = np.where(inside.reshape(-1, 1), pixels + 0.5, 0).astype(int).T
    own = np.abs(canvas.owner[y, x]) == np.repeat([seen.number for seen in appearances], counts)
    buried = np.concatenate([seen.subject.buried for seen in appearances])
    shown = (canvas.nearest[y, x] >= sight[:, 3] - own * buried) & (sight[:, 4] > 0)
    keypoints = np.column_stack([pixels, inside * (1 + shown)])
    ends = np.cumsum(counts)
    return [
        _label(seen, canvas, keypoints[end - count : end], sight[end - count, :3])
        for seen, count, end in zip(appearances, counts, ends, strict=True)
    ]


def _label(
    seen: DrawnSubject, canvas: FrameBuffer, keypoints: np.ndarray, view: np.ndarray
) -> Label:
    (left, top), (height, width) = seen.corner, seen.mask.shape
    mask = np.abs(canvas.owner[top : top + height, left : left + width]) == seen.number
    x, y, visible_width, visible_height = cv2.boundingRect(mask.view(np.uint8))
    visible_box: Box = left + x - 0.5, top + y - 0.5, float(visible_width), float(visible_height)
    subject = seen.subject
    return Label(
        id=subject.id,
        category=subject.category,
        keypoints=keypoints,
        box=(left - 0.5, top - 0.5, float(width), float(height)),
        visible_box=visible_box if visible_width else None,
        mask=mask,
        full_mask=seen.mask,
        visibility=float(np.count_nonzero(mask) / np.count_nonzero(seen.mask)),
        occluded=bool(canvas.overlapped[seen.number]),
        contrast=seen.contrast,
        faint=seen.contrast < FAINT,
        flank="left" if (view * seen.mirror.signs) @ subject.leftward < 0 else "right",
        mirror=seen.mirror.name,
    )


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
        with np.errstate(divide="ignore"):
            nearness = to_pixels(1 / np.maximum(backdrop.depth, 1e-3), rays)  # linear on a plane
            open_water = to_pixels(np.isinf(backdrop.depth), rays) > 0
            maps["depth"] = np.where(open_water, np.float32(np.inf), 1 / nearness)
        if backdrop.blocked is not None:
            np.minimum(maps["depth"], backdrop.blocked, out=maps["depth"])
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
        else:
            values = subject.mesh.skin.uv if name == "uv" else flow
            assert values is not None
            image[window][y, x] = np.einsum("nk,nkc->nc", weights, values[corners])
