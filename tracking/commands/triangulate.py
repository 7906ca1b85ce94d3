"""`shoal triangulate`: points in cm from the pixels of two or more calibrated cameras."""

from pathlib import Path
from typing import Annotated

from tracking.commands.options import Overwrite, argument, named_paths, option
from tracking.errors import collected_warnings


def triangulate(
    rig: Annotated[Path, argument("RIG", "A rig.json, or a folder with one or 3D-ZeF's files.")],
    points: Annotated[
        list[str], option("CAMERA=CSV", "A camera's frame,id,x,y. Give two or more.")
    ],
    out: Annotated[Path, option("CSV", "File for frame,id,x,y,z,error_px.")],
    more: Annotated[
        list[str] | None, argument("[CAMERA=CSV]...", "Further cameras after one --points.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Turn pixels that share a frame and an id into points in the water, in centimetres.

    Any warnings are also written beside the output, as NAME.warnings.json.

    Example: shoal triangulate rig.json --points top=top.csv --points front=front.csv --out 3d.csv
    """
    paths = named_paths([*points, *(more or [])], "--points")

    import numpy as np

    from tracking.formats.points import read_points, write_triangulated
    from tracking.formats.rig import read_rig
    from tracking.geometry import triangulation

    with collected_warnings() as issued:
        calibrated = read_rig(rig)
        keys, pixels = read_points(paths, calibrated.cameras)
        found, errors = triangulation.triangulate(calibrated, pixels)
        triangulation.check_reprojection(calibrated, errors)
        count = write_triangulated(keys, found, errors, out, issued, overwrite=overwrite)
    print(
        f"Wrote {count} points to {out}; median reprojection error {np.nanmedian(errors):.2f} px."
    )
