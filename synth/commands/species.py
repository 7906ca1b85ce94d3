"""`shoal species`."""

from pathlib import Path
from typing import Annotated

import typer

from synth.commands import scene_options as options
from tracking.commands.options import Overwrite
from tracking.errors import ShoalError, suggest

# A species that is named without a scene is put alone into water that does not limit its length.
_SCENE = "brackish"
_ALONE = {"fish.count": 1, "fish.length": None, "animals": None, "sea.low": (-2000, -2000, 0)}


def species(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME|SCENE]", help="A built-in species, random, or a scene or sequence."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="TOML", help="Save it, and do not print it.")
    ] = None,
    group: Annotated[
        str, typer.Option("--group", metavar="NAME", help="Which of a scene's groups of animals.")
    ] = "fish",
    seed: options.Seed = None,
    settings: options.Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """List the built-in species, or give one as a file to keep and edit.

    A sequence gives the random species that it was made with.

    Example: shoal species random --seed 7 --set fish.body_plan=deep --out mine.toml
    """
    from synth.bodies.catalogue import RANDOM, load_species, species_in, species_names
    from synth.bodies.species_file import save_species, species_text
    from synth.scene.layers import presets
    from synth.scene.loading import load_scene

    if source is None:
        if out is not None:
            raise ShoalError("Name the species to save, as in: shoal species random --out a.toml")
        for name in species_names():
            known = load_species(name)
            print(f"{name:<12} {known.category:<11} {known.length:g} cm")
        print(f"{RANDOM:<12} a fish drawn from the seed")
        return
    overrides, names = options.scene_overrides(settings, seed=seed), [*species_names(), RANDOM]
    if source in names:
        source, overrides = _SCENE, _ALONE | {"fish.species": source} | overrides
    elif source.isidentifier() and source not in presets() and not Path(source).exists():
        hint = suggest(source, [*names, *presets()])
        raise ShoalError(f"'{source[:80]}' is no species, preset or file. {hint}")
    scene = load_scene(source, overrides)
    groups = dict(zip(["fish", *scene.animals], species_in(scene), strict=True))
    if group not in groups:
        raise ShoalError(f"The scene has no group '{group[:80]}'. {suggest(group, groups)}")
    if out is None:
        typer.echo(species_text(groups[group]).encode(), nl=False)
    elif out.suffix.lower() != ".toml":
        raise ShoalError(f"{out}: the name of a species file ends in .toml. Rename it.")
    else:
        save_species(groups[group], out, overwrite=overwrite)
        print(f"Wrote {out}")
