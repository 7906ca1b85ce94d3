"""A result's `identities/`: what is needed to solve again, and to know the fish in a later result.

The `.npz` files hold plain arrays and a `format_version`.
"""

import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.errors import ShoalError
from tracking.formats.jsonfile import FORMAT_VERSION, check_version
from tracking.formats.table import read_table
from tracking.formats.table_writer import write_table
from tracking.formats.tracks import WORLD_FILE
from tracking.identities.crops import FEATURES
from tracking.identities.crossings import Crossings
from tracking.identities.groups import FishGroup
from tracking.identities.samples import CropSamples

STRETCHES_FILE = "identities/stretches.csv"
CROP_IDS_FILE = "identities/crops.csv"
"""`frame,id,camera`: whose each crop is, in order. A review renumbers it."""
_CROPS_FILE, _CROSSINGS_FILE = "identities/crops.npz", "identities/crossings.npz"
_MOST_BYTES = 4 * 1024**3
_ARRAYS = [field.name for field in fields(Crossings)]


@dataclass(frozen=True, eq=False)
class Identities:
    """What was learnt of some tracks, in terms of their final ids.

    Attributes:
        lags: Per camera, its own frame number less that of the crossings and the crops.
        stretches: As in `Assessment`.
    """

    groups: list[FishGroup]
    lags: dict[str, int]
    stretches: pd.DataFrame
    crops: dict[str, CropSamples]


def write_identities(identities: Identities, result: Path) -> None:
    """Add the folder to a result whose tracks have been written."""
    (result / STRETCHES_FILE).parent.mkdir()
    write_table(result / STRETCHES_FILE, identities.stretches)
    groups = identities.groups
    arrays = {
        "cameras": np.array(list(identities.lags)),
        "lags": np.array(list(identities.lags.values())),
        "groups": np.array([group.camera or "" for group in groups]),
        "checksums": np.array([checksum(result / tracks_file(group.camera)) for group in groups]),
    }
    for number, group in enumerate(groups):
        arrays |= {f"{name}_{number}": getattr(group.crossings, name) for name in _ARRAYS}
        arrays[f"evidence_{number}"] = group.evidence
    _write_arrays(result / _CROSSINGS_FILE, arrays)
    if crops := {name: each for name, each in identities.crops.items() if len(each)}:
        arrays = {f"features_{n}": each.features for n, each in enumerate(crops.values())}
        _write_arrays(result / _CROPS_FILE, {"cameras": np.array(list(crops)), **arrays})
        tables = [
            pd.DataFrame({"frame": each.frame, "id": each.id, "camera": name})
            for name, each in crops.items()
        ]
        write_table(result / CROP_IDS_FILE, pd.concat(tables))


def read_groups(result: Path, tracks: Path) -> tuple[list[FishGroup], dict[str, int]] | None:
    """The groups and the lags; None if there are none of the tables in the folder `tracks`."""
    if not (result / _CROSSINGS_FILE).is_file():
        return None
    with _arrays(result / _CROSSINGS_FILE) as arrays:
        groups = []
        for number, camera in enumerate(arrays["groups"].tolist()):
            file = tracks / tracks_file(camera or None)
            if not file.is_file() or checksum(file) != arrays["checksums"][number]:
                return None
            crossings = Crossings(*(arrays[f"{name}_{number}"] for name in _ARRAYS))
            groups.append(
                _checked(FishGroup(camera or None, crossings, arrays[f"evidence_{number}"]))
            )
        return groups, dict(zip(arrays["cameras"].tolist(), arrays["lags"].tolist(), strict=True))


def read_crops(result: Path, cameras: list[str], counted: bool) -> dict[str, CropSamples]:
    """For `--identities`, an earlier result's crops from those of `cameras` that it had.

    Args:
        cameras: Those whose footage is looked at. A lone one may have had another name.
        counted: Whether the default tracker is given the number of fish.
    """
    if not counted or not cameras:
        raise ShoalError(
            "--identities needs the footage, --fish or --arenas, the default tracker, and "
            "use_appearance. Give those, or leave it out."
        )
    if not (result / "run.json").is_file():
        raise ShoalError(f"{result} has no run.json. Give --identities what `shoal track` wrote.")
    if not (result / _CROPS_FILE).is_file():
        raise ShoalError(
            f"{result} holds no pictures of its fish to know them by. Track that recording again "
            "from its footage, with --fish for two or more."
        )
    table, crops = read_crop_ids(result), {}
    with _arrays(result / _CROPS_FILE) as arrays:
        for number, name in enumerate(arrays["cameras"].tolist()):
            own, features = table[table["camera"] == name], arrays[f"features_{number}"]
            if features.shape != (len(own), FEATURES) or not np.isfinite(features).all():
                raise ValueError
            crops[name] = CropSamples(features, own["frame"].to_numpy(), own["id"].to_numpy())
    if len(crops) == len(cameras) == 1:
        return dict(zip(cameras, crops.values(), strict=True))
    if not crops.keys() & set(cameras):
        raise ShoalError(
            f"The cameras of {result} are {', '.join(crops)}, and these are {', '.join(cameras)}. "
            "Give them the same names, as in CAMERA=PATH."
        )
    return crops


def read_crop_ids(result: Path) -> pd.DataFrame:
    """The table of `CROP_IDS_FILE`."""
    return read_table(result / CROP_IDS_FILE, ["frame", "id", "camera"], text=["camera"])


def tracks_file(camera: str | None) -> str:
    """The name of a camera's tracks, or of the 3D tracks."""
    return WORLD_FILE if camera is None else f"{camera}.csv"


def checksum(path: Path) -> int:
    """A file's CRC-32."""
    value = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            value = zlib.crc32(block, value)
    return value


def _write_arrays(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    np.savez_compressed(path, format_version=FORMAT_VERSION, **arrays)  # type: ignore[arg-type]


@contextmanager
def _arrays(path: Path) -> Iterator[Mapping[str, np.ndarray]]:
    """The arrays of a file. Whatever is missing or misshapen in the block is the file's fault."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            if sum(entry.file_size for entry in arrays.zip.infolist()) > _MOST_BYTES:
                raise ValueError
            check_version({"format_version": arrays["format_version"].item()}, path)
            yield arrays
    except (OSError, ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise ShoalError(f"{path} is damaged. Copy it again, or track again.") from None


def _checked(group: FishGroup) -> FishGroup:
    """The compiled solver trusts these arrays with its indices."""
    crossings = group.crossings
    count, total = len(crossings.ids), len(crossings)
    whole = (crossings.ids, crossings.pair, crossings.frame, crossings.span)
    shapes = [array.shape for array in (*whole, crossings.odds, group.evidence)]
    if (
        shapes != [(count,), (total, 2), (total,), (total, 2), (total,), (count + 2 * total, count)]
        or any(array.dtype != np.int64 for array in whole)
        or not np.isin(crossings.pair, range(count)).all()
        or (crossings.pair[:, 0] == crossings.pair[:, 1]).any()
        or not (np.isfinite(crossings.odds).all() and np.isfinite(group.evidence).all())
    ):
        raise ValueError
    return group
