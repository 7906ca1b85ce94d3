"""Drawing a species of fish: a family by its weight, proportions within the family's ranges, a
colour scheme, and a gait that suits the body. Lengths are in centimetres."""

import tomllib
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from synth.bodies.colour_schemes import draw_colouration, weighted_choice
from synth.bodies.fish_builder import Table, fish_tables
from synth.bodies.morphometrics import MedianFin, Morphometrics
from synth.bodies.species import Species
from synth.habitats.catalogue import habitat_colours
from synth.resources import ASSETS
from synth.scene.animals import Group
from synth.scene.base import Colour
from synth.scene.scene import Scene
from synth.streams import random_stream

_FAMILIES = ASSETS / "species" / "random" / "families.toml"
_FINEST, _COARSEST, _GROUP_TEXTURE = 320, 72, 460  # texels along one fish, and as for a whole group
_ROOM = (0.2, 0.2, 0.4)  # the longest that a drawn length is, as shares of the water's sides
_STRIDE = 0.6  # lengths that a cruising fish advances in a tail beat (Videler 1993, rounded)
_GAIT_LENGTH = 20.0  # cm; the length for which the families' speeds and rates are given


def species_for_group(scene: Scene, name: str, group: Group) -> Species:
    """The random species of the group `name`, which is "" for the main one."""
    longest = float(np.min(np.ptp(scene.bounds, axis=0) * _ROOM))
    rng = random_stream(scene.seed, "species", name)
    return draw_species(rng, group, habitat_colours(scene), longest)


def draw_species(
    rng: np.random.Generator, group: Group, palette: Sequence[Colour] = (), longest: float = np.inf
) -> Species:
    """A species for `group`, whose camouflage would take the colours of `palette`.

    Unless the group gives a length, it is a usual one for the family, but at most `longest`. The
    skin is coarser in a larger group, so that all groups cost about the same to paint.
    """
    tag, (shape_rng, colour_rng, gait_rng) = rng.integers(16**4), rng.spawn(3)
    common, families = _families()
    weights = {n: f["weight"] for n, f in families.items() if group.body_plan in (None, f["plan"])}
    name = weighted_choice(shape_rng, weights)
    family = common | families[name]
    body = _drawn(shape_rng, common["body"] | family["body"])
    for row in ("dorsal", "anal"):
        body[row] = tuple(MedianFin(*_drawn_row(shape_rng, fin)) for fin in family[row])
    scheme = weighted_choice(colour_rng, family["colours"])
    colours = draw_colouration(colour_rng, group.colour_scheme or scheme, palette, family["skin"])
    colours.trunk |= _drawn(shape_rng, family["trunk"])
    usual = float(np.exp(gait_rng.uniform(*np.log(family["length"]))))
    length = group.length or min(usual, longest)
    values = {
        "name": f"{name}-{tag:04x}",
        "texture": int(np.clip(_GROUP_TEXTURE / np.sqrt(max(group.count, 1)), _COARSEST, _FINEST)),
        "spread": {"length": gait_rng.uniform(0.06, 0.18), "girth": 0.04, "tint": 0.09},
        "gait": _gait(_drawn(gait_rng, common["gait"] | family["gait"]), length),
    }
    values = plain_values(values | fish_tables(Morphometrics(**body), colours))
    return Species.model_validate(values | {"length": float(f"{length:.4g}")})


def plain_values(value: Any) -> Any:
    """Tables with lists for arrays, and with numbers rounded as a person would write them."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain_values(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_values(item) for item in value]
    return round(value, 4) if isinstance(value, float) else value


@cache
def _families() -> tuple[Table, dict[str, Table]]:
    """What all families share unless they say otherwise, and the families by name."""
    families = tomllib.loads(_FAMILIES.read_text(encoding="utf-8"))
    return families.pop("common"), families


def _drawn(rng: np.random.Generator, table: Table) -> Table:
    return dict(zip(table, _drawn_row(rng, list(table.values())), strict=True))


def _drawn_row(rng: np.random.Generator, values: list) -> list:
    """Each list of names replaced by one of them, and each pair of numbers by one between them."""

    def drawn(options: list) -> str | float:
        is_choice = isinstance(options[0], str)
        return options[rng.integers(len(options))] if is_choice else rng.uniform(*options)

    return [drawn(value) if isinstance(value, list) else value for value in values]


def _gait(gait: Table, length: float) -> Table:
    """The gait at another size: in lengths, speeds and rates fall with the root of the length."""
    factor = float(np.clip(np.sqrt(_GAIT_LENGTH / length), 0.25, 3))
    scaled = {
        key: gait[key] * factor for key in ("speed", "escape_speed", "burst_rate", "turn_rate")
    }
    beat_rate = factor + scaled["speed"] / _STRIDE
    return gait | scaled | {"coast_time": gait["coast_time"] / factor, "beat_rate": beat_rate}
