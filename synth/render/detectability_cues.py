"""What the model observer of `detectability` reads off a picture, at one animal and around it."""

import math

import numpy as np

from synth.simd import Lanes, floats, floor, integers, lanes, load, maximum, minimum, part, store
from tracking.kernels import in_place_kernel, inner_kernel

_SEGMENTS, _PER_SEGMENT = 12, 4  # of the outline, and samples in each
SAMPLES = _SEGMENTS * _PER_SEGMENT
_CLUTTER_SAMPLES = 16  # along the longer side of a box
_OUTSIDE = 2.2  # px from the outline to the samples around it
_FREE = 200  # of 255: how free of animals a usable sample is
# What red, green and blue add to BT.601's Y, Cb and Cr.
_RED, _GREEN, _BLUE = (
    (0.299, -0.169, 0.5, 0.0),
    (0.587, -0.331, -0.419, 0.0),
    (0.114, 0.5, -0.081, 0.0),
)


@in_place_kernel
def measure_clutter(
    picture: np.ndarray, boxes: np.ndarray, border: int, spreads: np.ndarray
) -> None:
    """Fill `spreads` with the largest standard deviation of a colour in and around each box."""
    for n in range(len(boxes)):
        left, top = int(boxes[n, 0] + 0.5), int(boxes[n, 1] + 0.5)
        width, height = int(boxes[n, 2]), int(boxes[n, 3])
        step, count = max(int(max(width, height) / _CLUTTER_SAMPLES + 0.5), 1), 0
        first = floats(part(load(picture, (top, left, 0), 3), 0, 4))
        total = squares = first * 0
        for y in range(max(top - border, 0), min(top + height + border, len(picture)), step):
            for x in range(
                max(left - border, 0), min(left + width + border, picture.shape[1]), step
            ):
                level = floats(part(load(picture, (y, x, 0), 3), 0, 4)) - first
                total, squares, count = total + level, squares + level * level, count + 1
        variance = maximum((squares - total * total / count) / count, 0)
        spreads[n] = math.sqrt(max(variance[0], max(variance[1], variance[2])))


@in_place_kernel
def shrink(
    source: np.ndarray, window: tuple[int, int, int, int], line: np.ndarray, small: np.ndarray
) -> None:
    """Average a window (left, top, width, height) of (H, W, 4) uint8 over areas, as whole levels.

    `small` is float32 zeros, and keeps a border of them. What lies outside `source` is zero.
    `line` (width + 5, 4) is for work.
    """
    left, top, width, height = window
    rows, columns = small.shape[0] - 3, small.shape[1] - 3
    down, across = height / rows, width / columns
    first, last = max(left, 0), min(left + width, source.shape[1])
    whole = (last - first) & -4
    for j in range(rows):
        y0, y1 = top + j * down, top + (j + 1) * down
        begin, end = max(math.floor(y0), 0), min(math.ceil(y1), source.shape[0])
        if begin >= end:
            continue
        for y in range(begin, end):
            weight = np.float32((min(y + 1.0, y1) - max(1.0 * y, y0)) / (down * across))
            for x in range(0, whole, 4):
                new = floats(load(source, (y, first + x, 0), 16)) * weight
                store(line, (x, 0), new if y == begin else new + load(line, (x, 0), 16))
            for x in range(whole, last - first):
                one = floats(load(source, (y, first + x, 0), 4)) * weight
                store(line, (x, 0), one if y == begin else one + load(line, (x, 0), 4))
        total = before = lanes((0, 0, 0, 0))
        for x in range(last - first):  # to running sums, whose differences are the areas
            one = load(line, (x, 0), 4)
            store(line, (x, 0), total)
            total += one
        store(line, (last - first, 0), total)
        store(line, (last - first + 1, 0), total)
        for i in range(int((first - left) / across), min(int((last - left) / across) + 1, columns)):
            edge = min(max(left - first + (i + 1) * across, 0.0), 1.0 * (last - first))
            x = int(edge)
            total = load(line, (x, 0), 4)
            total += (load(line, (x + 1, 0), 4) - total) * (edge - x)
            store(small, (j + 1, i + 1, 0), floor(total - before + 0.5))
            before = total


