"""Running a tracker on one sequence. Users' trackers see only a copy of what they may know."""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from synth.stress import host, watchdog
from synth.stress.plugins import INPUT, OUTPUT, Plugin
from tracking.association.registry import OWN_DETECTORS
from tracking.errors import ShoalError
from tracking.formats import mot
from tracking.formats.images import write_image
from tracking.formats.jsonfile import write_json
from tracking.formats.rig import RIG_FILE, write_rig
from tracking.formats.tracks import read_tracks, write_detections
from tracking.pipeline import track
from tracking.sequence import Sequence
from tracking.tables import Tracks


@dataclass(frozen=True, eq=False)
class Task:
    """A tracker's input, its time limit in seconds, and the file for what it prints."""

    sequence: Sequence
    detections: dict[str, pd.DataFrame]
    fish: int | None
    timeout: float
    log: Path


def run_plugin(plugin: Plugin, task: Task) -> Tracks:
    """The tracker's result. Raises `ShoalError` if it fails, and a built-in's own errors."""
    if plugin.kind == "built-in":
        (name,) = plugin.argv
        detects = task.sequence.footage and name in OWN_DETECTORS
        given = None if detects else task.detections
        return track(task.sequence, fish=task.fish, tracker=name, detections=given)
    if plugin.kind == "function":
        return _run_function(plugin, task)
    return Tracks(views={name: _run_command(plugin, task, name) for name in task.detections})


def _run_function(plugin: Plugin, task: Task) -> Tracks:
    sequence = task.sequence
    assert sequence.rig is not None
    with tempfile.TemporaryDirectory(prefix="shoal-", ignore_cleanup_errors=True) as place:
        folder = Path(place)
        metadata = {"cameras": sequence.cameras, "frames": sequence.frames, "fps": sequence.fps}
        write_json(folder / host.METADATA, metadata | {"fish": task.fish})
        write_rig(sequence.rig, folder / RIG_FILE)
        write_detections(task.detections, folder)
        for camera, footage in sequence.footage.items():
            shutil.copyfile(footage.path, folder / f"{camera}.mp4")
        command = [sys.executable, "-P", "-m", host.__name__, *plugin.argv, place]
        _run_watched(command, plugin, task, folder)
        return _read_result(folder / host.RESULT)


def _run_command(plugin: Plugin, task: Task, camera: str) -> pd.DataFrame:
    with tempfile.TemporaryDirectory(prefix="shoal-", ignore_cleanup_errors=True) as place:
        given, result = Path(place, "input", camera), Path(place, "result.txt")
        _write_mot_folder(given, task, camera)
        argv = [w.replace(INPUT, str(given)).replace(OUTPUT, str(result)) for w in plugin.argv]
        _run_watched(argv, plugin, task, Path(place))
        if result.is_dir():  # many trackers take a folder, and name the file after the sequence
            result = next(result.rglob("*.txt"), result / f"{camera}.txt")
        views = _read_result(result).views
    if len(views) != 1:
        raise ShoalError("The result is not MOTChallenge's frame,id,left,top,width,height,...")
    return next(iter(views.values()))


def _write_mot_folder(folder: Path, task: Task, camera: str) -> None:
    sequence = task.sequence
    assert sequence.rig is not None
    lens = sequence.rig.cameras[camera].lens
    info = mot.SequenceInfo(camera, sequence.fps, sequence.frames, (lens.width, lens.height))
    mot.write_mot_result(folder / "det" / "det.txt", task.detections[camera])
    mot.write_seqinfo(folder, info)
    if camera in sequence.footage:
        (folder / info.images).mkdir()
        for number, image in enumerate(sequence.footage[camera].frames(), start=1):
            write_image(folder / info.images / f"{number:06d}{info.extension}", image)


def _read_result(path: Path) -> Tracks:
    if not path.exists():
        raise ShoalError("The tracker ended without writing a result.")
    try:
        tracks = read_tracks(path)
    except ShoalError as error:
        raise ShoalError(str(error).replace(str(path), "Its result")) from error
    files = path.glob("*.csv") if path.is_dir() else [path]
    empty = all(table is None or table.empty for table in (tracks.world, *tracks.views.values()))
    if empty and any(len(file.read_bytes().split()) > 1 for file in files):
        raise ShoalError("Its result has rows, but no position in them is a number.")
    return tracks


def _run_watched(command: list[str], plugin: Plugin, task: Task, folder: Path) -> None:
    """Run `command`, as a list of arguments and never through a shell, within the time limit."""
    with task.log.open("ab") as log:
        process = subprocess.Popen(
            [sys.executable, "-I", "-S", watchdog.__file__, str(folder), *command],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            cwd=plugin.cwd,
            start_new_session=True,  # Ctrl-C must not end the watchdog before the tracker
        )
    with process:  # leaving closes the watchdog's input, which ends whatever still runs
        try:
            status = process.wait(task.timeout)
        except subprocess.TimeoutExpired:
            raise ShoalError(f"It was stopped after the --timeout of {task.timeout:g} s.") from None
    if status:
        lines = task.log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
        code = status - watchdog.SIGNALLED
        ending = f"was killed by signal {code}" if 0 < code < 32 else f"exited with status {status}"
        raise ShoalError(f"It {ending}. {lines[-1][:300] if lines else ''}".strip())
