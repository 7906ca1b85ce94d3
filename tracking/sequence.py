"""A recording, real or synthetic: footage from one or more cameras, and perhaps rig and truth."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from tracking.errors import ShoalError, ShoalWarning, collected_warnings, suggest, warn
from tracking.formats import mot, zef
from tracking.formats.camera_names import check_camera_names
from tracking.formats.footage import (
    TIFF_SUFFIXES,
    VIDEO_SUFFIXES,
    Footage,
    list_footage,
    open_footage,
)
from tracking.formats.footage_region import FootageRegion
from tracking.formats.images import IMAGE_SUFFIXES
from tracking.formats.inifile import Ini
from tracking.formats.jsonfile import read_json
from tracking.formats.rig import RIG_FILE, read_rig
from tracking.formats.table import MAX_FRAME
from tracking.formats.tracks import MAIN_CAMERA, read_tracks, truth_path
from tracking.formats.zef_calibration import holds_zef_calibration
from tracking.geometry.lens import Lens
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
        warnings: What was found doubtful in opening it.
    """

    path: Path
    cameras: list[str]
    footage: dict[str, Footage] = field(default_factory=dict)
    rig: Rig | None = None
    fps: float | None = None
    frames: int | None = None
    warnings: tuple[ShoalWarning, ...] = ()

    @classmethod
    def open(
        cls,
        *inputs: str | Path,
        rig: Rig | str | Path | None = None,
        crop: Mapping[str, Iterable[float]] | None = None,
        flip: Mapping[str, str] | None = None,
        sensor_offset: Mapping[str, Iterable[float]] | None = None,
    ) -> "Sequence":
        """Open a sequence, 3D-ZeF or MOTChallenge folder, a video, images or `CAMERA=PATH`s.

        Several videos, or a folder of them, are the chapters of one recording.

        Args:
            rig: Takes the place of any calibration that the input has.
            crop: Per camera, the `left, top, width, height` of the footage that is its picture, px.
            flip: Per camera, "horizontal" or "vertical", to undo a mirror after cropping.
            sensor_offset: Per camera, the `left, top` of its picture in the calibrated one, px.
        """
        if not inputs:
            raise ShoalError("Give a sequence folder, a video, images or CAMERA=PATH to open.")
        with collected_warnings() as issued:
            sequence = _with_regions(_open_inputs(inputs, rig), crop or {}, flip or {})
            sequence = _with_timing(with_rig(sequence, rig, sensor_offset or {}))
        return replace(sequence, warnings=tuple(issued))

    def truth(self) -> Tracks | None:
        """Read the ground truth, if the sequence has any."""
        labelled = self.path.is_dir() and truth_path(self.path)
        return read_tracks(self.path) if labelled else None


def _open_inputs(inputs: tuple[str | Path, ...], rig: Rig | str | Path | None) -> Sequence:
    plain = [Path(entry) for entry in inputs if "=" not in str(entry) or Path(entry).exists()]
    if len(plain) == len(inputs) == 1:
        return _open(plain[0], rig)
    if len(plain) == len(inputs) and all(map(_may_be_chapter, plain)):
        return _open_main(*plain)
    paths: dict[str, list[Path]] = {}
    for entry in inputs:
        name, _, path = str(entry).partition("=")
        if not path or Path(entry) in plain:
            raise ShoalError(
                f"{entry}: with several inputs, name each camera, as in top={entry}. If the others "
                "are values of an option, repeat the option before each."
            )
        paths.setdefault(name, []).append(Path(path).expanduser())
    check_camera_names(list(paths), "CAMERA=PATH")
    footage = {name: open_footage(*files, camera=name) for name, files in paths.items()}
    return Sequence(next(iter(footage.values())).path, list(footage), footage)


