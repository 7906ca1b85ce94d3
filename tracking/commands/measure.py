"""`shoal measure`."""

from pathlib import Path
from typing import Annotated

from tracking.commands.options import (
    Depth,
    KnownDistance,
    OutFolder,
    Overwrite,
    argument,
    known_distance,
    option,
)


def measure(
    result: Annotated[Path, argument("RESULT", "A tracking result, or a sequence for its truth.")],
    out: OutFolder,
    bin: Annotated[float, option("SECONDS", "The length of a time bin.")] = 60.0,
    scale: KnownDistance = None,
    depth: Depth = None,
    rig: Annotated[
        str | None, option("RIG", "Calibration, in place of the result's own.", "--rig")
    ] = None,
    zones: Annotated[
        Path | None, option("FILE", "Shapes as for --arenas: in pixels, or for 3D tracks in cm.")
    ] = None,
    wall: Annotated[
        float | None,
        option("DISTANCE", "Nearer than this is near the wall. Default: 15% of the width."),
    ] = None,
    rest: Annotated[
        float, option("SPEED", "Slower than this is rest, in body lengths a second.")
    ] = 0.25,
    overwrite: Overwrite = False,
) -> None:
    """Tabulate each fish's distance, speed, rest, places and neighbours, in bins of time.

    Example: shoal measure result --bin 10 --scale 640,20 --out measured
    """
    known = known_distance(scale)

    from tracking import measure_pipeline

    totals = measure_pipeline.measure(
        result,
        out,
        bin=bin,
        scale=known,
        depth=depth,
        rig=rig,
        zones=zones,
        wall=wall,
        rest=rest,
        overwrite=overwrite,
    )["totals"]
    print(
        f"{len(totals)} tracks, median speed {totals['speed'].median():.3g} {totals['unit'][0]}/s"
    )
    print(f"Report: {out / 'report.html'}")
