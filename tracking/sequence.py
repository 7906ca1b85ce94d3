"""A recording, real or synthetic: footage from one or more cameras, and perhaps rig and truth."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

from tracking.errors import ShoalError, warn
from tracking.formats import mot, zef
from tracking.formats.camera_names import check_camera_names
from tracking.formats.footage import VIDEO_SUFFIXES, Footage, open_footage
from tracking.formats.images import list_images
from tracking.formats.inifile import Ini
from tracking.formats.jsonfile import read_json
from tracking.formats.rig import RIG_FILE, read_rig
from tracking.formats.table import MAX_FRAME
from tracking.formats.tracks import MAIN_CAMERA, read_tracks, truth_path
from tracking.formats.zef_calibration import holds_zef_calibration
from tracking.geometry.rig import Rig
from tracking.tables import Tracks

_NOT_FOOTAGE = (".json", ".csv", ".txt", ".ini")
_SAME_RATE = 0.002  # 29.97 and 30 frames a second pass for the same rate


@dataclass(frozen=True, eq=False)
class Sequence:
    """A recording. Make one with `Sequence.open`.

    Attributes:
        path: The folder or file that was opened; the first, if there were several.
        cameras: The cameras' names.
        footage: Per camera name, its frames; empty if the sequence has no images.
        rig: The calibration, if there is one.
        fps: Frames a second; None if nothing says.
        frames: The number of frames that every camera has; None if nothing says.
    """

    path: Path
    cameras: list[str]
    footage: dict[str, Footage] = field(default_factory=dict)
    rig: Rig | None = None
    fps: float | None = None
    frames: int | None = None

    @classmethod
    def open(cls, *inputs: str | Path, rig: Rig | str | Path | None = None) -> "Sequence":
        """Open a sequence, 3D-ZeF or MOTChallenge folder, a video, images or `CAMERA=PATH`s.

        `rig` takes the place of any calibration that the input has.
        """
        if not inputs:
            raise ShoalError("Give a sequence folder, a video, images or CAMERA=PATH to open.")
        sequence = _open_named(inputs) if _names_cameras(inputs) else _open(Path(inputs[0]), rig)
        return _with_timing(_with_rig(sequence, rig))

    def truth(self) -> Tracks | None:
        """Read the ground truth, if the sequence has any."""
        labelled = self.path.is_dir() and truth_path(self.path)
        return read_tracks(self.path) if labelled else None


def _names_cameras(inputs: tuple[str | Path, ...]) -> bool:
    return len(inputs) > 1 or ("=" in str(inputs[0]) and not Path(inputs[0]).exists())


def _open_named(inputs: tuple[str | Path, ...]) -> Sequence:
    pairs = [str(entry).partition("=") for entry in inputs]
    for entry, (_, equals, path) in zip(inputs, pairs, strict=True):
        if not (equals and path) or Path(entry).exists():
            raise ShoalError(
                f"{entry}: with several inputs, name each camera, as in top={entry}. If the others "
                "are values of an option, repeat the option before each."
            )
    check_camera_names([name for name, _, _ in pairs], "CAMERA=PATH")
    footage = {name: open_footage(Path(path).expanduser()) for name, _, path in pairs}
    return Sequence(next(iter(footage.values())).path, list(footage), footage)


def _open(path: Path, rig: Rig | str | Path | None) -> Sequence:
    if path.suffix.lower() in _NOT_FOOTAGE and path.is_file():
        raise ShoalError(
            f"{path} is not footage. Give the recording's folder or video here, a calibration "
            "with --rig, and a table with --detections CAMERA=CSV."
        )
    if not path.is_dir():
        return Sequence(path, [MAIN_CAMERA], {MAIN_CAMERA: open_footage(path)})
    if (path / "sequence.json").exists():
        return _open_ours(path)
    if zef.is_zef_folder(path):
        return _open_zef(path)
    if mot.is_mot_folder(path):
        info = mot.read_seqinfo(path)
        footage = _find_footage(path, {MAIN_CAMERA: info.images})
        return Sequence(path, [MAIN_CAMERA], footage, fps=info.fps, frames=info.frames)
    if list_images(path):
        return Sequence(path, [MAIN_CAMERA], {MAIN_CAMERA: open_footage(path)})
    if rig is not None or (path / RIG_FILE).exists():
        cameras = list((rig if isinstance(rig, Rig) else read_rig(rig or path)).cameras)
        footage = _find_footage(path, {name: name for name in cameras})
        return Sequence(path, list(footage) or cameras, footage)
    if (path / "gt.txt").exists() or (path / "det").is_dir():  # MOTChallenge's tables alone
        return Sequence(path, [MAIN_CAMERA])
    raise ShoalError(
        f"{path} is not a sequence, 3D-ZeF or MOTChallenge folder, and holds no images. Give one "
        "of those, a video, or CAMERA=PATH for each camera."
    )


def _open_ours(folder: Path) -> Sequence:
    file = folder / "sequence.json"
    description = read_json(file)
    names, fps, frames = (description.get(key) for key in ("cameras", "fps", "frames"))
    if not isinstance(names, list) or not names:
        raise ShoalError(f"{file}: 'cameras' must list the cameras' names. Mend the file.")
    for key, value in (("fps", fps), ("frames", frames)):
        if not isinstance(value, int | float) or not 0 < value <= MAX_FRAME:
            raise ShoalError(f"{file}: '{key}' is {value!r}. Give a number from 1 to {MAX_FRAME}.")
    cameras = check_camera_names(names, file)
    footage = _find_footage(folder, {name: name for name in cameras})
    return Sequence(folder, cameras, footage, fps=float(fps), frames=int(frames))


def _open_zef(folder: Path) -> Sequence:
    info, settings = mot.read_seqinfo(folder), Ini.read(folder / "settings.ini")
    return Sequence(
        folder,
        list(zef.IMAGE_FOLDERS),
        _find_footage(folder, zef.IMAGE_FOLDERS),
        fps=info.fps or settings.number("fps") or zef.FPS,
        frames=info.frames,
    )


def _find_footage(folder: Path, stems: dict[str, str]) -> dict[str, Footage]:
    """Per camera, the video or the folder of images that is named by its stem."""
    footage = {}
    for camera, stem in stems.items():
        suffixes = (*VIDEO_SUFFIXES, *map(str.upper, VIDEO_SUFFIXES))
        videos = (folder / (stem + suffix) for suffix in suffixes)
        if video := next((path for path in videos if path.is_file()), None):
            footage[camera] = open_footage(video)
        elif (folder / stem).is_dir() and list_images(folder / stem):
            footage[camera] = open_footage(folder / stem)
    return footage


def _with_rig(sequence: Sequence, rig: Rig | str | Path | None) -> Sequence:
    folder = sequence.path
    if rig is None and ((folder / RIG_FILE).exists() or holds_zef_calibration(folder)):
        rig = folder
    if rig is None:
        return sequence
    sizes = {name: footage.size for name, footage in sequence.footage.items()}
    source = "The rig" if isinstance(rig, Rig) else f"The rig in {rig}"
    rig = rig if isinstance(rig, Rig) else read_rig(rig, sizes or None)
    if sequence.cameras == [MAIN_CAMERA] and len(rig.cameras) == 1:  # no doubt which is meant
        (camera,) = rig.cameras.values()
        rig = replace(rig, cameras={MAIN_CAMERA: replace(camera, name=MAIN_CAMERA)})
    for name in sequence.cameras:
        if name not in rig.cameras:
            raise ShoalError(
                f"{source} has no camera '{name}', only {', '.join(rig.cameras)}. Name the "
                "footage as the rig does, with CAMERA=PATH."
            )
        lens = rig.cameras[name].lens
        if name in sizes and sizes[name] != (lens.width, lens.height):
            raise ShoalError(
                f"{source} has '{name}' at {lens.width}×{lens.height}, but "
                f"{sequence.footage[name].path} is {sizes[name][0]}×{sizes[name][1]}. Calibrate "
                "at the size and orientation that you record in."
            )
    return replace(sequence, rig=rig)


def _with_timing(sequence: Sequence) -> Sequence:
    """Take the length, and the rate if none is stated, from the footage."""
    if not sequence.footage:
        return sequence
    counts = {name: footage.count for name, footage in sequence.footage.items()}
    frames = min(counts.values())
    if len({*counts.values(), sequence.frames or frames}) > 1:
        stated = f", of {sequence.frames} stated" if sequence.frames else ""
        listed = ", ".join(f"{name} has {count} frames" for name, count in counts.items())
        warn(f"{sequence.path}: {listed}{stated}. The first {frames} are used.")
    rates = {name: footage.fps for name, footage in sequence.footage.items() if footage.fps}
    fps = next(iter(rates.values()), None)
    if fps and not all(math.isclose(rate, fps, rel_tol=_SAME_RATE) for rate in rates.values()):
        listed = ", ".join(f"{name} at {rate:g}" for name, rate in rates.items())
        raise ShoalError(
            f"The cameras run at different frame rates: {listed}. Convert the videos to one rate."
        )
    return replace(sequence, fps=sequence.fps or fps, frames=frames)
