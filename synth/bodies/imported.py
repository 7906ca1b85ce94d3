"""A user's mesh as a species: turned to face forward, scaled, skinned and ready to bend."""

from dataclasses import replace

import numpy as np
from PIL import Image
from scipy.spatial import KDTree

from synth.bodies.body import Shape, landmarks
from synth.bodies.markings import MarkingLayer
from synth.bodies.mesh import Skin
from synth.bodies.mesh_file import Piece, read_pieces
from synth.bodies.orientation import area_vectors, body_axes, surface_samples
from synth.bodies.remesh import fit_budget, indexed, sort_solids
from synth.bodies.species import Mark, Species
from synth.bodies.template import Template
from tracking.errors import ShoalError

# What a mesh does not say is assumed: the colours of a bare one, its sheen, its tail's base.
_HEIGHTS = (0.2, 0.45, 0.7)
_COUNTERSHADING = np.array([(0.80, 0.80, 0.76), (0.60, 0.62, 0.58), (0.28, 0.30, 0.24)])
_SHEEN, _TAIL_BASE = 0.3, 0.82
_MOTTLING = Mark(kind="blotches", colour=(0.2, 0.2, 0.16), strength=0.15, cover=0.3, softness=0.5)
_THINNEST = 0.02  # width and height given to a flat cut-out, lengths
_BENT = 0.04  # a mesh whose midline strays further sideways, in lengths, is straightened
_COLOUR_SAMPLES = 60_000


def adopt(species: Species, density: int) -> Template:
    """The template of a species that has a mesh, with a texture `density` texels wide."""
    assert species.mesh is not None
    pieces = _at_rest(read_pieces(species.mesh), species)
    corners, image = _one_texture(pieces, density)
    corners, sheet = fit_budget(*sort_solids(corners))
    # One channel is a solid's sheen and a sheet's opacity: each has its own copy of the image.
    uses = np.unique(sheet)
    texture = np.vstack([np.insert(image, 3, 255 * (1 if s else _SHEEN), axis=2) for s in uses])
    if len(uses) == 2:
        corners[..., 4] = (corners[..., 4] + sheet[:, None]) / 2
    points, faces = indexed(corners)
    skin = Skin(faces, sheet, points[:, 3:].astype(np.float32), texture)
    return Template(_shape(points[:, :3], corners, species.head), skin, [_mottling(texture)])


def _at_rest(pieces: list[Piece], species: Species) -> list[Piece]:
    """The pieces in body coordinates: along from 0 to 1, and the head point on the spine."""
    corners = np.concatenate([piece.corners for piece in pieces])
    origin, extent = corners[0, 0], np.ptp(corners, axis=(0, 1)).max()
    corners = (corners - origin) / (extent or 1)
    if not np.linalg.norm(area_vectors(corners), axis=1).sum() > 1e-6:
        raise ShoalError(f"{species.mesh} has no area. Export the animal's surface, and only that.")
    corners = corners @ body_axes(corners, species.forward, species.up).T
    start, length = corners[..., 0].min(), np.ptp(corners[..., 0])
    if length < 0.1:
        raise ShoalError(f"{species.mesh} is flat from snout to tail. Correct forward and up.")
    corners = (corners - (start, 0, 0)) / length
    along, right, height = surface_samples(corners)[0].T
    midline = np.polynomial.Polynomial.fit(along, right, 4)
    bend = midline(corners[..., 0])
    corners[..., 1] -= bend if np.ptp(bend) > _BENT else right.mean()
    at_head = height[_nearest(along, species.head)]
    corners[..., 2] -= (at_head.min() + at_head.max()) / 2
    parts = np.split(corners, np.cumsum([len(piece.corners) for piece in pieces])[:-1])
    return [replace(piece, corners=part) for piece, part in zip(pieces, parts, strict=True)]


