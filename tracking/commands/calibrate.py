"""`shoal calibrate intrinsics` and `shoal calibrate rig`."""

from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tracking.commands.options import AsJson, OutFolder, Overwrite, named_paths, print_json
from tracking.errors import ShoalError, ShoalWarning, collected_warnings, warn
from tracking.output import output_folder

if TYPE_CHECKING:
    from tracking.calibration.rig_files import RigFiles


class LensModel(StrEnum):
    auto = "auto"
    pinhole = "pinhole"
    fisheye = "fisheye"


class RigFormat(StrEnum):
    opencv = "opencv"
    zef = "3d-zef"


def _option(metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


_BOARD = "Inner corners across and down, as in 9x6; of a ChArUco board, squares."
_SQUARE = "Side of one square."
_CHARUCO = "Marker dictionary of a ChArUco board, as in 5x5_100."
_MARKER = "Side of a ChArUco marker; 3/4 of a square if left out."
_MARK, _REFINE = "To mark corners", "To refine"


def intrinsics(
    images: Annotated[
        list[Path], typer.Argument(metavar="IMAGES", help="Photos, a folder of them, or a video.")
    ],
    board: Annotated[str, _option("AxB", _BOARD)],
    square: Annotated[float, _option("CM", _SQUARE)],
    charuco: Annotated[str | None, _option("NAME", _CHARUCO)] = None,
    marker: Annotated[float | None, _option("CM", _MARKER)] = None,
    model: Annotated[
        LensModel, typer.Option(help="The lens model; auto takes the one that the views support.")
    ] = LensModel.auto,
    out: Annotated[Path | None, _option("DIR", "Folder for lens.json, .yml and a report.")] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Calibrate one camera's lens from views of a board in air.

    At most 100 pictures are read, evenly spread, of a board of up to 60 corners
    a side. Views that repeat a pose, or fit three times worse than the median,
    are rejected and listed. A pinhole gets five distortion coefficients: four
    if five would fold back inside the image, and eight if they fit a tenth
    better. With ten or more tilted views of up to 120 corners, the corners'
    places on the board are estimated too, since printers and backings are
    imperfect. Warnings name few views, parallel boards, poor coverage and an
    uncertain focal length.

    Example: shoal calibrate intrinsics photos --board 9x6 --square 2.5 --out top-lens
    """
    from tracking.calibration.boards import parse_board
    from tracking.calibration.intrinsics import fit_lens
    from tracking.calibration.recordings import board_views, open_pictures
    from tracking.formats.lens import write_lens

    with (
        output_folder(out, "lens", overwrite=overwrite) if out else nullcontext() as folder,
        collected_warnings() as issued,
    ):
        pattern, footage = parse_board(board, square, charuco, marker), open_pictures(images)
        forced = None if model == LensModel.auto else model.value
        fit = fit_lens(board_views(footage, pattern), pattern, footage.size, forced)
        for message in fit.warnings:
            warn(message)
        warnings = [str(warning) for warning in issued]
        summary = fit.summary() | {"warnings": warnings}
        if folder is not None:
            from tracking.reports.calibration import write_lens_report

            write_lens(summary, folder)
            write_lens_report(fit, footage.path.resolve().name, warnings, folder / "report.html")
    if as_json:
        print_json({"model": fit.lens.model, **summary})
        return
    print(f"A {fit.lens.model} lens:")
    for term, value, interval in fit.estimates().itertuples(index=False):
        print(f"{term} {value:12.4f} ± {interval:.4f}")
    print(f"RMS {fit.rms:.3f} px in {len(fit.corners)} views, covering {fit.coverage:.0%}.")
    for name, reason in fit.rejected.items():
        print(f"Rejected {name}: {reason}.")
    print(f"Wrote {out}." if out else "Add --out DIR to keep the lens.")


def rig(
    out: OutFolder,
    start: Annotated[
        Path | None, typer.Argument(metavar="[START]", help="A corners.json, or a RIG to refine.")
    ] = None,
    lens: Annotated[
        list[str] | None,
        _option("CAMERA=PATH", "Each camera's lens. PATH:fisheye or PATH:pinhole says its model."),
    ] = None,
    image: Annotated[
        list[str] | None, _option("CAMERA=PATH", "A photo or video to mark, or to draw the fit on.")
    ] = None,
    tank: Annotated[
        str | None,
        _option(
            "WxLxD", "The water's width, length and depth, cm; if round, diameter x depth.", _MARK
        ),
    ] = None,
    glass: Annotated[float | None, _option("CM", "Thickness of the walls.", _MARK)] = None,
    wand: Annotated[
        list[str] | None, _option("CAMERA=PATH", "A wand's video, or its frame,id,x,y.", _REFINE)
    ] = None,
    wand_length: Annotated[
        float | None, _option("CM", "Between the balls' centres.", _REFINE)
    ] = None,
    balls: Annotated[
        str, _option("A,B", "Their colours; red,green if left out.", _REFINE)
    ] = "red,green",
    submerged: Annotated[
        list[str] | None,
        _option("CAMERA=PATH", "Photos or video of a board in the water.", _REFINE),
    ] = None,
    board: Annotated[str | None, _option("AxB", _BOARD, _REFINE)] = None,
    square: Annotated[float | None, _option("CM", _SQUARE, _REFINE)] = None,
    charuco: Annotated[str | None, _option("NAME", _CHARUCO, _REFINE)] = None,
    marker: Annotated[float | None, _option("CM", _MARKER, _REFINE)] = None,
    points: Annotated[
        list[str] | None, _option("CAMERA=CSV", "Tracked fish, as frame,id,x,y.", _REFINE)
    ] = None,
    also: Annotated[
        list[RigFormat] | None, typer.Option("--format", help="Write this too, beside rig.json.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Find where the cameras, the glass and the water are.

    With --tank, write a page on which to mark the tank's corners. Then run again with its file.

    A first fit leaves out a fifth of the frames, in blocks of time, to give the
    held-out error. The rig itself uses all frames, up to 500 of a wand.

    The 95% intervals combine the data with assumed standard deviations: 2 px
    for a click (or the marks' own scatter, if over 4 px), 0.3 mm for the tank's
    sizes and glass, 0.2° for the lean of its walls, 0.2 mm for the water level
    and 0.002 for its index. When START is a finished rig, the level gets 5 mm,
    and the cameras 2 mm and 0.5°. A lens gets the covariance in its lens.json,
    or else 1% in focal length and 0.5% of the width in its centre.

    --format 3d-zef needs the cameras top and front at flat faces. That format
    has no glass, so glass becomes the depth of water that bends rays as much.

    Example: shoal calibrate rig corners.json --lens top=top-lens --lens front=front-lens --out rig
    """
    from tracking.calibration.boards import parse_board
    from tracking.calibration.rig_files import RigFiles

    images = named_paths(image, "--image")
    if tank is not None or glass is not None:
        if start or tank is None or glass is None or len(images) < 2:
            raise ShoalError(
                "To mark corners, give --tank, --glass and an --image for each of two or more "
                "cameras, and no START. Afterwards the tank's measures are in corners.json."
            )
        return _mark(tank, glass, images, out, overwrite, as_json)
    with (
        output_folder(out, "calibration", overwrite=overwrite) as folder,
        collected_warnings() as issued,
    ):
        files = RigFiles(
            start,
            named_paths(lens, "--lens"),
            named_paths(wand, "--wand"),
            wand_length,
            balls,
            named_paths(submerged, "--submerged"),
            parse_board(board, square, charuco, marker) if board and square is not None else None,
            named_paths(points, "--points"),
        )
        summary = _calibrate(files, images, also or [], issued, folder)
    return print_json(summary) if as_json else _print_summary(summary, out)


def _mark(
    tank: str, glass: float, images: dict[str, Path], out: Path, overwrite: bool, as_json: bool
) -> None:
    from tracking.calibration.rig_files import first_frames
    from tracking.formats.corners import tank_from_options
    from tracking.reports.marking import write_marking_page

    with output_folder(out, "marking page", overwrite=overwrite) as folder:
        write_marking_page(
            tank_from_options(tank, glass), first_frames(images), folder / "mark.html"
        )
    if as_json:
        print_json({"page": str(out / "mark.html")})
    else:
        print(f"Open {out / 'mark.html'} in a browser, mark the corners, and save corners.json.")


def _calibrate(
    files: "RigFiles",
    images: dict[str, Path],
    also: list[RigFormat],
    issued: list[ShoalWarning],
    folder: Path,
) -> dict:
    from tracking.calibration.rig_files import calibrate_files, first_frames
    from tracking.formats.jsonfile import write_json
    from tracking.formats.rig import RIG_FILE, write_rig
    from tracking.formats.warnings_json import warnings_to_data
    from tracking.formats.zef_calibration import write_zef_calibration
    from tracking.reports.calibration import write_rig_report

    calibration = calibrate_files(files)
    summary = calibration.summary()
    write_rig(calibration.rig, folder / RIG_FILE)
    if RigFormat.opencv in also:
        write_rig(calibration.rig, folder / "rig.yml")
    if RigFormat.zef in also:
        write_zef_calibration(calibration.rig, folder)
    pictures = first_frames(images, list(calibration.rig.cameras))
    for message in summary["warnings"]:
        warn(message)
    summary |= warnings_to_data(issued)
    write_json(folder / "fit.json", summary)
    write_rig_report(calibration, pictures, summary["warnings"], folder / "report.html")
    return summary


def _print_summary(summary: dict[str, Any], out: Path) -> None:
    for row in summary["held_out"]:
        print(
            f"Held-out {row['target']}: {row['before_px']:.2f} px before, "
            f"{row['after_px']:.2f} px after."
        )
    print(f"Positions are good to about {10 * summary['position_interval_cm']:.2f} mm (95%).")
    print(f"Wrote {out / 'rig.json'}. Check the overlay in {out / 'report.html'}.")
