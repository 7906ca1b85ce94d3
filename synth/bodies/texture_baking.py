"""Baking the materials of a mesh into one RGBA image, with wrapping and vertex colours applied."""

import cv2
import numpy as np
from PIL import Image
from scipy.spatial import KDTree

from synth.bodies.material import Piece, Wrap, modulate
from synth.bodies.orientation import area_vectors, surface_samples

THINNEST = 0.02
"""Width and height given to a flat cut-out, lengths."""

# The colours of a mesh that has none, from belly to back; an assumption.
_HEIGHTS = (0.2, 0.45, 0.7)
_COUNTERSHADING = np.array([(0.80, 0.80, 0.76, 1), (0.60, 0.62, 0.58, 1), (0.28, 0.30, 0.24, 1)])
_COLOUR_SAMPLES, _COLOUR_TEXELS = 60_000, 256
_OVERHANG = 0.004  # texture coordinates that leave the image by less are moved to its edge
_AGREEMENT = 0.03  # mean error in colour up to which vertex colours are baked into an image


def one_texture(pieces: list[Piece], width: int) -> tuple[np.ndarray, np.ndarray]:
    """(F, 3, 5) corners with their places in one RGBA image, which stacks those of the pieces."""
    baked = [_textured(piece, width) for piece in pieces]
    layers = [layer for layer in baked if layer is not None]
    if rest := [piece for piece, layer in zip(pieces, baked, strict=True) if layer is None]:
        layers.append(_projected(rest, width))
    images = {image.tobytes(): image for _, image in layers}  # pieces often share a material
    height = max(width // int(np.sqrt(len(images))), 8)
    for corners, image in layers:
        inset = (0.5 + corners[..., 4] * (height - 1)) / height
        corners[..., 4] = (list(images).index(image.tobytes()) + inset) / len(images)
    stack = [np.asarray(Image.fromarray(one).resize((width, height))) for one in images.values()]
    return np.concatenate([corners for corners, _ in layers]), np.vstack(stack)


def unwrapped(piece: Piece, width: int) -> tuple[np.ndarray, np.ndarray]:
    """(F, 3, 5) corners with places from 0 to 1 in a square image that has no need to wrap."""
    assert piece.image is not None and piece.uv is not None
    period = np.array([2 if wrap == "mirror" else 1 for wrap in piece.wrap])
    middle = piece.uv.mean(axis=1, keepdims=True)
    repeats = np.array(piece.wrap) != "clamp"
    uv = piece.uv - period * np.floor(middle / period) * (middle != 1) * repeats
    low, high = np.minimum(uv.min(axis=(0, 1)), 0), np.maximum(uv.max(axis=(0, 1)), 1)
    if low.min() > -_OVERHANG and high.max() < 1 + _OVERHANG:
        uv, image = uv.clip(0, 1), np.asarray(piece.image.resize((width, width)))
    else:
        across, down = np.ceil(width / (high - low)).astype(int).tolist()
        tile = np.asarray(piece.image.resize((across, down)))
        image = _look_up(tile, low + (high - low) * _texel_centres(width), piece.wrap)
        uv = (uv - low) / (high - low)
    return np.concatenate([piece.corners, uv], axis=2), image


def _textured(piece: Piece, width: int) -> tuple[np.ndarray, np.ndarray] | None:
    """A piece's own image times its colours; None if it has no image, or if parts of different
    colours share texels."""
    if piece.image is None:
        return None
    corners, image = unwrapped(piece, width)
    if piece.colours is None or piece.colours.min() > 0.999:
        return corners, image
    factor = piece.colours[0, 0]
    if np.ptp(piece.colours, axis=(0, 1)).any():
        samples = surface_samples(np.concatenate([corners, piece.colours], 2), _COLOUR_SAMPLES)[0]
        if np.ptp(samples[:, 3:5], axis=0).min() < _OVERHANG:
            return None
        factor = _scattered(samples[:, 3:5], samples[:, 5:], min(width, _COLOUR_TEXELS))
        found = _look_up(factor, samples[:, 3:5], ("clamp", "clamp"))
        if np.abs(found - samples[:, 5:]).max(axis=1).mean() > _AGREEMENT:
            return None
        factor = cv2.resize(factor, (width, width))
    return corners, np.rint(255 * modulate(image / 255, factor)).astype(np.uint8)


def _projected(pieces: list[Piece], width: int) -> tuple[np.ndarray, np.ndarray]:
    """The pieces' colours, or else countershading, baked into a view of each flank."""
    corners = np.concatenate([piece.corners for piece in pieces])
    low, span = corners[..., 2].min(), max(np.ptp(corners[..., 2]), THINNEST)
    colours = [
        _countershaded((p.corners[..., 2] - low) / span) if p.colours is None else p.colours
        for p in pieces
    ]
    own_uv = [p.corners[..., :2] if p.uv is None else p.uv for p in pieces]
    is_right = area_vectors(corners)[:, 1:2] > 0
    v = (0.02 + 0.96 * (corners[..., 2] - low) / span + is_right) / 2
    corners = np.concatenate([corners, corners[..., :1], v[..., None]], axis=2)
    channels = np.concatenate([corners, np.concatenate(colours), np.concatenate(own_uv)], axis=2)
    samples, face = surface_samples(channels, _COLOUR_SAMPLES)
    owner = np.repeat(np.arange(len(pieces)), [len(piece.corners) for piece in pieces])[face]
    for number, piece in enumerate(pieces):
        if piece.image is not None:
            own = samples[owner == number]
            texels = _look_up(np.asarray(piece.image), own[:, 9:], piece.wrap)
            samples[owner == number, 5:9] = modulate(texels / 255, own[:, 5:9])
    image = _scattered(samples[:, 3:5], samples[:, 5:9], min(width, _COLOUR_TEXELS))
    return corners, np.rint(255 * image).astype(np.uint8)


def _scattered(uv: np.ndarray, colours: np.ndarray, side: int) -> np.ndarray:
    """A square image in which each texel has the colour of the nearest of (N, 2) samples."""
    return colours[KDTree(uv).query(_texel_centres(side), eps=0.5)[1]]


def _look_up(image: np.ndarray, uv: np.ndarray, wraps: tuple[Wrap, Wrap]) -> np.ndarray:
    """The nearest texels to (..., 2) places."""
    indices = []
    for share, size, wrap in zip(np.moveaxis(uv, -1, 0), image.shape[1::-1], wraps, strict=True):
        inside = {"repeat": share % 1, "mirror": 1 - np.abs(share % 2 - 1), "clamp": share}[wrap]
        indices.append(np.clip(inside * size, 0, size - 1).astype(int))
    return image[indices[1], indices[0]]


def _texel_centres(side: int) -> np.ndarray:
    return (np.stack(np.meshgrid(np.arange(side), np.arange(side)), axis=-1) + 0.5) / side


def _countershaded(height: np.ndarray) -> np.ndarray:
    return np.stack([np.interp(height, _HEIGHTS, values) for values in _COUNTERSHADING.T], axis=-1)
