"""Masks as COCO's compressed run lengths, without ever building an array of the whole image.

Runs go down the image's columns and start with zeros. From the fourth on, each is stored as its
difference from the run two before, five bits to a character, least significant first.
"""

import numpy as np

from tracking.kernels import in_place_kernel, inner_kernel

_BITS = 5
_LOW, _SIGN, _MORE = 0x1F, 0x10, 0x20
_FIRST_CHARACTER = 48
_LONGEST = 7  # characters of a run: enough for 2**34 pixels


def encode_mask(mask: np.ndarray, corner: tuple[int, int], size: tuple[int, int]) -> str:
    """The `counts` of a boolean (h, w) patch at (column, row) in an image of (width, height)."""
    text = np.empty(_LONGEST * (mask.size + mask.shape[1] + 2), np.uint8)
    left, top, width, height = map(int, (*corner, *size))
    length = _encode(np.ascontiguousarray(mask, bool), left, top, width, height, text)
    return text[:length].tobytes().decode()


def decode_mask(counts: str, box: tuple[int, int, int, int], size: tuple[int, int]) -> np.ndarray:
    """The boolean patch at `box`, (column, row, width, height), of an image of (width, height).

    Raises:
        ValueError: The text is not a mask of such an image, or has pixels outside the box.
    """
    runs = _unpack(counts)
    if (runs < 0).any() or runs.sum() != size[0] * size[1]:
        raise ValueError("the mask does not have the size of the image")
    lengths = runs[1::2]
    if lengths.sum() > box[2] * box[3]:
        raise ValueError("the mask reaches outside its box")
    skipped = np.cumsum(runs[::2])[: len(lengths)]
    columns, rows = np.divmod(np.arange(lengths.sum()) + np.repeat(skipped, lengths), size[1])
    columns, rows = columns - box[0], rows - box[1]
    if ((columns < 0) | (columns >= box[2]) | (rows < 0) | (rows >= box[3])).any():
        raise ValueError("the mask reaches outside its box")
    mask = np.zeros((box[3], box[2]), bool)
    mask[rows, columns] = True
    return mask


@inner_kernel
def _write(text: np.ndarray, length: int, value: int) -> int:
    """Append a number, and return the new length."""
    more = True
    while more:
        group, value = value & _LOW, value >> _BITS
        more = value != (-1 if group & _SIGN else 0)
        text[length] = group + _MORE * more + _FIRST_CHARACTER
        length += 1
    return length


@in_place_kernel
def _encode(
    mask: np.ndarray, left: int, top: int, width: int, height: int, text: np.ndarray
) -> int:
    """Write the runs into `text`, and return its length."""
    rows, columns = mask.shape
    length, count, start, last, before, inside = 0, 0, 0, 0, 0, False
    for i in range(columns + 1):
        j, head = 0, (left + i) * height + top
        while True:
            if i < columns:
                while j < rows and mask[np.uint64(j), i] == inside:
                    j += 1
                # A run as tall as the image may go on from a column's foot to the next one's head.
                if j == rows and (not inside or (rows == height and i + 1 < columns)):
                    break
                edge = head + j
            elif start < width * height:
                edge = width * height
            else:
                break
            length = _write(text, length, edge - start - (before if count > 2 else 0))
            before, last, start, count, inside = last, edge - start, edge, count + 1, not inside
    return length


def _unpack(counts: str) -> np.ndarray:
    codes = np.frombuffer(counts.encode(), np.uint8).astype(np.int64) - _FIRST_CHARACTER
    if not len(codes) or codes.min() < 0 or codes.max() >= 2 * _MORE or codes[-1] & _MORE:
        raise ValueError("the mask is not in COCO's encoding")
    ends = np.flatnonzero(codes < _MORE)
    starts = np.concatenate(([0], ends[:-1] + 1))
    places = np.arange(len(codes)) - np.repeat(starts, ends - starts + 1)
    runs = np.add.reduceat((codes & _LOW) << (_BITS * places), starts)
    runs -= ((codes[ends] & _SIGN) << 1) << (_BITS * places[ends])
    runs[1::2], runs[2::2] = np.cumsum(runs[1::2]), np.cumsum(runs[2::2])
    return runs
