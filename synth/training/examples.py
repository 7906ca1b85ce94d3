"""Labelled pictures as training holds them: small and compressed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from synth.render.frame import Box
from tracking.detection.background_model import BackgroundModel, static_background
from tracking.formats.images import encode_image, resized

OUTLINE_POINTS = 32
IGNORED = 0
"""The class of what is neither asked for nor punished."""

_LONGEST = 80.0  # px; pictures shrink until the median animal's diagonal is no longer
_MOST_PIXELS = 2.2e6
_ANGLES = np.linspace(0, 2 * np.pi, OUTLINE_POINTS, endpoint=False)
_CIRCLE = np.column_stack((np.cos(_ANGLES), np.sin(_ANGLES)))
_NOWHERE = (np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class TrainingLabel:
    """One label, in pixels.

    Attributes:
        id: The same in the previous frame; None if unknown.
        kind: The class, from 1, or `IGNORED`.
        outline: (OUTLINE_POINTS, 2) points around the whole animal, which span its box.
        head: NaN if unknown.
        visible: The outline of the part that is seen, if that is known.
    """

    id: int | str | None
    kind: int
    outline: np.ndarray
    head: tuple[float, float] = _NOWHERE
    visible: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class LabelledPicture:
    """An RGB picture with its labels, and the frame before it if that is known."""

    picture: np.ndarray
    animals: list[TrainingLabel]
    previous: "LabelledPicture | None" = None


@dataclass(frozen=True, eq=False)
class Example:
    """A picture with N animals.

    Attributes:
        picture, previous: JPEG files.
        background: The empty scene, which the examples of a clip share.
        kinds, outlines, heads: (N,), (N, OUTLINE_POINTS, 2) and (N, 2), as in `TrainingLabel`.
        motions: (N, 2) from each box's centre to where it was a frame before; NaN if unknown.
    """

    picture: bytes
    previous: bytes | None
    background: np.ndarray | None
    kinds: np.ndarray
    outlines: np.ndarray
    heads: np.ndarray
    motions: np.ndarray

    @cached_property
    def lengths(self) -> np.ndarray:
        """(N,) the diagonals of the boxes."""
        return np.hypot(*np.ptp(self.outlines, axis=1).T)

    def decoded(self) -> tuple[np.ndarray, np.ndarray | None, np.ndarray | None]:
        """The picture, the empty scene and the previous frame."""
        previous = None if self.previous is None else _decode(self.previous)
        return _decode(self.picture), self.background, previous


def box_outline(box: Box | Sequence[float]) -> np.ndarray:
    """The ellipse inside a box, for an animal whose shape is unknown."""
    half = np.array(box[2:]) / 2
    return np.array(box[:2]) + half * (1 + _CIRCLE)


def mask_outline(mask: np.ndarray, box: Box) -> np.ndarray:
    """Points along the edge of a boolean mask that fills `box`."""
    contours, _ = cv2.findContours(mask.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    if not contours:
        return box_outline(box)
    edge = np.concatenate(contours)[:, 0]
    points = edge[np.linspace(0, len(edge), OUTLINE_POINTS, endpoint=False).astype(int)]
    share = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1)
    return np.array(box[:2]) + share * np.array(box[2:])


def clip_examples(
    clip: Sequence[LabelledPicture], samples: Sequence[np.ndarray] = (), quality: int = 92
) -> list[Example]:
    """Grey examples, with motion and background, of pictures that one camera took.

    Args:
        samples: Pictures that give the empty scene, in place of the clip's own.
        quality: Of the JPEG files.
    """
    height, width = clip[0].picture.shape[:2]
    scale = min(1.0, (_MOST_PIXELS / (width * height)) ** 0.5, _LONGEST / _median_length(clip))
    size = (max(1, round(width * scale)), max(1, round(height * scale)))
    pictures = [_grey(each.picture, size) for each in clip]
    background = static_background([_grey(sample, size) for sample in samples] or pictures)
    shared = None if background is None else background.picture[0]
    factor = np.divide(size, (width, height))
    examples = []
    for each, picture in zip(clip, pictures, strict=True):
        previous = _grey(each.previous.picture, size) if each.previous else None
        example = Example(
            _encode(picture, background, quality),
            None if previous is None else _encode(previous, background, quality),
            shared,
            *_label_arrays(each.animals, factor),
            _motions(each) * factor,
        )
        examples.append(example)
    return examples


def still_examples(
    clip: Sequence[LabelledPicture], samples: Sequence[np.ndarray] = (), quality: int = 92
) -> list[Example]:
    """Examples in colour, each on its own, whose outlines are those of the visible parts."""
    examples = []
    for each in clip:
        full = np.array(each.picture.shape[1::-1])
        size = np.rint(full * min(1.0, (_MOST_PIXELS / full.prod()) ** 0.5)).astype(int).clip(1)
        file = encode_image(resized(each.picture, tuple(size.tolist())), ".jpg", quality)
        seen = [a if a.visible is None else replace(a, outline=a.visible) for a in each.animals]
        motions = np.full((len(seen), 2), np.nan)
        examples.append(Example(file, None, None, *_label_arrays(seen, size / full), motions))
    return examples


MakeExamples = Callable[..., list[Example]]
"""`clip_examples` or `still_examples`."""


def _label_arrays(
    animals: Sequence[TrainingLabel], factor: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Kinds, outlines and heads, in a picture that is `factor` times as large."""
    outlines = np.reshape([animal.outline for animal in animals], (-1, OUTLINE_POINTS, 2))
    heads = np.reshape([animal.head for animal in animals], (-1, 2))
    return (
        np.array([animal.kind for animal in animals], np.int64),
        ((outlines + 0.5) * factor - 0.5).astype(np.float32),
        (heads + 0.5) * factor - 0.5,
    )


def _grey(picture: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    return resized(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY), size)


def _median_length(clip: Sequence[LabelledPicture]) -> float:
    animals = [animal for each in clip for animal in each.animals if animal.kind != IGNORED]
    spans = np.reshape([np.ptp(animal.outline, axis=0) for animal in animals], (-1, 2))
    return max(1.0, float(np.median(np.hypot(*spans.T)))) if animals else _LONGEST


def _motions(now: LabelledPicture) -> np.ndarray:
    def centre(animal: TrainingLabel) -> np.ndarray:
        return (animal.outline.min(axis=0) + animal.outline.max(axis=0)) / 2

    earlier = now.previous.animals if now.previous else []
    before = {animal.id: centre(animal) for animal in earlier if animal.id is not None}
    steps = [before.get(animal.id, _NOWHERE) - centre(animal) for animal in now.animals]  # type: ignore[arg-type]
    return np.reshape(steps, (-1, 2))


def _encode(picture: np.ndarray, background: BackgroundModel | None, quality: int) -> bytes:
    relit = picture if background is None else background.relit(picture[None])[0]
    return encode_image(relit, ".jpg", quality)


def _decode(file: bytes) -> np.ndarray:
    return cv2.imdecode(np.frombuffer(file, np.uint8), cv2.IMREAD_GRAYSCALE)