@in_place_kernel
def lay_template(
    outline: np.ndarray, ends: np.ndarray, mask: np.ndarray, inset: float, template: np.ndarray
) -> None:
    """Fill (3, SAMPLES, 2) points: just outside a mask's outline, just inside it, and all over it.

    `outline` (N, 2) joins its closed contours, which end at `ends`.
    """
    contour, first, inward = 0, 0, max(inset - 0.5, 0.0)
    for k in range(SAMPLES):
        n = k * len(outline) // SAMPLES
        while n >= ends[contour]:
            contour, first = contour + 1, ends[contour]
        count = ends[contour] - first
        ahead, behind = first + (n - first + 2) % count, first + (n - first - 2) % count
        x, y = (
            1.0 * (outline[behind, 1] - outline[ahead, 1]),
            1.0 * (outline[ahead, 0] - outline[behind, 0]),
        )
        if x == 0 and y == 0:  # a tip or a dot has no tangent
            x, y = math.cos(math.tau * k / SAMPLES), math.sin(math.tau * k / SAMPLES)
        outward = lanes((x, y)) / math.sqrt(x * x + y * y)
        point = floats(load(outline, (n, 0), 2))
        store(template, (0, k, 0), point + outward * _OUTSIDE)
        store(template, (1, k, 0), point - outward * inward)
    area = 0
    for y in range(mask.shape[0]):
        for x in range(mask.shape[1]):
            area += mask[y, x]
    k, n = 0, 0
    for j in range(mask.shape[0]):
        for i in range(mask.shape[1]):
            if mask[j, i]:
                while k < SAMPLES and k * area // SAMPLES == n:
                    template[2, k, 0], template[2, k, 1], k = i, j, k + 1
                n += 1


@inner_kernel
def _sample(small: np.ndarray, point: Lanes) -> Lanes:
    """Bilinear, at a point that counts the border."""
    point = minimum(maximum(point, 0), lanes((small.shape[1] - 2, small.shape[0] - 2)))
    corner, beyond = integers(point), point - floor(point)
    i, j = corner[0], corner[1]
    upper, lower = load(small, (j, i, 0), 4), load(small, (j + 1, i, 0), 4)
    upper += (load(small, (j, i + 1, 0), 4) - upper) * beyond[0]
    lower += (load(small, (j + 1, i + 1, 0), 4) - lower) * beyond[0]
    return upper + (lower - upper) * beyond[1]


@in_place_kernel
def read_cues(
    picture: np.ndarray,
    own: np.ndarray,
    least: float,
    template: np.ndarray,
    places: np.ndarray,
    cues: np.ndarray,
) -> None:
    """Lay the template at `places` (P, 2), of which the first is the animal's. Fill `cues` (P, 6):
    the difference of colour, the edge strength, the texture, and the usable share of the outline.

    `picture` is RGB and freedom from animals. On the animal, samples are usable where the first
    channel of `own` is at `least`.
    """
    zero = lanes((0, 0, 0, 0))
    for p in range(len(places)):
        shift = floats(load(places, (p, 0), 2))
        around = inside = squares = step = outer = zero
        outers, inners, pairs, all_pairs, segments, edges, was_usable = (
            1e-9,
            1e-9,
            0,
            0,
            0,
            0.0,
            False,
        )
        for n in range(SAMPLES):
            for kind in range(3):
                point = load(template, (kind, n, 0), 2) + shift
                rgb = _sample(picture, point)
                usable = rgb[3] > _FREE if p or not kind else _sample(own, point)[0] >= least
                colour = lanes(_RED) * rgb[0] + lanes(_GREEN) * rgb[1] + lanes(_BLUE) * rgb[2]
                colour -= lanes((128, 0, 0, 0))  # which keeps the squares small
                if kind == 0:
                    outer, was_usable = colour, usable
                    if usable:
                        around, outers = around + colour, outers + 1
                elif usable and kind == 2:
                    inside, squares, inners = inside + colour, squares + colour * colour, inners + 1
                elif usable and was_usable:
                    step, pairs = step + (colour - outer), pairs + 1
            if n % _PER_SEGMENT == _PER_SEGMENT - 1 and pairs:
                step *= step
                edges += math.sqrt(step[0] + step[1] + step[2]) / pairs
                step, pairs, all_pairs, segments = zero, 0, all_pairs + pairs, segments + 1
        inside, around = inside / inners, around / outers
        variance = maximum(squares / inners - inside * inside, 0)
        store(cues, (p, 0), inside - around)
        cues[p, 3] = edges / max(segments, 1)
        cues[p, 4], cues[p, 5] = (
            math.sqrt(variance[0] + variance[1] + variance[2]),
            all_pairs / SAMPLES,
        )
