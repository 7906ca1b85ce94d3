"""Reading and checking the truth that has a file for each frame: maps, 3D boxes, point tracks."""

import zipfile
import zlib
from pathlib import Path

import cv2
import numpy as np

from synth.datasets.stored import StoredSequence
from synth.render.frame import RECORDS, OrientedBoxes, PointTracks, check_maps
from tracking.errors import ShoalError, suggest
from tracking.formats.images import read_samples

_CHANNELS = {"ids": (), "depth": (), "flow": (2,), "uv": (2,), "normals": (3,)}
_DAMAGE = (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error, cv2.error, ShoalError)
_PNG_END = b"IEND\xaeB`\x82"  # decoders make do without it


def read_map(
    sequence: str | Path, kind: str, camera: str, frame: int
) -> np.ndarray | OrientedBoxes | PointTracks:
    """Read what `maps` added to a generated sequence, as `View` describes it.

    Args:
        sequence: Its folder.
        kind: "ids", "depth", "flow", "uv" or "normals" for an array; "boxes3d" or "points" for
            a named tuple of arrays.
        frame: From 1.
    """
    check_maps([kind])
    stored = StoredSequence(Path(sequence))
    about = stored.description
    if kind not in about.maps:
        raise ShoalError(f"{sequence} has no {kind}. Generate it again with --maps {kind}.")
    if camera not in about.cameras:
        raise ShoalError(f"{sequence} has no camera '{camera}'. {suggest(camera, about.cameras)}")
    if not 1 <= frame <= about.frames:
        raise ShoalError(f"{sequence} has no frame {frame}. Give 1 to {about.frames}.")
    return stored_map(stored, kind, camera, frame)


def stored_map(
    stored: StoredSequence, kind: str, camera: str, frame: int
) -> np.ndarray | OrientedBoxes | PointTracks:
    """As `read_map`, for a map that an open sequence should have."""
    path, (width, height) = stored.layout.map(kind, camera, frame), stored.sizes[camera]
    if not path.is_file():
        raise ShoalError(f"{path} is missing.")
    try:
        values = _load(path, kind)
    except _DAMAGE:
        raise ShoalError(f"{path} is truncated or damaged.") from None
    if isinstance(values, np.ndarray) and values.shape != (height, width, *_CHANNELS[kind]):
        raise ShoalError(f"{path} is not {width}×{height}, as rig.json says.")
    return values


def _load(path: Path, kind: str) -> np.ndarray | OrientedBoxes | PointTracks:
    if path.suffix == ".png":
        if not path.read_bytes().endswith(_PNG_END):
            raise EOFError
        return read_samples(path, grey=True)
    with zipfile.ZipFile(path) as archive:

        def array(name: str) -> np.ndarray:
            with archive.open(f"{name}.npy") as entry:
                return np.lib.format.read_array(entry, allow_pickle=False)

        if kind not in RECORDS:
            return array(kind)
        record = RECORDS[kind](*map(array, RECORDS[kind]._fields))
    if isinstance(record, OrientedBoxes):
        shapes = [(), (3,), (3, 3), (3,), (8, 2)]
    else:
        points = record.flags.shape[-1:]
        shapes = [(), (*points, 3), (*points, 2), points]
    for values, shape in zip(record, shapes, strict=True):
        if values.shape != (record.ids.size, *shape) or values.dtype.kind not in "iuf":
            raise ValueError
    return record
