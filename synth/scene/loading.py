"""From a preset's name or a file, and overrides, to a valid scene."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from synth.scene.backdrops import with_drawn_backdrop
from synth.scene.keys import Key, dotted, parse_key, types_at
from synth.scene.layers import Layer, check_nesting, read_layers
from synth.scene.messages import explain, unknown_key
from synth.scene.random_ranges import Draw, merge
from synth.scene.scene import Scene
from tracking.errors import ShoalError, suggest

_SETTING = "Setting "
_OTHER_PLACE = {"tank": "sea", "sea": "tank"}
_OUT_OF_BOUNDS = ("value_error", "greater_than", "less_than")  # how pydantic's types of error start


class InfeasibleSceneError(ShoalError):
    """A scene whose values do not fit together, though another draw's may.

    Attributes:
        cost: The work that it took to find out, in draws that fail at once.
    """

    cost = 1


def load_scene(
    scene: str | Path, overrides: Mapping[str, Any] | None = None, *, seed: int | None = None
) -> Scene:
    """Load a preset by name, a TOML file, or the scene recorded in a sequence.json.

    Args:
        scene: The name or the path.
        overrides: Values by dotted key, such as `{"fish.count": 10}`. None removes a key.
        seed: Replaces the scene's own. Ranges and choices are drawn from it.
    """
    return load_recipe(scene, overrides).draw(seed)


def with_overrides(scene: Scene, overrides: Mapping[str, Any]) -> Scene:
    """A copy of `scene` with values replaced by dotted key, and validated again."""
    return load_recipe(scene, overrides).draw()


def load_recipe(
    scene: "str | Path | Scene", overrides: Mapping[str, Any] | None = None
) -> "Recipe":
    """As `load_scene`, but with the ranges and choices still to be drawn."""
    if isinstance(scene, Scene):
        layers = [Layer("The scene", scene.model_dump(mode="json"))]
    else:
        layers = read_layers(scene)
    layers += [_override(name, value) for name, value in (overrides or {}).items()]
    return Recipe(tuple(layers))


@dataclass(frozen=True)
class Recipe:
    """A family of scenes, one for each seed. Later layers win."""

    layers: tuple[Layer, ...]

    @property
    def seed(self) -> int:
        """The recipe's own seed."""
        return _seed(self.layers)

    def draw(self, seed: int | None = None) -> Scene:
        """The scene for `seed`, or for the recipe's own seed."""
        layers = self.layers if seed is None else (*self.layers, _override("seed", seed))
        seed = _seed(layers)
        draws = [Draw(layer, seed) for layer in layers]
        values: dict[str, Any] = {}
        for draw in draws:
            values = _lay_over(values, draw)
        try:
            return with_drawn_backdrop(Scene.model_validate(_without_none(values)))
        except ValidationError as failure:
            key, problem = explain(failure)
            place = _blame(draws, key)
            named = place.startswith(_SETTING) and problem.startswith(place[len(_SETTING) :])
            kinds = {error["type"] for error in failure.errors()}
            drawn = "extra_forbidden" not in kinds and any(
                k.startswith(_OUT_OF_BOUNDS) for k in kinds
            )
            given = any(each.key == key and isinstance(each.value, int | float) for each in layers)
            hopeless = given and named and "value_error" not in kinds  # whatever else is drawn
            error = InfeasibleSceneError if drawn and not hopeless else ShoalError
            raise error(problem if named else f"{place}: {problem}") from None

    def fixes_frames(self) -> bool:
        """Whether the number of frames was chosen for the replay, and not by a scene under it."""
        for layer in reversed(self.layers):
            values = layer.value if isinstance(layer.value, dict) and not layer.key else {}
            if "frames" in values:
                return True
            if "behaviour" in values or layer.key == ("behaviour", "replay"):
                break
        return any(layer.key == ("frames",) for layer in self.layers)


def _override(name: str, value: Any) -> Layer:
    source = _SETTING + name[:80]
    check_nesting(value, source, tuple(name.split(".")))
    key = parse_key(name)
    for length in range(1, len(key) + 1):
        if not types_at(key[:length]):
            raise ShoalError(f"{source}: {unknown_key(key[:length])}")
    return Layer(source, value, key)


def _seed(layers: tuple[Layer, ...]) -> int:
    """The last seed given, which must be known before anything is drawn."""
    for layer in reversed(layers):
        values = {"seed": layer.value} if layer.key == ("seed",) else layer.value
        if layer.key in ((), ("seed",)) and (seed := values.get("seed")) is not None:
            if isinstance(seed, bool) or not hasattr(seed, "__index__") or seed < 0:
                place = layer.place(("seed",))
                raise ShoalError(f"{place}: seed must be a whole number from 0, not {seed!r:.60}.")
            return int(seed)
    return 0


def _lay_over(values: dict[str, Any], draw: Draw) -> dict[str, Any]:
    drawn = draw.values()
    if draw.layer.key:
        return _set(values, draw.layer, drawn)
    if not isinstance(drawn, dict):
        raise ShoalError(f"{draw.layer.source}: a choice at the top must be among tables.")
    # A file that moves its base from a tank to the sea need not remove the tank.
    left = {other for place, other in _OTHER_PLACE.items() if drawn.get(place) is not None}
    return merge({name: value for name, value in values.items() if name not in left}, drawn)


def _set(under: Any, layer: Layer, value: Any, depth: int = 0) -> Any:
    """`under`, with `value` at the rest of the layer's key."""
    if depth == len(layer.key):
        return merge(under, value)
    part, outer = layer.key[depth], layer.key[:depth]
    if isinstance(part, int):
        if not isinstance(under, list) or part >= len(under):
            raise ShoalError(
                f"{layer.source}: the scene gives no entry {part} of {dotted(outer)} (they count "
                "from 0). Set the whole list."
            )
        return [*under[:part], _set(under[part], layer, value, depth + 1), *under[part + 1 :]]
    table = under if isinstance(under, dict) else {}
    if not outer and table.get(_OTHER_PLACE.get(part)) is not None and len(layer.key) > 1:
        raise InfeasibleSceneError(  # a recipe may draw tanks as well as seas
            f"{layer.source}: this scene has a {_OTHER_PLACE[part]} and no {part}."
        )
    if outer == ("cameras",) and table and part not in table and not _makes_camera(layer):
        raise ShoalError(f"{layer.source}: there is no camera '{part}'. {suggest(part, table)}")
    return table | {part: _set(table.get(part), layer, value, depth + 1)}


def _makes_camera(layer: Layer) -> bool:
    """Whether a setting can be the start of a new camera, and so is no misspelt name."""
    return layer.value not in (None, "none") and layer.key[2:] in ((), ("position",), ("look_at",))


def _without_none(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_none(item) for name, item in value.items() if item is not None}
    return [_without_none(item) for item in value] if isinstance(value, list) else value


def _blame(draws: list[Draw], key: Key) -> str:
    """Where `key` was last written, or else the nearest table around it."""
    for length in range(len(key), -1, -1):
        for draw in reversed(draws):
            if key[:length] in draw.origins:
                return draw.layer.place(draw.origins[key[:length]])
            if length and draw.layer.key[:length] == key[:length]:
                return draw.layer.source
    return draws[0].layer.source