def _nearest(along: np.ndarray, place: float) -> np.ndarray:
    """The samples that make up a thin slice across the body."""
    return np.argsort(np.abs(along - place))[: len(along) // 40]


def _one_texture(pieces: list[Piece], width: int) -> tuple[np.ndarray, np.ndarray]:
    """(F, 3, 5) corners with their places in one RGB image, which stacks those of the pieces."""
    layers = [_textured(piece, width) for piece in pieces if piece.image is not None]
    if bare := [piece for piece in pieces if piece.image is None]:
        layers.append(_painted(bare, width))
    images = {image.tobytes(): image for _, image in layers}  # pieces often share a material
    height = max(width // int(np.sqrt(len(images))), 8)
    for corners, image in layers:
        inset = (0.5 + corners[..., 4] * (height - 1)) / height
        corners[..., 4] = (list(images).index(image.tobytes()) + inset) / len(images)
    stack = [np.asarray(Image.fromarray(one).resize((width, height))) for one in images.values()]
    return np.concatenate([corners for corners, _ in layers]), np.vstack(stack)


def _textured(piece: Piece, width: int) -> tuple[np.ndarray, np.ndarray]:
    assert piece.image is not None and piece.uv is not None
    image = np.asarray(piece.image.resize((width, width)))
    if piece.colours is not None:
        image = (image * piece.colours[0, 0]).astype(np.uint8)
    middle = piece.uv.mean(axis=1, keepdims=True)
    uv = piece.uv - np.floor(middle) * (middle != 1)  # the image repeats
    return np.concatenate([piece.corners, uv.clip(0, 1)], axis=2), image


def _painted(pieces: list[Piece], width: int) -> tuple[np.ndarray, np.ndarray]:
    """Colours of corners, or else countershading, baked into a view of each flank."""
    corners = np.concatenate([piece.corners for piece in pieces])
    low, span = corners[..., 2].min(), max(np.ptp(corners[..., 2]), _THINNEST)
    colours = np.concatenate(
        [
            _countershaded((p.corners[..., 2] - low) / span) if p.colours is None else p.colours
            for p in pieces
        ]
    )
    is_right = area_vectors(corners)[:, 1:2] > 0
    v = (0.02 + 0.96 * (corners[..., 2] - low) / span + is_right) / 2
    corners = np.concatenate([corners, corners[..., :1], v[..., None]], axis=2)
    samples = surface_samples(np.concatenate([corners, colours], axis=2), _COLOUR_SAMPLES)[0]
    side = min(width, 256)
    texels = (np.stack(np.meshgrid(np.arange(side), np.arange(side)), axis=-1) + 0.5) / side
    nearest = KDTree(samples[:, 3:5]).query(texels, eps=0.5)[1]
    return corners, np.rint(255 * samples[nearest, 5:]).astype(np.uint8)


def _countershaded(height: np.ndarray) -> np.ndarray:
    return np.stack([np.interp(height, _HEIGHTS, values) for values in _COUNTERSHADING.T], axis=-1)


def _shape(points: np.ndarray, corners: np.ndarray, head: float) -> Shape:
    vertices = np.zeros((len(points), 3, 3))
    vertices[:, 0] = points
    along, right, height = surface_samples(corners)[0].T[:3]
    half_width = np.percentile(np.abs(right), 95)  # paired fins reach further, but have little area
    trunk = height[np.abs(right) >= 0.2 * half_width]  # and the other fins are thin
    eye = np.abs(right[_nearest(along, head)]).max()
    width, depth = max(2 * half_width, _THINNEST), max(np.ptp(trunk), _THINNEST)
    return Shape(vertices, landmarks(head, eye, max(_TAIL_BASE, head)), float(width), float(depth))


def _mottling(texture: np.ndarray) -> MarkingLayer:
    """Faint blotches over the whole texture, which make each individual's skin its own."""
    height, width = texture.shape[:2]
    index = np.arange(height * width)
    points = np.stack([index % width, index // width, 0 * index], axis=1) / width
    weight = np.full(len(index), _MOTTLING.strength, np.float32)
    return MarkingLayer(_MOTTLING, index, points, weight, np.zeros_like(weight))
