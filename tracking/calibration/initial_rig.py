"""The rough rig that users' files give: marked corners, a 3D-ZeF folder, or a finished rig."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from tracking.calibration.corners import start_from_corners
from tracking.calibration.parameters import InitialRig, Priors
from tracking.errors import ShoalError, suggest
from tracking.formats.corners import is_corners, survey_from_data
from tracking.formats.jsonfile import check_version, read_json
from tracking.formats.lens import read_lens
from tracking.formats.lens_models import split_model
from tracking.formats.rig import RIG_FILE, read_rig
from tracking.formats.zef_calibration import PREFIXES, holds_zef_calibration, read_zef_references
from tracking.geometry.arrays import Array
from tracking.geometry.control_points import ControlPoints, RigMeasurements
from tracking.geometry.interfaces import Interface
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig
from tracking.geometry.tank_faces import TankFaces

_SINCE_CALIBRATED = Priors(position=0.2, angle=0.5, level=0.5)  # assumed knocks and evaporation


def read_start(path: Path, lens_paths: Mapping[str, Path]) -> InitialRig:
    """The start in a corners.json or in anything that `read_rig` reads.

    Corners need a lens for every camera. For a rig, `lens_paths` replace its own lenses.
    """
    if path.suffix.lower() == ".json" and is_corners(data := read_json(path, versioned=False)):
        check_version(data, path)
        survey = survey_from_data(data, path)
        _check_cameras(survey.marks, lens_paths, path)
        for name in survey.marks.keys() - lens_paths.keys():
            raise ShoalError(
                f"The camera '{name}' has no lens. Make one with `shoal calibrate intrinsics`, "
                f"and give it as --lens {name}=PATH."
            )
        return start_from_corners(survey, *read_lenses(lens_paths, survey.sizes))
    rig = read_rig(path)
    require_single_faces(rig)
    path = split_model(path)[0]
    _check_cameras(rig.cameras, lens_paths, path)
    sizes = {name: (camera.lens.width, camera.lens.height) for name, camera in rig.cameras.items()}
    given, covariances = read_lenses(lens_paths, sizes)
    lenses = {name: given.get(name, camera.lens) for name, camera in rig.cameras.items()}
    if path.is_dir() and not (path / RIG_FILE).exists() and holds_zef_calibration(path):
        return start_from_corners(_zef_survey(path, rig), lenses, covariances)
    cameras = {name: replace(camera, lens=lenses[name]) for name, camera in rig.cameras.items()}
    return InitialRig(Rig(cameras, rig.water), {}, covariances, _SINCE_CALIBRATED)


def require_single_faces(rig: Rig) -> None:
    """Refuse a camera that sees through several faces of a tank, which cannot be adjusted."""
    for name, camera in rig.cameras.items():
        if isinstance(camera.interface, TankFaces):
            raise ShoalError(
                f"The camera '{name}' sees through {' and '.join(camera.interface.faces)} at once, "
                "and calibration takes one face for each camera. Place it in front of one face."
            )


def read_lenses(
    paths: Mapping[str, Path], sizes: Mapping[str, tuple[int, int]]
) -> tuple[dict[str, Lens], dict[str, Array]]:
    """Lenses by camera, and the covariances of those whose files have one."""
    read = {name: read_lens(path, sizes.get(name)) for name, path in paths.items()}
    covariances = {name: matrix for name, (_, matrix) in read.items() if matrix is not None}
    return {name: lens for name, (lens, _) in read.items()}, covariances


def _check_cameras(cameras: Collection[str], lens_paths: Mapping[str, Path], path: Path) -> None:
    if len(cameras) < 2:
        raise ShoalError(f"{path} has one camera, and positions in 3D need two. Add another.")
    for name in lens_paths:
        if name not in cameras:
            raise ShoalError(f"--lens: {path} has no camera '{name}'. {suggest(name, cameras)}")


def _zef_survey(folder: Path, rig: Rig) -> RigMeasurements:
    survey = RigMeasurements(str(folder), rig.water, {}, {}, {})
    for name, prefix in PREFIXES.items():
        points, pixels = read_zef_references(folder / f"{prefix}_references.json")
        survey.marks[name] = ControlPoints(
            [f"corner {i + 1}" for i in range(len(points))], points, pixels
        )
        if isinstance(interface := rig.cameras[name].interface, Interface):
            survey.interfaces[name] = interface
    return survey
