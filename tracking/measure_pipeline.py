"""From a result's tracks to tables of behaviour, and to a folder with a report."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.arenas.membership import wall_distance
from tracking.errors import ShoalError, collected_warnings, warn
from tracking.formats.arenas import read_arenas
from tracking.formats.jsonfile import write_json
from tracking.formats.result import StoredResult, read_result
from tracking.formats.rig import read_rig
from tracking.formats.tracks import write_tables
from tracking.geometry.arena import Arena
from tracking.geometry.rig import Rig
from tracking.geometry.scale import Scale, make_scale
from tracking.measures.places import OUTER_HALF, body_lengths, places_of, unsmoothed, wall_distances
from tracking.measures.time_bins import REST_SPEED, measure_rows, summarise
from tracking.output import check_replaceable, output_folder
from tracking.version import __version__

_KIND = "measurement"
_BODIES_ACROSS = 10  # of the region in use, where nothing gives a body length (an assumption)


def measure(
    result: str | Path,
    out: str | Path | None = None,
    *,
    bin: float = 60.0,
    scale: Sequence[float] | None = None,
    depth: float | None = None,
    rig: Rig | str | Path | None = None,
    zones: str | Path | None = None,
    wall: float | None = None,
    rest: float = REST_SPEED,
    overwrite: bool = False,
) -> dict[str, pd.DataFrame]:
    """The tables "totals", "bins" and perhaps "zones" of each fish's behaviour.

    Distances are in centimetres in 3D or with a scale, and otherwise in pixels. Times are seconds.

    Args:
        result: The folder that `track` wrote, or a generated sequence for its truth.
        out: A folder to write the tables, `measure.json` and `report.html` to.
        bin: The length of a time bin.
        scale, depth, rig: As for `track`, in place of the result's own.
        zones: A table of shapes as for arenas: in pixels, or in 3D in the world's x and y.
        wall: The distance within which a fish is near the wall; by default the outer half's.
        rest: The speed below which a fish rests, in body lengths a second.
        overwrite: Whether to replace an earlier output at `out`.
    """
    for name, value in (("bin", bin), ("wall", wall), ("rest", rest)):
        if value is not None and not 0 < value < math.inf:
            raise ShoalError(f"--{name} is {value:g}. Give a number above 0.")
    if out is not None:
        check_replaceable(Path(out), _KIND, overwrite=overwrite)
    with collected_warnings() as issued:
        stored = read_result(Path(result))
        run, world = stored.run, stored.tracks.world
        if bin * run.fps < 1:
            raise ShoalError(
                f"--bin is {bin:g} s, less than a frame. Give {1 / run.fps:.3g} or more."
            )
        calibration = rig if isinstance(rig, Rig) else read_rig(rig) if rig else stored.rig
        to_cm = _scale(stored, scale, depth, calibration)
        shapes = read_arenas(zones) if zones is not None else []
        unit = "px" if world is None and to_cm is None else "cm"
        parts: dict[str, list[pd.DataFrame]] = {"totals": [], "bins": [], "zones": []}
        for camera, table in (stored.tracks.views if world is None else {"3d": world}).items():
            table = table[np.isfinite(places_of(table, to_cm)).all(axis=1)]
            if table.empty:
                continue
            table = table.sort_values(["id", "frame"], ignore_index=True)
            rows = _rows(stored, camera, table, calibration, to_cm, wall, rest)
            frames = max(run.frames, int(table["frame"].max()))
            found = {
                "totals": summarise(rows, run.fps, frames, frames / run.fps),
                "bins": summarise(rows, run.fps, frames, bin),
            }
            if shapes:
                found["zones"] = _zone_times(table, rows, shapes, run.fps, frames, bin)
            for name, each in found.items():
                if stored.arenas:
                    homes = table.groupby("id")["arena"].first()
                    each.insert(
                        1, "arena", [stored.arenas[int(n) - 1].name for n in homes[each["id"]]]
                    )
                each.insert(0, "camera", camera)
                parts[name].append(each if name == "zones" else each.assign(unit=unit))
        if not parts["totals"]:
            raise ShoalError(f"{result} holds no tracks, so there is nothing to measure.")
    tables = {name: pd.concat(each, ignore_index=True) for name, each in parts.items() if each}
    if out is not None:
        from tracking.reports.behaviour import write_behaviour_report  # plotly is slow to import

        about = {
            "shoal_version": __version__,
            "result": Path(result).resolve().name,
            "unit": unit,
            "scale": to_cm and to_cm.describe(),
            "bin": bin,
            "wall": wall,
            "rest": rest,
            "warnings": [*(problem.message for problem in run.problems), *map(str, issued)],
            "problems": [problem.model_dump() for problem in run.problems],
        }
        with output_folder(out, _KIND, overwrite=overwrite) as folder:
            write_tables(tables, folder)
            write_json(folder / "measure.json", about)
            write_behaviour_report(folder / "report.html", tables, about)
    return tables


def _scale(
    stored: StoredResult, known: Sequence[float] | None, depth: float | None, rig: Rig | None
) -> Scale | None:
    """The user's scale, or else the one that the fish were tracked with."""
    own, cameras = stored.run.scale, list(stored.tracks.views)
    if stored.tracks.world is not None:
        if known is not None or depth is not None:
            raise ShoalError("3D tracks are in centimetres already. Leave out --scale and --depth.")
        return None
    if known is None and depth is None and own is not None:
        if own.depth is None:
            return Scale(own.cm_per_px, own.error)
        depth = own.depth
    return make_scale(known, depth, rig, cameras)


