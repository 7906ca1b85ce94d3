"""The mesh in body lengths, base texture and marking layers of a species, built once."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from synth.bodies.anatomy import body_parts, eye_centre, flank
from synth.bodies.atlas import assemble
from synth.bodies.body import Shape, landmarks
from synth.bodies.markings import MarkingLayer, lay_out
from synth.bodies.mesh import Skin
from synth.bodies.pigment import ground_colours
from synth.bodies.skin_relief import relief
from synth.bodies.species import Species


@dataclass(frozen=True, eq=False)
class Template:
    """A shape, its unmarked skin, and the marks that each individual adds to it.

    `relief` is (H × W, 4) float32 factors on the marked skin: scales and the folds of the head.
    """

    shape: Shape
    skin: Skin
    layers: list[MarkingLayer]
    relief: np.ndarray | None = None


@lru_cache(maxsize=8)
def build_template(species: Species, density: float, contrast: float) -> Template:
    """The template of a species that has a trunk, with `density` texels along its length.

    `contrast` is that of the stripes on its fins.
    """
    trunk = species.trunk
    assert trunk is not None
    parts = body_parts(species)
    atlas = assemble(parts, density)
    if species.eyes:
        head, (eye, rise) = species.eyes.along, eye_centre(species.eyes, trunk)
    else:
        head, eye, rise = species.head, float(flank(trunk, np.array(species.head), np.array(0))), 0
    core = parts[0].points[:, :, 0]
    shape = Shape(
        atlas.vertices,
        landmarks(head, eye, trunk.outline[-1][0], rise),
        width=float(np.ptp(core[..., 1])),
        height=float(np.ptp(core[..., 2])),
    )
    texture = np.rint(255 * ground_colours(atlas, trunk, contrast)).astype(np.uint8)
    skin = Skin(atlas.faces, atlas.sheet, atlas.uv, texture.reshape(*atlas.size, 4), trunk.silver)
    return Template(shape, skin, lay_out(species.marks, atlas, trunk), relief(atlas, species))
