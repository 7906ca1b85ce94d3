"""A user's mesh as a species: oriented, scaled to unit length, remeshed and given one texture."""

from dataclasses import replace

import numpy as np

from synth.bodies.body import Shape, landmarks
from synth.bodies.markings import MarkingLayer
from synth.bodies.material import Piece
from synth.bodies.mesh import Skin
from synth.bodies.mesh_file import read_pieces
from synth.bodies.orientation import area_vectors, body_axes, surface_samples
from synth.bodies.remesh import cut_out, fit_budget, indexed, sort_solids, texel_at
from synth.bodies.species import Mark, Species
from synth.bodies.template import Template
from synth.bodies.texture_baking import THINNEST, one_texture, unwrapped
from tracking.errors import ShoalError

# What a mesh does not say is assumed: its sheen, and its tail's base.
_SHEEN, _TAIL_BASE = 0.3, 0.82
_MOTTLING = Mark(kind="blotches", colour=(0.2, 0.2, 0.16), strength=0.15, cover=0.3, softness=0.5)
_BENT = 0.04  # a mesh whose midline strays further sideways, in lengths, is straightened
_OPAQUE = 230  # of 255; a face of a solid with less alpha is drawn as a sheet


def import_template(species: Species, density: int) -> Template:
    """The template of a species that has a mesh, with a texture `density` texels wide."""
    assert species.mesh is not None
    pieces = _at_rest(read_pieces(species.mesh), species, density)
    corners, image = one_texture(pieces, density)
    corners, sheet = fit_budget(*sort_solids(corners))
    corners, source = cut_out(corners, image[..., 3])
    if not len(corners):
        raise _invisible(species)
    x, y = texel_at(corners[..., 3:].mean(axis=1), image).T
    sheet = sheet[source] | (image[y, x, 3] < _OPAQUE)
    # One channel is a solid's sheen and a sheet's opacity: each has its own copy of the image.
    uses = np.unique(sheet)
    shiny = np.insert(image[..., :3], 3, 255 * _SHEEN, axis=2)
    texture = np.vstack([image if is_sheet else shiny for is_sheet in uses])
    if len(uses) == 2:
        corners[..., 4] = (corners[..., 4] + sheet[:, None]) / 2
    points, faces = indexed(corners)
    skin = Skin(faces, sheet, points[:, 3:].astype(np.float32), texture)
    return Template(_shape(points[:, :3], corners, species.head), skin, [_mottling(texture)])


def _at_rest(pieces: list[Piece], species: Species, density: int) -> list[Piece]:
    """The pieces in body coordinates: along from 0 to 1, and the head point on the spine.

    Only what is visible is measured.
    """
    visible = [_visible(piece, density) for piece in pieces]
    seen = slice(sum(map(len, visible)))
    if not seen.stop:
        raise _invisible(species)
    corners = np.concatenate(visible + [piece.corners for piece in pieces])
    origin, extent = corners[0, 0], np.ptp(corners[seen], axis=(0, 1)).max()
    corners = (corners - origin) / (extent or 1)
    if not np.linalg.norm(area_vectors(corners[seen]), axis=1).sum() > 1e-6:
        raise ShoalError(f"{species.mesh} has no area. Export the animal's surface, and only that.")
    corners = corners @ body_axes(corners[seen], species.forward, species.up).T
    start, length = corners[seen, :, 0].min(), np.ptp(corners[seen, :, 0])
    if length < 0.1:
        raise ShoalError(f"{species.mesh} is flat from snout to tail. Correct forward and up.")
    corners = (corners - (start, 0, 0)) / length
    along, right, height = surface_samples(corners[seen])[0].T
    midline = np.polynomial.Polynomial.fit(along, right, 4)
    bend = midline(corners[..., 0])
    corners[..., 1] -= bend if np.ptp(bend[seen]) > _BENT else right.mean()
    at_head = height[_nearest(along, species.head)]
    corners[..., 2] -= (at_head.min() + at_head.max()) / 2
    parts = np.split(corners[seen.stop :], np.cumsum([len(piece.corners) for piece in pieces])[:-1])
    return [replace(piece, corners=part) for piece, part in zip(pieces, parts, strict=True)]


def _visible(piece: Piece, density: int) -> np.ndarray:
    """(F, 3, 3) the triangles that the alpha of a piece's image leaves."""
    if piece.image is None or np.asarray(piece.image.getchannel("A")).min() == 255:
        return piece.corners
    corners, image = unwrapped(piece, density)
    return cut_out(corners, image[..., 3])[0][..., :3]


def _invisible(species: Species) -> ShoalError:
    return ShoalError(f"{species.mesh} is transparent all over. Correct its material's alpha.")


def _nearest(along: np.ndarray, place: float) -> np.ndarray:
    """The samples that make up a thin slice across the body."""
    return np.argsort(np.abs(along - place))[: len(along) // 40]


def _shape(points: np.ndarray, corners: np.ndarray, head: float) -> Shape:
    vertices = np.zeros((len(points), 3, 3))
    vertices[:, 0] = points
    along, right, height = surface_samples(corners)[0].T[:3]
    half_width = np.percentile(np.abs(right), 95)  # paired fins reach further, but have little area
    trunk = height[np.abs(right) >= 0.2 * half_width]  # and the other fins are thin
    eye = np.abs(right[_nearest(along, head)]).max()
    width, depth = max(2 * half_width, THINNEST), max(np.ptp(trunk), THINNEST)
    return Shape(vertices, landmarks(head, eye, max(_TAIL_BASE, head)), float(width), float(depth))


def _mottling(texture: np.ndarray) -> MarkingLayer:
    """Faint blotches over the whole texture, which make each individual's skin its own."""
    height, width = texture.shape[:2]
    index = np.arange(height * width)
    points = np.stack([index % width, index // width, 0 * index], axis=1) / width
    weight = np.full(len(index), _MOTTLING.strength, np.float32)
    return MarkingLayer(_MOTTLING, index, points, weight, np.zeros_like(weight))
