"""`shoal scenes`."""

from typing import Annotated

import typer

from tracking.errors import ShoalError, suggest


def scenes(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A preset to print.")] = None,
) -> None:
    """List the preset scenes, or print one to copy and edit.

    Example: shoal scenes zebrafish-tank > my-tank.toml
    """
    from synth.scene.layers import presets, read_layers

    known = presets()
    if name is None:
        width = max(map(len, known))
        for preset in known:
            print(f"{preset:<{width}}  {read_layers(preset)[-1].value.get('description', '')}")
    elif name in known:
        typer.echo(known[name].read_bytes(), nl=False)
    else:
        raise ShoalError(f"There is no preset '{name}'. {suggest(name, known)}")