def _rows(
    stored: StoredResult,
    camera: str,
    table: pd.DataFrame,
    rig: Rig | None,
    scale: Scale | None,
    wall: float | None,
    rest: float,
) -> pd.DataFrame:
    points = places_of(table, scale)
    lengths = body_lengths(stored, camera, rig, scale).reindex(table["id"].unique())
    usual = lengths.dropna().median()
    if math.isnan(usual):
        usual = max(float(np.ptp(points, axis=0).max()) / _BODIES_ACROSS, 1.0)
        warn(
            f"The size of the fish is not known, so a body length of {usual:.3g} is assumed. Scale "
            "--rest to suit, or track with a detector that gives boxes."
        )
    path = unsmoothed(table, stored.tracks, rig) if rig and "z" in table else points
    rows = measure_rows(table, path, stored.run.fps, lengths.fillna(usual).to_dict(), rest)
    if (walls := wall_distances(table, points, stored.arenas, rig, scale)) is not None:
        rows["wall"] = rows["seen"] & (walls[0] < (wall or OUTER_HALF * walls[1]))
        rows["wall_distance"] = np.where(rows["seen"], walls[0], np.nan)
    elif wall is not None:
        raise ShoalError("--wall needs walls. Track with --arenas, or give a rig that has water.")
    if "z" in table:
        rows["depth"] = table["z"].where(rows["seen"])
    return rows


def _zone_times(
    table: pd.DataFrame,
    rows: pd.DataFrame,
    zones: Sequence[Arena],
    fps: float,
    frames: int,
    seconds: float,
) -> pd.DataFrame:
    """The time for which each fish is seen in each zone, and the distance that it swims there."""
    heads, parts = table[["x", "y"]].to_numpy(float), []
    for zone in zones:
        inside = wall_distance(zone, heads) >= 0
        own = rows[["frame", "id", "moved_seconds"]].assign(
            seen=rows["seen"] & inside, distance=rows["distance"] * inside
        )
        parts.append(summarise(own, fps, frames, seconds).assign(zone=zone.name))
    found = pd.concat(parts).rename(columns={"seen_seconds": "seconds"})
    if not found["seconds"].any():
        warn("No fish is ever in a zone. Give zones in pixels, or for 3D tracks in centimetres.")
    columns = ["id", "start", "end", "zone", "seconds", "distance"]
    return found[columns].sort_values(["id", "start"], kind="stable", ignore_index=True)