def _may_be_chapter(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix in VIDEO_SUFFIXES or (path.is_file() and suffix not in _NOT_FOOTAGE)


def _open_main(path: Path, *more: Path) -> Sequence:
    footage = open_footage(path, *more, camera=MAIN_CAMERA)
    return Sequence(path, [MAIN_CAMERA], {MAIN_CAMERA: footage})


def _open(path: Path, rig: Rig | str | Path | None) -> Sequence:
    if path.suffix.lower() in _NOT_FOOTAGE and path.is_file():
        raise ShoalError(
            f"{path} is not footage. Give the recording's folder or video here, a calibration "
            "with --rig, and a table with --detections CAMERA=CSV."
        )
    if not path.is_dir():
        return _open_main(path)
    if (path / "sequence.json").exists():
        return _open_generated(path)
    if zef.is_zef_folder(path):
        return _open_zef(path)
    if mot.is_mot_folder(path):
        info = mot.read_seqinfo(path)
        footage = _find_footage(path, {MAIN_CAMERA: info.images})
        return Sequence(path, [MAIN_CAMERA], footage, fps=info.fps, frames=info.frames)
    files = list_footage(path)
    if rig is not None or (path / RIG_FILE).exists():
        cameras = list((rig if isinstance(rig, Rig) else read_rig(rig or path)).cameras)
        footage = _find_footage(path, {name: name for name in cameras})
        images = any(file.suffix.lower() in IMAGE_SUFFIXES for file in files)
        if footage or not (images or (files and len(cameras) == 1)):
            return Sequence(path, list(footage) or cameras, footage)
    if files:
        return _open_main(path)
    if (path / "gt.txt").exists() or (path / "det").is_dir():  # MOTChallenge's tables alone
        return Sequence(path, [MAIN_CAMERA])
    raise ShoalError(
        f"{path} is not a sequence, 3D-ZeF or MOTChallenge folder, and holds no images or video. "
        "Give one of those, a video, or CAMERA=PATH for each camera."
    )


def _open_generated(folder: Path) -> Sequence:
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
    """Per camera, the video, TIFF stack or folder that is named by its stem."""
    footage = {}
    for camera, stem in stems.items():
        suffixes = (*VIDEO_SUFFIXES, *map(str.upper, VIDEO_SUFFIXES))
        videos = (folder / (stem + suffix) for suffix in (*suffixes, *TIFF_SUFFIXES))
        if video := next((path for path in videos if path.is_file()), None):
            footage[camera] = open_footage(video, camera=camera)
        elif (folder / stem).is_dir() and list_footage(folder / stem):
            footage[camera] = open_footage(folder / stem, camera=camera)
    return footage


def _check_filmed(sequence: Sequence, names: Iterable[str], option: str) -> None:
    for name in names:
        if name not in sequence.footage:
            remedy = suggest(name, sequence.footage) if sequence.footage else "Give its video."
            raise ShoalError(f"{option}: there is no footage of a camera '{name}'. {remedy}")


def _with_regions(
    sequence: Sequence, crop: Mapping[str, Iterable[float]], flip: Mapping[str, str]
) -> Sequence:
    _check_filmed(sequence, crop, "--crop")
    _check_filmed(sequence, flip, "--flip")
    regions = {
        name: FootageRegion(sequence.footage[name], name, crop.get(name), flip.get(name))
        for name in (*crop, *flip)
    }
    return replace(sequence, footage={**sequence.footage, **regions})


def with_rig(
    sequence: Sequence, rig: Rig | str | Path | None, offsets: Mapping[str, Iterable[float]]
) -> Sequence:
    """`sequence` with `rig`, or else its folder's, checked against the footage."""
    _check_filmed(sequence, offsets, "--sensor-offset")
    folder = sequence.path
    if rig is None and ((folder / RIG_FILE).exists() or holds_zef_calibration(folder)):
        rig = folder
    if rig is None:
        if offsets:
            raise ShoalError("--sensor-offset places footage in a calibrated picture. Give --rig.")
        return sequence
    sizes = {name: each.size for name, each in sequence.footage.items() if name not in offsets}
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
        if name in offsets:
            lens = _cropped(lens, list(offsets[name]), sequence.footage[name].size, name)
            cameras = {**rig.cameras, name: replace(rig.cameras[name], lens=lens)}
            rig = replace(rig, cameras=cameras)
        elif name in sizes and sizes[name] != (lens.width, lens.height):
            raise ShoalError(
                f"{source} has '{name}' at {lens.width}×{lens.height}, but "
                f"{sequence.footage[name].path} is {sizes[name][0]}×{sizes[name][1]}. Calibrate "
                "at the size and orientation that you record in. If you filmed with part of the "
                f"sensor, give --sensor-offset {name}=LEFT,TOP; if the camera is part of the "
                f"video, --crop {name}=LEFT,TOP,WIDTH,HEIGHT, and --flip {name} for a mirror."
            )
    return replace(sequence, rig=rig)


def _cropped(lens: Lens, offset: list[float], size: tuple[int, int], camera: str) -> Lens:
    """`lens` for the part of its picture that has `size` and starts at `offset`."""
    room = (lens.width - size[0], lens.height - size[1])
    if len(offset) != 2 or not all(0 <= at <= most for at, most in zip(offset, room, strict=True)):
        raise ShoalError(
            f"--sensor-offset {camera}={','.join(f'{at:g}' for at in offset)} does not place "
            f"footage of {size[0]}×{size[1]} within the calibrated {lens.width}×{lens.height}. "
            "Give the LEFT,TOP of the footage in that picture."
        )
    return lens.cropped(offset[0], offset[1], *size)


def _with_timing(sequence: Sequence) -> Sequence:
    """Take the length, and the rate if none is stated, from the footage."""
    if not sequence.footage:
        return sequence
    counts = {name: footage.count for name, footage in sequence.footage.items()}
    for name, count in counts.items():
        if sequence.frames and count != sequence.frames:
            short = count < sequence.frames
            warn(
                f"{sequence.footage[name].path} has {count} frames, and the description in "
                f"{sequence.path} says {sequence.frames}. The frames that are there are used.",
                "footage-truncated" if short else None,
                camera=name,
                frame=count + 1 if short else None,
            )
    rates = {name: footage.fps for name, footage in sequence.footage.items() if footage.fps}
    fps = next(iter(rates.values()), None)
    if fps and not all(math.isclose(rate, fps, rel_tol=_SAME_RATE) for rate in rates.values()):
        listed = ", ".join(f"{name} at {rate:g}" for name, rate in rates.items())
        raise ShoalError(
            f"The cameras run at different frame rates: {listed}. Convert the videos to one rate."
        )
    return replace(sequence, fps=sequence.fps or fps, frames=min(counts.values()))
