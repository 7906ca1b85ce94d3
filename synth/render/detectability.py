"""Whether an animal can be found in its picture: a model observer's detectability index, d′.

A template of the animal's visible shape is laid on the recorded picture, first on the animal and
then at places around it. Three cues are read at each place, in grey levels: the colour inside less
that outside, the strength of edges along the outline, and the texture inside. The spread of a cue
over the other places holds the clutter and the noise at this animal's size. d′ is the animal's
distance from them in units of that spread (Hotelling's observer). Motion is not counted.
"""

import math
from dataclasses import replace
from itertools import compress

import cv2
import numpy as np

from synth.render.detectability_cues import (
    SAMPLES,
    lay_template,
    measure_clutter,
    read_cues,
    shrink,
)
from synth.render.frame import Label

_AREAS, _THRESHOLDS = (50.0, 1000.0), (5.0, 3.0)
"""The d′ below which an animal of so many px² is faint. It spans Rose's criterion, since a smaller
thing has more places to be mistaken in. The areas were set by eye."""

# Assumptions.
_LEAST_OUTLINE, _USUAL_OUTLINE = 0.15, 0.5  # usable shares: on the animal, and elsewhere
_LEAST_SPREAD = 1.0  # grey levels: the observer's own noise
_TAILS = 1.5  # on the clutter's spread, whose extremes are commoner than a normal's; set by eye
_SUMMATION_AREA = 30.0  # px²; a smaller thing needs more contrast, by Ricco's law
_WIDTH, _LENGTH = 10.0, 96.0  # px, to which a larger animal is shrunk
_REACH, _LEAST_REACH = 0.8, 20.0  # of the places around it: in its lengths, and in px
_PLAIN_RATIO = 5.0  # of contrast to the backdrop's spread, above which no picture is needed
_BORDER = 4  # px around an animal's box that count as its surroundings for that
_LAST = 1e9  # sorts after every cue
_SHAPE, _OWN_AND_SHAPE = np.array([(0, 255, 0, 0), (255, 255, 0, 0)], np.uint8).view(np.uint32)

_TURNS = np.arange(-1, 64) * math.pi * (3 - math.sqrt(5))
_PLACES = np.sqrt([0, *np.linspace(0.02, 1, 64)])[:, None] * np.c_[np.cos(_TURNS), np.sin(_TURNS)]
"""The animal's own place, and then Fermat's spiral, which covers the unit disc evenly."""


class PictureNeededError(Exception):
    """Labels alone were rendered, and it takes the picture to tell whether an animal is faint."""


def with_faint_marked(
    labels: list[Label],
    image: np.ndarray | None,
    backdrop: np.ndarray | None,
    owner: np.ndarray | None,
    noise: float,
) -> list[Label]:
    """The labels, with `faint` also set for the animals whose d′ is too low for their size.

    Args:
        labels: All animals and mirror images in the picture.
        image, backdrop: (H, W, 3) uint8: the recorded picture, and that of the empty scene; None
            for the latter if the camera's processing makes it no guide to the clutter.
        owner: (H, W), not 0 where an animal or a weed was drawn over the backdrop; None if
            no weed was.
        noise: The sensor's standard deviation, grey levels.
    """
    doubtful = [x for x in labels if x.visibility > 0 and not (x.faint or x.mirror)]
    if doubtful and backdrop is not None:
        doubtful = list(compress(doubtful, ~_are_plain(doubtful, labels, backdrop, owner, noise)))
    if not doubtful:
        return labels
    if image is None:
        raise PictureNeededError
    areas = [np.count_nonzero(label.full_mask) for label in doubtful]
    lost = detectability(doubtful, labels, image) < np.interp(
        np.log(areas), np.log(_AREAS), _THRESHOLDS
    )
    faint = set(compress(doubtful, lost))
    return [replace(label, faint=True) if label in faint else label for label in labels]


def detectability(chosen: list[Label], labels: list[Label], image: np.ndarray) -> np.ndarray:
    """The d′ of each of the `chosen` animals, which show in `image` and are among `labels`.

    Other animals count neither as clutter nor as cover: that is occlusion, which `visibility`
    measures. So d′ is infinite for one that others hide or surround almost wholly.
    """
    reaches = [max(_REACH * math.hypot(*label.box[2:]), _LEAST_REACH) for label in chosen]
    windows = [_window(x, round(r) + 3, image.shape) for x, r in zip(chosen, reaches, strict=True)]
    rows, columns = (
        slice(min(span.start for span in spans), max(span.stop for span in spans))
        for spans in zip(*windows, strict=True)
    )
    animals = _covered(labels, (rows, columns))
    picture = cv2.cvtColor(image[rows, columns], cv2.COLOR_RGB2RGBA)
    cv2.insertChannel(cv2.compare(animals.view(np.uint8), 0, cv2.CMP_EQ), picture, 3)
    cues, areas = np.empty((len(chosen), len(_PLACES), 6)), np.empty(len(chosen))
    for n, (label, reach, (down, across)) in enumerate(zip(chosen, reaches, windows, strict=True)):
        (left, top), (height, width) = label.corner, label.mask.shape
        x, y = left - columns.start, top - rows.start
        shape = label.full_mask & animals[y : y + height, x : x + width]
        own = np.where(label.mask, _OWN_AND_SHAPE, shape * _SHAPE).view(np.uint8)
        size = across.stop - across.start, down.stop - down.start
        sources = [
            (picture, (across.start - columns.start, down.start - rows.start, *size)),
            (own.reshape(height, width, 4), (across.start - left, down.start - top, *size)),
        ]
        _read(label, reach, size, sources, cues[n])
        areas[n] = np.count_nonzero(shape)
    indices = _distances(cues, _LEAST_SPREAD * np.sqrt(1 + _SUMMATION_AREA / areas))
    return np.where(cues[:, 0, 5] < _LEAST_OUTLINE, math.inf, indices)


