"""Masks as COCO's compressed run lengths, without ever building an array of the whole image.

Runs go down the image's columns and start with zeros. From the fourth on, each is stored as its
difference from the run two before, five bits to a character, least significant first.
"""

import numpy as np

_BITS = 5
_LOW, _SIGN, _MORE = 0x1F, 0x10, 0x20
_FIRST_CHARACTER = 48
_SHIFTS = _BITS * np.arange(7)  # enough for 2**34 pixels


def encode_mask(mask: np.ndarray, corner: tuple[int, int], size: tuple[int, int]) -> str:
    """The `counts` of a boolean (h, w) patch at (column, row) in an image of (width, height)."""
    padded = np.zeros((mask.shape[1], mask.shape[0] + 2), bool)
    padded[:, 1:-1] = mask.T
    columns, rows = np.divmod(np.flatnonzero(padded[:, 1:] != padded[:, :-1]), len(mask) + 1)
    edges = (columns + corner[0]) * size[1] + rows + corner[1]
    if len(mask) == size[1]:  # a run may go on from the foot of a column to the head of the next
        edges, repeats = np.unique(edges, return_counts=True)
        edges = edges[repeats == 1]
    runs = np.diff(np.concatenate(([0], edges, [size[0] * size[1]])))
    return _pack(runs if runs[-1] else runs[:-1])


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


def _pack(runs: np.ndarray) -> str:
    values = runs.astype(np.int64)
    values[3:] -= runs[1:-2]
    groups = (values[:, None] >> _SHIFTS) & _LOW
    rest = values[:, None] >> (_SHIFTS + _BITS - 1)  # all 0 or all 1 once only the sign is left
    more = (rest != 0) & (rest != -1)
    used = np.ones_like(more)
    used[:, 1:] = more[:, :-1]
    return (groups + _MORE * more + _FIRST_CHARACTER)[used].astype(np.uint8).tobytes().decode()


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
