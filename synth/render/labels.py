"""Labels, read off the canvas that the picture was painted on."""

from dataclasses import dataclass

import cv2
import numpy as np

from synth.render.frame import Box, Label
from synth.render.frame_buffer import FrameBuffer
from synth.render.mirrors import Mirror
from synth.render.rays import Rays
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