def _read(
    label: Label, reach: float, size: tuple[int, int], sources: list[tuple], cues: np.ndarray
) -> None:
    """Fill an animal's cues from two `sources`, each with its window of this `size`: the picture,
    and the masks of the animal and of its shape, which goes on behind other animals."""
    length = math.hypot(*label.box[2:])
    width = np.count_nonzero(label.full_mask) / length
    scale = min(1.0, _WIDTH / width, _LENGTH / length)
    columns, rows = (max(round(side * scale), 1) for side in size)
    layers = np.zeros((2, rows + 3, columns + 3, 4), np.float32)
    line = np.empty((size[0] + 5, 4), np.float32)
    for (source, window), small in zip(sources, layers, strict=True):
        shrink(source, window, line, small)
    (x, y, _, _), (down, across) = sources[1][1], label.mask.shape
    left, top = -x * columns // size[0], -y * rows // size[1]
    right, bottom = (across - x) * columns // size[0] + 3, (down - y) * rows // size[1] + 3
    shape = layers[1, top:bottom, left:right, 1]
    least = max(float(shape.max()) / 2, 0.5)
    mask = (shape >= least).view(np.uint8)
    contours = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    if not contours:  # too little of it shows to outlast the shrinking
        cues[:] = 0
        return
    outline, ends = np.concatenate(contours).reshape(-1, 2), np.cumsum(list(map(len, contours)))
    template = np.empty((3, SAMPLES, 2), np.float32)
    lay_template(outline, ends, mask, min(width * scale / 5, 1.5), template)
    read_cues(layers[0], layers[1], least, template, _PLACES * (reach * scale) + (left, top), cues)


def _are_plain(
    chosen: list[Label],
    labels: list[Label],
    backdrop: np.ndarray,
    owner: np.ndarray | None,
    noise: float,
) -> np.ndarray:
    """Whether each animal's contrast is so far above its surroundings' that it is surely found."""
    rows = [(*x.box, np.count_nonzero(x.full_mask), x.contrast) for x in chosen]
    table, around = np.array(rows, float), np.empty(len(chosen))
    measure_clutter(backdrop, table, _BORDER, around)
    least = _LEAST_SPREAD**2 * (1 + _SUMMATION_AREA / table[:, 4])
    plain = 255 * table[:, 5] >= _PLAIN_RATIO * np.sqrt(around**2 + noise**2 + 4 * least)
    if owner is not None:
        for n in np.flatnonzero(plain):
            window = _window(chosen[n], _BORDER, owner.shape)
            if (drawn := np.count_nonzero(owner[window])) != np.count_nonzero(chosen[n].mask):
                plain[n] = drawn == np.count_nonzero(_covered(labels, window))
    return plain


def _window(label: Label, margin: int, shape: tuple[int, ...]) -> tuple[slice, slice]:
    (left, top), (height, width) = label.corner, label.mask.shape
    return (
        slice(max(top - margin, 0), min(top + height + margin, shape[0])),
        slice(max(left - margin, 0), min(left + width + margin, shape[1])),
    )


def _covered(labels: list[Label], window: tuple[slice, slice]) -> np.ndarray:
    """The pixels of `window` in the labels' visible masks."""
    rows, columns = window
    covered = np.zeros((rows.stop - rows.start, columns.stop - columns.start), bool)
    for label in labels:
        mask, (left, top, _, _) = label.mask, label.box
        x, y = int(left + 0.5) - columns.start, int(top + 0.5) - rows.start
        if -mask.shape[1] < x < covered.shape[1] and -len(mask) < y < len(covered):
            part = mask[max(-y, 0) : len(covered) - y, max(-x, 0) : covered.shape[1] - x]
            covered[max(y, 0) :, max(x, 0) :][: len(part), : part.shape[1]] |= part
    return covered


def _distances(cues: np.ndarray, least: np.ndarray) -> np.ndarray:
    """How far each of N animals' cues lie from those of its other places, in robust deviations."""
    own, others, usable = cues[:, 0, :5], cues[:, 1:, :5], cues[:, 1:, 5:] > _USUAL_OUTLINE
    counts, each = usable.sum(axis=(1, 2)), np.arange(len(cues))
    colours = others[..., :3] * usable
    axes = np.tile(np.eye(5), (len(cues), 1, 1))
    axes[:, :3, :3] = np.linalg.eigh(colours.transpose(0, 2, 1) @ colours)[1]
    ranked = np.sort(np.where(usable, others, _LAST), axis=1)
    centre = (ranked[each, (counts - 1) // 2] + ranked[each, counts // 2]) * (0, 0, 0, 0.5, 0.5)
    deviations = np.sort(np.where(usable, np.abs((others - centre[:, None]) @ axes), _LAST), axis=1)
    spread = deviations[each, (0.8 * counts).astype(int)] / 1.28  # a normal's 80th centile of |z|
    scores = np.einsum("ni,nij->nj", own - centre, axes) / np.hypot(_TAILS * spread, least[:, None])
    scores[:, 3] = np.maximum(scores[:, 3], 0)  # weaker edges than elsewhere show no animal
    filling = counts < 8  # the animal fills the picture
    return np.linalg.norm(np.where(filling[:, None], own / least[:, None], scores), axis=1)
