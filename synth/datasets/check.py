"""Finding what is missing, truncated or inconsistent in a sequence or a dataset."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from synth.datasets import layout as files
from synth.datasets.consistency import label_faults
from synth.datasets.execution import run_jobs
from synth.datasets.index import CARD, INDEX, SEQUENCES, Member, find_members, is_dataset
from synth.datasets.map_consistency import map_faults
from synth.datasets.rows import RowReader
from synth.datasets.stored import StoredSequence
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.images import read_image
from tracking.kernels import available_cores
from tracking.progress import progress

MOST_OF_A_KIND = 20
"""Faults that are listed for one camera's images, labels or maps."""

_ENDINGS = {".jpg": b"\xff\xd9", ".png": b"IEND\xaeB`\x82"}


def check(folder: str | Path, *, workers: int | None = None) -> list[str]:
    """Read every file of a sequence or dataset, and return a sentence for each fault found."""
    folder = Path(folder)
    faults: list[str] = []
    if is_dataset(folder):
        try:
            members = find_members(folder)
            faults += _dataset_faults(folder, members)
        except ShoalError as error:
            members = [Member(path) for path in sorted(folder.glob(f"{SEQUENCES}/[!.]*"))]
            faults.append(str(error))
    else:
        members = find_members(folder)
    if workers is None:
        workers = max(1, min(available_cores(), len(members)))
    results = run_jobs(_sequence_faults, members, workers=workers)
    for found in sorted(progress(results, "Checking", len(members))):
        faults += found
    return faults


def _dataset_faults(folder: Path, members: list[Member]) -> Iterator[str]:
    if not (folder / CARD).is_file():
        yield f"{folder / CARD} is missing."
    listed = {member.folder for member in members}
    for path in sorted(set(folder.glob(f"{SEQUENCES}/[!.]*")) - listed):
        yield f"{path} is not listed in {INDEX}."
    owners: dict[int, str] = {}
    for entry in (member.entry for member in members if member.entry):
        if entry.seed in owners:
            yield f"{folder / INDEX}: {entry.name} has the same animals as {owners[entry.seed]}."
        owners[entry.seed] = entry.name


def _sequence_faults(member: Member) -> list[str]:
    if not member.folder.is_dir():
        return [f"{member.folder} is missing."]
    try:
        stored = StoredSequence(member.folder)
    except ShoalError as error:
        return [str(error)]
    about, faults = stored.description, []
    if member.entry and member.entry.seed != about.seed:
        faults.append(f"{stored.layout.description} has another seed than {INDEX} lists.")
    for key in ("seed", "frames", "fps"):
        if about.scene.get(key) != getattr(about, key):
            faults.append(f"{stored.layout.description}: {key} differs from that of its scene.")
    for camera in about.cameras:
        searches = [_footage_faults, _pose_faults, label_faults]
        searches += [partial(_map_faults, kind=kind) for kind in about.maps]
        for search in searches:
            faults += _collect(search, stored, camera)
    return list(dict.fromkeys(faults))


def _collect(
    search: Callable[..., Iterator[str]], stored: StoredSequence, camera: str
) -> list[str]:
    """The first faults of a search, and the error that ends it, if one does."""
    faults: list[str] = []
    try:
        with warnings.catch_warnings(action="ignore", category=ShoalWarning):
            for fault in islice(search(stored, camera), MOST_OF_A_KIND + 1):
                faults.append(fault)
    except ShoalError as error:
        return [*faults, str(error)]
    if len(faults) > MOST_OF_A_KIND:
        faults[-1] += " Further faults of this kind are not listed."
    return faults


def _footage_faults(stored: StoredSequence, camera: str) -> Iterator[str]:
    about, layout = stored.description, stored.layout
    if about.images == "mp4":
        footage = stored.footage(camera)
        assert footage is not None
        count = sum(1 for _ in footage.frames(grey=True)) - len(footage.lost)
        if count != about.frames:
            yield f"{footage.path}: only {count} of {about.frames} frames can be decoded."
    elif about.images != "none":
        place = partial(layout.image, camera, images=about.images)
        faults = _image_faults(map(place, range(1, about.frames + 1)), stored.sizes[camera])
        yield from _folder_faults(place, about.frames, faults)


def _map_faults(stored: StoredSequence, camera: str, kind: str) -> Iterator[str]:
    place = partial(stored.layout.map, kind, camera)
    return _folder_faults(place, stored.description.frames, map_faults(stored, camera, kind))


def _folder_faults(
    place: Callable[[int], Path], frames: int, file_faults: Iterator[str]
) -> Iterator[str]:
    """Faults in a folder that has a file for each frame: `file_faults`, and files too many."""
    folder = place(1).parent
    if not folder.is_dir():
        yield f"{folder} is missing."
        return
    yield from file_faults
    for path in sorted(folder.glob(f"[!.]*{place(1).suffix}")):
        known = path.stem.isdecimal() and 1 <= int(path.stem) <= frames
        if not known or path != place(int(path.stem)):
            yield f"{path} is not one of the sequence's {frames} frames."


def _image_faults(paths: Iterator[Path], size: tuple[int, int]) -> Iterator[str]:
    for path in paths:
        if not path.is_file():
            yield f"{path} is missing."
        elif (found := _size_of(path)) is None:
            yield f"{path} is truncated or damaged."
        elif found != size:
            yield f"{path} is not {size[0]}×{size[1]}, as rig.json says."


def _size_of(path: Path) -> tuple[int, ...] | None:
    """Width and height, by decoding the whole file; None if that fails."""
    with suppress(ShoalError, cv2.error):
        if path.read_bytes().endswith(_ENDINGS[path.suffix]):  # decoders make do without the end
            return read_image(path, grey=True).shape[::-1]
    return None


def _pose_faults(stored: StoredSequence, camera: str) -> Iterator[str]:
    if not stored.camera_moves(camera):
        return
    with ExitStack() as stack:
        poses = RowReader(stored.layout.poses(camera), stack, files.POSE_COLUMNS)
        for frame in range(1, stored.description.frames + 1):
            rotation = np.reshape(poses.take(frame, 1)[0][1:], (3, 4))[:, :3]
            if not np.allclose(rotation @ rotation.T, np.eye(3), atol=1e-6):
                yield str(poses.fault("the pose is not a rotation"))
        poses.finish()
