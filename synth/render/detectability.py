"""Whether an animal can be found in its picture: a model observer's detectability index, d′.

A template of the animal's visible shape is laid on the recorded picture, first on the animal and
then at places around it. Three cues are read at each place, in grey levels: the colour inside less
that outside, the strength of edges along the outline, and the texture inside. The spread of a cue
over the other places holds the clutter and the noise at this animal's size. d′ is the animal's
distance from them in units of that spread (Hotelling's observer). Motion is not counted.
"""

import math
from dataclasses import replace

import cv2
import numpy as np

from synth.render.frame import Label
from tracking.kernels import kernel

_AREAS, _THRESHOLDS = (50.0, 1000.0), (5.0, 3.0)
"""The d′ below which an animal of so many px² is faint. It spans Rose's criterion, since a smaller
thing has more places to be mistaken in. The areas were set by eye."""

# Assumptions, but for the matrix, which is BT.601's YCbCr.
_OPPONENT = np.array([[0.299, 0.587, 0.114], [-0.169, -0.331, 0.5], [0.5, -0.419, -0.081]])
_LEAST_SPREAD = 1.0  # grey levels: the observer's own noise
_TAILS = 1.5  # on the clutter's spread, whose extremes are commoner than a normal's; set by eye
_SUMMATION_AREA = 30.0  # px²; a smaller thing needs more contrast, by Ricco's law
_WIDTH, _LENGTH = 10.0, 96.0  # px, to which a larger animal is shrunk
_REACH, _LEAST_REACH = 0.8, 20.0  # of the places around it: in its lengths, and in px
_SEGMENTS, _PER_SEGMENT = 12, 4  # of the outline, and samples in each
_PLAIN_RATIO = 5.0  # of contrast to the backdrop's spread, above which no picture is needed

_TURNS = np.arange(64) * math.pi * (3 - math.sqrt(5))
_PLACES = np.sqrt(np.linspace(0.02, 1, 64))[:, None] * np.c_[np.cos(_TURNS), np.sin(_TURNS)]
"""Fermat's spiral, which covers the unit disc evenly."""


class PictureNeededError(Exception):
    """Labels alone were rendered, and it takes the picture to tell whether an animal is faint."""


def with_faint_marked(
    labels: list[Label],
    image: np.ndarray | None,
    backdrop: np.ndarray | None,
    owner: np.ndarray,
    noise: float,
) -> list[Label]:
    """The labels, with `faint` also set for the animals whose d′ is too low for their size.

    Args:
        labels: All animals and mirror images in the picture.
        image, backdrop: (H, W, 3) uint8: the recorded picture, and that of the empty scene; None
            for the latter if the camera's processing makes it no guide to the clutter.
        owner: (H, W), not 0 where an animal or a weed was drawn over the backdrop.
        noise: The sensor's standard deviation, grey levels.
    """
    marked = []
    for label in labels:
        doubtful = label.visibility > 0 and not (label.faint or label.mirror)
        if doubtful and (backdrop is None or not _is_plain(label, labels, backdrop, owner, noise)):
            if image is None:
                raise PictureNeededError
            least = np.interp(math.log(label.full_mask.sum()), np.log(_AREAS), _THRESHOLDS)
            label = replace(label, faint=bool(detectability(label, labels, image) < least))
        marked.append(label)
    return marked


def detectability(label: Label, labels: list[Label], image: np.ndarray) -> float:
    """The d′ of an animal that shows in `image`, among `labels`, which include it.

    Other animals count neither as clutter nor as cover: that is occlusion, which `visibility`
    measures. So d′ is infinite for one that others hide or surround almost wholly.
    """
    length = math.hypot(*label.box[2:])
    reach = max(_REACH * length, _LEAST_REACH)
    window = _window(label, round(reach) + 3, image.shape)
    animals, own = _covered(labels, window), _covered([label], window)
    shape = own | (animals & _covered([label], window, full=True))
    area = np.count_nonzero(shape)
    width = np.count_nonzero(label.full_mask) / length
    scale = min(1.0, _WIDTH / width, _LENGTH / length)
    size = max(round(own.shape[1] * scale), 1), max(round(own.shape[0] * scale), 1)
    masks = 255 * cv2.merge([mask.view(np.uint8) for mask in (animals, own, shape)])
    colours, masks = (
        cv2.resize(layer, size, interpolation=cv2.INTER_AREA).astype(np.float32)
        for layer in (image[window], masks)
    )
    on_animal, on_own, on_shape = cv2.split(masks)
    colours = cv2.transform(colours, _OPPONENT)
    template = _template(on_shape >= on_shape.max() / 2, inset=min(width * scale / 5, 1.5))
    points = template + np.vstack([(0, 0), _PLACES * reach * scale])[:, None, None]
    grid = points.reshape(len(points), -1, 2).astype(np.float32)
    layers = cv2.merge([colours, 255 - on_animal])
    samples = cv2.remap(layers, grid, None, cv2.INTER_LINEAR).reshape(*points.shape[:3], 4)
    usable = samples[..., 3] > 200
    inside = cv2.remap(on_own, template[1:].astype(np.float32), None, cv2.INTER_LINEAR)
    usable[0, 1:] = inside >= on_shape.max() / 2
    cues, shares = _cues(samples, usable)
    if shares[0] < 0.15:
        return math.inf
    least = _LEAST_SPREAD * math.sqrt(1 + _SUMMATION_AREA / area)
    return _distance(cues[0], cues[1:][shares[1:] > 0.5], least)


