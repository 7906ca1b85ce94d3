"""`shoal photos`."""

from typing import Annotated

import typer

from synth.commands.scene_options import Workers
from tracking.commands.options import OutFolder, Overwrite, argument, option


def photos(
    species: Annotated[
        str, argument("SPECIES", "Such as sunfish or zebrafish, or a species file.")
    ],
    out: OutFolder,
    identities: Annotated[
        int, option("N", "How many. Each flank of an animal counts as one.")
    ] = 80,
    encounters: Annotated[
        int, option("N", "Meetings with each, in other water, light and pose.")
    ] = 3,
    shots: Annotated[int, option("N", "Photos in each encounter.")] = 1,
    seed: Annotated[int, option("N", "Decides all that is random.")] = 0,
    masks: Annotated[bool, typer.Option("--masks", help="Write a mask for each photo.")] = False,
    uv: Annotated[bool, typer.Option("--uv", help="Write each pixel's place on the skin.")] = False,
    study: Annotated[
        list[str] | None, option("METHOD", "Score this method of `shoal reid`. Repeatable.")
    ] = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
) -> None:
    """Render photos of known individuals, to test re-identification on.

    Each encounter has its own angle, distance, light, turbidity and pattern
    contrast. Species under 20 cm are photographed in a tank, and larger ones
    over one seabed. Shots of one encounter are near-duplicates, so split by
    encounter. Patterns are procedural, with no scars, growth, parasites or
    animals in front.

    --study adds report.html, with accuracy against angle and turbidity, and
    pairs.csv, in which true correspondence on the skin scores every keypoint
    match.

    Example: shoal photos sunfish --out sunfish --identities 20 --study default
    """
    from synth.studies.reid.photo_set import photo_set

    table = photo_set(
        species,
        out,
        identities=identities,
        encounters=encounters,
        shots=shots,
        seed=seed,
        masks=masks,
        uv=uv,
        study=study or (),
        workers=workers,
        overwrite=overwrite,
    )
    print(f"Wrote {len(table)} photos of {identities} identities to {out}")
