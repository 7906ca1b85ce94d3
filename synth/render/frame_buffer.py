"""The picture being put together, and who is nearest in each of its pixels."""

import threading
from typing import Any, NamedTuple

import numpy as np

from synth.render.batch import Batch
from synth.render.mesh_intersection import GRAZED, SHEET, SOLID, Hits, room_for_hits, trace_mesh
from synth.render.painting import BLOCK, MOST_RADIUS, Layers, blur, blur_plan, paint, spread_depth
from synth.render.ray_tiles import WIDEST, RayTiles
from synth.render.shading import contrast, shade
from synth.render.sparse_picture import SparsePicture
from synth.simd import any_lane, integers, lanes, load, maximum, minimum, store, where
from tracking.kernels import in_place_kernel

_scratch = threading.local()


class DepthBuffer(NamedTuple):
    """(H, W) arrays, each with room for a vector after its end.

    Attributes:
        nearest: float32 depth of the nearest mesh or rock; infinite if none.
        owner: The nearest mesh's number, negated on a sheet; 0 if none.
        animal: The number of the last animal that covered the pixel, seen or not.
    """

    nearest: np.ndarray
    owner: np.ndarray
    animal: np.ndarray


class FrameBuffer:
    """Meshes are drawn from far to near, each under its own number from 1.

    A thread reuses its buffers, so one of these is valid until that thread makes the next. The
    arguments are those of `Backdrop`.

    Attributes:
        picture: Its `image` has no rows when only labels are wanted.
        nearest, owner: As in `DepthBuffer`.
        overlapped: By number, whether an animal shares a pixel with another.
    """

    def __init__(
        self, picture: SparsePicture, response: np.ndarray, blocked: np.ndarray | None
    ) -> None:
        self.picture, self._response = picture, response
        self.overlapped = np.zeros(1, bool)
        shape = picture.empty.shape[:2]
        if getattr(_scratch, "shape", None) != shape:
            size = shape[0] * shape[1]
            flat = (np.zeros(size + 2 * WIDEST, kind) for kind in (np.float32, np.int32, np.int32))
            _scratch.buffer = DepthBuffer(*(values[:size].reshape(shape) for values in flat))
            _scratch.shape, _scratch.used, _scratch.blocked = shape, [], False
        self._buffer: DepthBuffer = _scratch.buffer
        self._used: list[np.ndarray] = _scratch.used
        self.nearest, self.owner, _ = self._buffer
        while self._used:
            _clear(self._used.pop(), self.nearest[:0] if blocked is None else blocked, self._buffer)
        if _scratch.blocked is not blocked:
            self.nearest[:], _scratch.blocked = np.inf if blocked is None else blocked, blocked

    def draw(self, batch: Batch, tiles: RayTiles) -> np.ndarray:
        """Trace a batch and paint it, in one compiled call, and fill in its boxes and contrasts.

        Returns the bytes of the masks that its meshes would cover alone, each in its window.
        """
        instances, painted = batch.instances, len(self.picture.image)
        width, height, columns, rows, size = _lay_out(instances)
        rows, columns = (rows, columns) if painted else (0, 0)
        layers = Layers(
            np.zeros((rows, columns, 4), np.float32),
            np.empty((rows + 1, columns, 4), np.float32),
            np.empty((height, 2), np.int64),
            np.empty(MOST_RADIUS + 1, np.float32),
            np.empty((2, height // BLOCK + 1, width // BLOCK), np.float32),
        )
        masks, hits = np.empty(size + WIDEST, np.uint8), room_for_hits(width, height)
        self._used.append(instances)
        buffers = self._buffer, self.overlapped, masks, hits, layers
        _draw(batch, tiles, self.picture, self._response, *buffers)
        return masks


@in_place_kernel
def _lay_out(instances: np.ndarray) -> tuple[int, int, int, int, int]:
    """Place each mask. Returns the most width and height of a window, the same with the margins
    of its blur, and the size of all masks."""
    width, height, columns, rows, size = 0, 0, 0, 0, 0
    for n in range(len(instances)):
        instance = instances[n]
        step, _, radius, reach = blur_plan(instance)
        width, height = max(width, instance.width), max(height, instance.height)
        columns = max(columns, instance.width // step + 2 * (reach + radius) + 5)
        rows = max(rows, instance.height // step + 2 * (reach + radius) + 2)
        instance.first_mask = size
        size += instance.width * instance.height
    return width, height, columns, rows, size


@in_place_kernel
def _clear(instances: np.ndarray, blocked: np.ndarray, buffer: DepthBuffer) -> None:
    """Undo the claims of `instances`. An empty `blocked` is infinite."""
    nearest, owner, animal = buffer
    for n in range(len(instances)):
        box = instances[n]
        for y in range(box.box_top, box.box_top + box.box_height):
            for x in range(box.box_left, box.box_left + box.box_width, WIDEST):
                at = y, x
                owners, depths = load(owner, at, 8), load(nearest, at, 8)
                store(animal, at, owners * 0)
                if not any_lane(owners != 0):
                    continue
                store(owner, at, owners * 0)
                store(nearest, at, where(owners != 0, np.inf, depths))
                for k in range(WIDEST if len(blocked) else 0):
                    if owners[k]:
                        store(nearest, (y, x + k), load(blocked, (y, x + k), 1))


@in_place_kernel
def _claim(
    instance: Any,
    hits: Hits,
    buffer: DepthBuffer,
    overlapped: np.ndarray,
    masks: np.ndarray,
    spans: np.ndarray,
) -> bool:
    """Enter a mesh's depths, and find its mask, box and spans. Returns whether any of it lies
    behind what is already there."""
    nearest, owner, animal = buffer
    number, width, behind = instance.number, instance.width, False
    columns = integers(lanes((0, 1, 2, 3, 4, 5, 6, 7)))
    low, high, areas, top, bottom = columns + width, columns * 0, columns * 0, instance.height, 0
    for j in range(instance.height):
        first, last = width, 0
        for i in range(0, width, WIDEST):
            solid = load(hits.depth, (SOLID, j, i), 8)
            z = minimum(solid, load(hits.depth, (SHEET, j, i), 8))
            mask = z < GRAZED
            store(masks, instance.first_mask + j * width + i, mask)
            if not any_lane(z < np.inf):
                continue
            first, last = min(first, i), i + WIDEST
            if not any_lane(mask):
                continue
            low = minimum(low, where(mask, columns + i, width))
            high = maximum(high, where(mask, columns + (i + 1), 0))
            areas, top, bottom = areas + integers(mask), min(top, j), j + 1
            at = instance.top + j, instance.left + i
            old = load(nearest, at, 8)
            nearer = mask & (z < old)
            behind |= any_lane(mask & (z >= old))
            store(nearest, at, where(nearer, z, old))
            signed = where(solid < GRAZED, number, -number)
            store(owner, at, where(nearer, signed, load(owner, at, 8)))
            if instance.direct:
                others = load(animal, at, 8)
                store(animal, at, where(mask, number, others))
                others = where(mask, others, 0)
                if any_lane(others != 0):
                    overlapped[number] = True
                    for k in range(WIDEST):
                        overlapped[others[k]] = True
        spans[j, 0], spans[j, 1] = first, last
    left, right, area = width, 0, 0
    for k in range(WIDEST):
        left, right, area = (
            min(left, low[k]),
            max(right, high[k]),
            area + areas[k],
        )
    if area:
        instance.box_left, instance.box_top = instance.left + left, instance.top + top
        instance.box_width, instance.box_height, instance.area = right - left, bottom - top, area
    return behind


@in_place_kernel
def _draw(
    batch: Batch,
    tiles: RayTiles,
    picture: SparsePicture,
    response: np.ndarray,
    buffer: DepthBuffer,
    overlapped: np.ndarray,
    masks: np.ndarray,
    hits: Hits,
    layers: Layers,
) -> None:
    for n in range(len(batch.instances)):
        instance = batch.instances[n]
        if not instance.width:
            continue
        window = instance.left, instance.top, instance.width, instance.height
        faces = batch.faces[instance.first_face : instance.last_face]
        sheet = batch.sheet[instance.first_face : instance.last_face]
        trace_mesh(
            tiles, batch.vertices, batch.pixels, faces, sheet, instance.winding, window, hits
        )
        behind = _claim(instance, hits, buffer, overlapped, masks, layers.spans)
        if instance.labelled and instance.area:
            instance.contrast = contrast(batch, instance, picture.empty, response)
        if len(picture.image):
            step, _, radius, reach = blur_plan(instance)
            shade(batch, instance, hits, layers.spans, step, reach + radius, layers.sharp)
            blur(instance, layers)
            if behind:
                spread_depth(instance, hits, layers)
            paint(instance, hits, layers, behind, picture, response, buffer.nearest, buffer.owner)