def _is_plain(
    label: Label, labels: list[Label], backdrop: np.ndarray, owner: np.ndarray, noise: float
) -> bool:
    """Whether an animal's contrast is so far above its surroundings' that it is surely found."""
    window = _window(label, 4, backdrop.shape)
    step = max(1, round(max(label.box[2:]) / 16))
    around = cv2.meanStdDev(backdrop[window][::step, ::step])[1].max()
    least = _LEAST_SPREAD * math.sqrt(1 + _SUMMATION_AREA / np.count_nonzero(label.full_mask))
    if 255 * label.contrast < _PLAIN_RATIO * math.hypot(around, noise, 2 * least):
        return False
    drawn = np.count_nonzero(owner[window])
    return drawn == np.count_nonzero(label.mask) or drawn == _covered(labels, window).sum()


def _window(label: Label, margin: int, shape: tuple[int, ...]) -> tuple[slice, slice]:
    (left, top), (height, width) = label.corner, label.mask.shape
    return (
        slice(max(top - margin, 0), min(top + height + margin, shape[0])),
        slice(max(left - margin, 0), min(left + width + margin, shape[1])),
    )


def _covered(labels: list[Label], window: tuple[slice, slice], *, full: bool = False) -> np.ndarray:
    """The pixels of `window` in the labels' visible masks, or in their `full` ones."""
    rows, columns = window
    covered = np.zeros((rows.stop - rows.start, columns.stop - columns.start), bool)
    for label in labels:
        (left, top), mask = label.corner, label.full_mask if full else label.mask
        x, y = left - columns.start, top - rows.start
        if -mask.shape[1] < x < covered.shape[1] and -len(mask) < y < len(covered):
            part = mask[max(-y, 0) : len(covered) - y, max(-x, 0) : covered.shape[1] - x]
            covered[max(y, 0) :, max(x, 0) :][: len(part), : part.shape[1]] |= part
    return covered


def _template(mask: np.ndarray, inset: float) -> np.ndarray:
    """(3, N, 2) points: just outside a mask's outline, just inside it, and all over the mask."""
    count = _SEGMENTS * _PER_SEGMENT
    found = cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    contours = [contour[:, 0] for contour in found]
    along = np.concatenate([np.roll(c, -2, axis=0) - np.roll(c, 2, axis=0) for c in contours])
    chosen = np.arange(count) * len(along) // count
    outline, tangent = np.concatenate(contours)[chosen], along[chosen] @ (1, 1j)
    around = np.exp(2j * np.pi * np.arange(count) / count)  # for a tip or a dot, which has none
    normal = np.exp(1j * np.angle(np.where(tangent == 0, around, 1j * tangent)))
    outward = np.column_stack([normal.real, normal.imag])
    pixels = np.argwhere(mask)[:, ::-1]
    spread = pixels[np.arange(count) * len(pixels) // count]
    return np.array([outline + 2.2 * outward, outline - max(inset - 0.5, 0) * outward, spread])


@kernel
def _cues(samples: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For (P, 3, N, 3+) colours at a template's points in P places: (P, 5) the difference of
    colour, the edge strength and the texture; and (P,) the share of the outline that was usable."""
    cues, shares = np.zeros((len(samples), 5)), np.zeros(len(samples))
    step = np.zeros(3)
    for p in range(len(samples)):
        for c in range(3):
            inside, variance = _moments(samples, usable, p, 2, c)
            cues[p, c] = inside - _moments(samples, usable, p, 0, c)[0]
            cues[p, 4] += variance
        segments = 0
        for first in range(0, _SEGMENTS * _PER_SEGMENT, _PER_SEGMENT):
            step[:], pairs = 0.0, 0
            for n in range(first, first + _PER_SEGMENT):
                if usable[p, 0, n] and usable[p, 1, n]:
                    pairs += 1
                    for c in range(3):
                        step[c] += samples[p, 1, n, c] - samples[p, 0, n, c]
            cues[p, 3] += math.sqrt(step[0] ** 2 + step[1] ** 2 + step[2] ** 2) / max(pairs, 1)
            segments += pairs > 0
            shares[p] += pairs / (_SEGMENTS * _PER_SEGMENT)
        cues[p, 3], cues[p, 4] = cues[p, 3] / max(segments, 1), math.sqrt(cues[p, 4])
    return cues, shares


@kernel
def _moments(
    samples: np.ndarray, usable: np.ndarray, place: int, part: int, channel: int
) -> tuple[float, float]:
    """The mean and the variance of one channel over the usable points of a template's part."""
    total, squares, count = 0.0, 0.0, 1e-9
    for n in range(samples.shape[2]):
        if usable[place, part, n]:
            value = np.float64(samples[place, part, n, channel])
            total, squares, count = total + value, squares + value * value, count + 1
    return total / count, max(squares / count - (total / count) ** 2, 0.0)


def _distance(own: np.ndarray, others: np.ndarray, least: float) -> float:
    """How far the cues (5,) lie from those of the other places (P, 5), in robust deviations."""
    if len(others) < 8:  # the animal fills the picture
        return float(np.linalg.norm(own) / least)
    axes = np.eye(5)
    axes[:3, :3] = np.linalg.eigh(others[:, :3].T @ others[:, :3])[1]
    centre = np.median(others, axis=0) * (0, 0, 0, 1, 1)
    deviations = np.sort(np.abs((others - centre) @ axes), axis=0)
    spread = deviations[int(0.8 * len(others))] / 1.28  # a normal's 80th percentile of |z|
    scores = (own - centre) @ axes / np.hypot(_TAILS * spread, least)
    scores[3] = max(scores[3], 0)  # weaker edges than elsewhere show no animal
    return float(np.linalg.norm(scores))
