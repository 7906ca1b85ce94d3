"""The suite's files: whole scenes, the faults of its detections, and heads as integers."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from synth.resources import ASSETS
from synth.scene.loading import with_overrides
from synth.scene.scene import Scene
from synth.stress.detections import DetectorFaults
from synth.stress.plan import Case
from tracking.errors import ShoalError, suggest
from tracking.formats.jsonfile import read_json
from tracking.formats.table_writer import write_table

VERSION = 1
FOLDER = ASSETS / "benchmark" / str(VERSION)
DEFINITION, HEADS = "suite.json", "heads.npz"
UNITS_PER_CM = 100
TRAJECTORIES = "trajectories"

_TRACKS = "tracks_3d.csv"


@dataclass(frozen=True, eq=False)
class Suite:
    """One version of the benchmark.

    Attributes:
        definition: `seeds`, `scenes` and `faults` with every key written out, and `cases`.
        heads: By name, integers (seeds, frames, fish, 3) in `UNITS_PER_CM`.
    """

    definition: dict[str, Any]
    heads: dict[str, np.ndarray]

    @classmethod
    def read(cls) -> "Suite":
        with np.load(FOLDER / HEADS, allow_pickle=False) as stored:
            heads = {name: unpack(stored[name]) for name in stored.files}
        return cls(read_json(FOLDER / DEFINITION), heads)

    @cached_property
    def checksum(self) -> str:
        """Of the definition and the heads. Nothing in it is computed in floating point."""
        digest = hashlib.sha256(json.dumps(self.definition, sort_keys=True).encode())
        for name, heads in sorted(self.heads.items()):
            digest.update(f"{name} {heads.shape}".encode() + heads.astype("<i4").tobytes())
        return digest.hexdigest()[:16]

    @cached_property
    def description(self) -> pd.DataFrame:
        """A row per case, by name: its difficulty, and what sets it apart from which other."""
        cases = pd.DataFrame.from_dict(self.definition["cases"], orient="index")
        return cases[["difficulty", "cause", "against", "description"]].rename_axis("case")

    def select(self, names: Iterable[str]) -> list[str]:
        """The cases that have one of these names or difficulties; all if there is none."""
        table, names = self.description, list(names)
        known = [*table.index, *table["difficulty"].unique()]
        for name in names:
            if name not in known:
                raise ShoalError(f"--case {name}: the suite has none. {suggest(name, known)}")
        chosen = table.index.isin(names) | table["difficulty"].isin(names)
        return list(table.index[chosen] if names else table.index)

    def cases(self, names: list[str], folder: Path) -> tuple[list[Case], dict[str, np.ndarray]]:
        """Each seed of the named cases, and the heads to write into the parts of `folder`."""
        cases, parts = [], {}
        for name in names:
            case = self.definition["cases"][name]
            base = Scene.model_validate(self.definition["scenes"][case["scene"]])
            faults = DetectorFaults(**self.definition["faults"] | case["faults"])
            error = case["calibration_error"]
            for seed, heads in zip(
                self.definition["seeds"], self.heads[case["heads"]], strict=True
            ):
                sequence = f"{case['against'] if error else name}_seed{seed}"
                part, heads = f"{TRAJECTORIES}/{sequence}", heads[:: case["every"]]
                parts[part] = heads
                settings = {"seed": seed, "frames": len(heads), "fish.count": heads.shape[1]}
                settings["fps"] = base.fps / case["every"]
                settings["behaviour.replay"] = str(folder / part / _TRACKS)
                scene = with_overrides(base, settings | case["settings"])
                cases.append(Case(name, scene, error, f"{name}_seed{seed}", sequence, faults))
        return cases, parts


def write_heads(heads: np.ndarray, folder: Path) -> None:
    """Write stored heads (frames, fish, 3) as tracks to replay."""
    frame, fish = np.indices(heads.shape[:2]).reshape(2, -1) + 1
    x, y, z = heads.reshape(-1, 3).T / UNITS_PER_CM
    write_table(
        folder / _TRACKS, pd.DataFrame({"frame": frame, "id": fish, "x": x, "y": y, "z": z})
    )


def pack(heads: np.ndarray) -> np.ndarray:
    """Second differences in time, with time as the last axis, which compress well."""
    series = np.moveaxis(heads, 1, -1).astype(np.int32)
    return np.diff(np.diff(series, prepend=0), prepend=0).astype("<i4")


def unpack(packed: np.ndarray) -> np.ndarray:
    return np.moveaxis(packed.cumsum(axis=-1).cumsum(axis=-1), -1, 1)
