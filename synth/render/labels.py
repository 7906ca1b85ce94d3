"""Labels, read off the frame buffer that the picture was painted in."""

import math
from dataclasses import dataclass

import numpy as np

from synth.render.batch import Batch
from synth.render.frame import Label
from synth.render.frame_buffer import FrameBuffer
from synth.render.mirrors import Mirror
from synth.render.ray_tiles import WIDEST
from synth.render.subjects import Subject
from synth.simd import any_lane, integers, lanes, load, maximum, minimum, store, where
from tracking.kernels import in_place_kernel

FAINT = 0.02
"""Contrast below which an animal is not asked for: the threshold that defines visibility through
a haze (Koschmieder), here about five grey levels."""


@dataclass(frozen=True, eq=False)
class DrawnBatch:
    """What is to be labelled of a batch, before it is known what else will cover it.

    Attributes:
        images, instances: The animals and mirror images that cover a pixel.
        masks: From `FrameBuffer.draw`.
        pixels, sight: Of all their landmarks in turn.
    """

    images: list[tuple[Subject, Mirror]]
    instances: np.ndarray
    masks: np.ndarray
    pixels: np.ndarray
    sight: np.ndarray


def drawn_batch(
    images: list[tuple[Subject, Mirror]], batch: Batch, sight: np.ndarray, masks: np.ndarray
) -> DrawnBatch:
    """Keep what labels need of a batch of `images` that has been drawn."""
    kept = np.flatnonzero(batch.instances["labelled"] & (batch.instances["area"] > 0))
    images, instances = [images[n] for n in kept], batch.instances[kept]
    landmarks = [
        first + k
        for (subject, _), first in zip(images, instances["last_vertex"].tolist(), strict=True)
        for k in range(len(subject.landmarks))
    ]
    return DrawnBatch(images, instances, masks, batch.pixels[landmarks], sight[landmarks])


def labels_of(drawn: DrawnBatch, canvas: FrameBuffer) -> list[Label]:
    """The labels of a batch, once everything has been drawn."""
    if not drawn.images:
        return []
    instances = drawn.instances
    size = int(instances["box_width"] @ instances["box_height"])
    masks, visible = np.empty((2, size + WIDEST), np.uint8), np.empty((len(instances), 5), np.int64)
    _crop_masks(instances, drawn.masks, canvas.owner, masks, visible)
    full, seen = masks.view(bool)
    counts = [len(subject.landmarks) for subject, _ in drawn.images]
    keypoints = _keypoints(drawn, canvas, counts)
    labels, first, point = [], 0, 0
    rows = zip(drawn.images, instances.tolist(), visible.tolist(), counts, strict=True)
    overlapped, sigmas = (
        canvas.overlapped[instances["number"]].tolist(),
        instances["sigma"].tolist(),
    )
    for n, ((subject, mirror), row, (x, y, across, down, shown), count) in enumerate(rows):
        left, top, width, height, area, contrast = row[-6:]
        # What a bar of this area and length keeps of its contrast under the blur.
        contrast *= math.erf(area / math.hypot(width, height) / (math.sqrt(8) * sigmas[n] + 1e-9))
        last = first + width * height
        label = Label(
            id=subject.id,
            category=subject.category,
            keypoints=keypoints[point : point + count],
            box=(left - 0.5, top - 0.5, float(width), float(height)),
            visible_box=(x - 0.5, y - 0.5, float(across), float(down)) if shown else None,
            mask=seen[first:last].reshape(height, width),
            full_mask=full[first:last].reshape(height, width),
            visibility=shown / area,
            occluded=overlapped[n],
            contrast=contrast,
            faint=contrast < FAINT,
            flank="left" if drawn.sight[point, :3].dot(subject.leftward) < 0 else "right",
            mirror=mirror.name,
        )
        labels.append(label)
        first, point = last, point + count
    return labels


def _keypoints(drawn: DrawnBatch, canvas: FrameBuffer, counts: list[int]) -> np.ndarray:
    pixels, sight, (height, width) = drawn.pixels, drawn.sight, canvas.owner.shape
    inside = ((pixels >= -0.5) & (pixels < (width - 0.5, height - 0.5))).all(axis=1)
    x, y = np.where(inside.reshape(-1, 1), pixels + 0.5, 0).astype(int).T
    own = np.abs(canvas.owner[y, x]) == np.repeat(drawn.instances["number"], counts)
    buried = np.concatenate([subject.buried for subject, _ in drawn.images])
    shown = (canvas.nearest[y, x] >= sight[:, 3] - own * buried) & (sight[:, 4] > 0)
    return np.column_stack([pixels, inside * (1 + shown)])


@in_place_kernel
def _crop_masks(
    instances: np.ndarray,
    windows: np.ndarray,
    owner: np.ndarray,
    masks: np.ndarray,
    visible: np.ndarray,
) -> None:
    """Write the full and the visible masks, cut to their boxes, end to end into the two rows of
    `masks`; and the visible one's left, top, width, height and area into `visible`."""
    columns, place = integers(lanes((0, 1, 2, 3, 4, 5, 6, 7))), 0
    for n in range(len(instances)):
        own = instances[n]
        width, number = own.box_width, own.number
        low, high, areas, top, bottom = columns + width, columns * 0, columns * 0, own.box_height, 0
        for j in range(own.box_height):
            source = own.first_mask + (own.box_top - own.top + j) * own.width
            for i in range(0, width, WIDEST):
                full = load(windows, source + own.box_left - own.left + i, 8)
                seen = (columns < width - i) & (full != 0)
                if any_lane(seen):
                    owners = load(owner, (own.box_top + j, own.box_left + i), 8)
                    seen &= (owners == number) | (owners == -number)
                store(masks, (0, place + i), full)
                store(masks, (1, place + i), seen)
                if any_lane(seen):
                    low = minimum(low, where(seen, columns + i, width))
                    high = maximum(high, where(seen, columns + (i + 1), 0))
                    areas, top, bottom = areas + integers(seen), min(top, j), j + 1
            place += width
        left, right, area = width, 0, 0
        for k in range(WIDEST):
            left, right = min(left, low[k]), max(right, high[k])
            area += areas[k]
        visible[n, 0], visible[n, 1] = own.box_left + left, own.box_top + top
        visible[n, 2], visible[n, 3], visible[n, 4] = right - left, bottom - top, area
