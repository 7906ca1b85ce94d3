"""Sightings of targets from the files that users have: photos, video, or tables of pixels."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.calibration.balls import find_balls, match_ball
from tracking.calibration.boards import Board, find_board, guess_board
from tracking.calibration.targets import TargetObservations, point_observations, wand_observations
from tracking.errors import ShoalError, suggest, warn
from tracking.formats.footage import Footage, Images, open_footage
from tracking.formats.images import list_images
from tracking.formats.points import read_points
from tracking.geometry.arrays import Array
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig
from tracking.progress import progress

MOST_BOARD_FRAMES = 100
MOST_WAND_FRAMES = 500
"""Longer footage is sampled evenly."""

_TABLES = (".csv", ".tsv", ".txt")
_PATIENCE = 8  # pictures without a board, after which its size is questioned


def open_pictures(paths: list[Path]) -> Footage:
    """A video, a folder of photos, or several photos. Their names need not be numbers."""
    if len(paths) > 1:
        return Images(paths[0].parent, paths)
    photos = list_images(paths[0]) if paths[0].is_dir() else []
    return Images(paths[0], photos) if photos else open_footage(paths[0])


def board_views(footage: Footage, board: Board, step: int | None = None) -> dict[str, Array | None]:
    """By the name of every `step`-th picture, the board's corners (K, 2), or None."""
    step = step or -(-footage.count // MOST_BOARD_FRAMES)
    numbers = range(0, footage.count, step)
    frames = progress(footage.frames(True, step), f"Boards in {footage.path.name}", len(numbers))
    views: dict[str, Array | None] = {}
    missed: list[np.ndarray] = []
    for grey, number in zip(frames, numbers, strict=False):
        name = footage.files[number].name if isinstance(footage, Images) else f"frame {number + 1}"
        name += f" ({number + 1})" if name in views else ""
        views[name] = find_board(grey, board)
        if views[name] is None and len(missed) < _PATIENCE:
            missed.append(grey)
            if len(missed) == len(views) == min(_PATIENCE, len(numbers)):
                _check_size(missed, board, footage.path)
    found = sum(corners is not None for corners in views.values())
    if 0 < found <= len(views) / 4:
        _check_size(missed, board, footage.path)
    if not found:
        counted = "squares" if board.dictionary else "inner corners, one fewer than squares"
        raise ShoalError(
            f"{footage.path}: no {board.label} board was found in {len(views)} pictures. Check "
            f"the board size (--board counts {counted}), and that it is sharp and in view."
        )
    return views


def read_board(
    paths: Mapping[str, Path], board: Board, lenses: Mapping[str, Lens]
) -> TargetObservations:
    """A submerged board in each camera's synchronised pictures."""
    if board.dictionary is None and (board.columns + board.rows) % 2 == 0:
        raise ShoalError(
            f"A {board.label} checkerboard looks the same upside down, so cameras cannot agree on "
            "its corners. Use one with an odd and an even count, such as 9x6, or ChArUco."
        )
    footage, count = _synchronised(paths, lenses, "--submerged")
    step = -(-count // MOST_BOARD_FRAMES)
    unseen = np.full((len(board.shape), 2), np.nan)
    pixels = {}
    for name, pictures in footage.items():
        views = list(board_views(pictures, board, step).values())[: -(-count // step)]
        pixels[name] = np.array([unseen if corners is None else corners for corners in views])
    return TargetObservations("board", board.shape, pixels)


def read_wand(
    paths: Mapping[str, Path], length: float, colours: list[str], rig: Rig
) -> TargetObservations:
    """A wand from tables of `frame,id,x,y` with two ids, or from synchronised colour footage."""
    if all(path.suffix.lower() in _TABLES for path in paths.values()):
        keys, pixels = read_points(paths, rig.cameras)
        if (ids := keys.id.nunique()) != 2:
            raise ShoalError(f"The --wand tables hold {ids} ids. Give each of the two balls one.")
        index = pd.MultiIndex.from_frame(keys)
        tables = {
            n: pd.DataFrame(seen, index).unstack("id").to_numpy() for n, seen in pixels.items()
        }
        return wand_observations(
            length, {n: t.reshape(-1, 2, 2).swapaxes(1, 2) for n, t in tables.items()}
        )
    footage, count = _synchronised(paths, {n: c.lens for n, c in rig.cameras.items()}, "--wand")
    step = -(-count // MOST_WAND_FRAMES)
    shots = zip(*(pictures.frames(step=step) for pictures in footage.values()), strict=False)
    named = (dict(zip(footage, images, strict=True)) for images in shots)
    return watch_wand(progress(named, "Wand", -(-count // step)), length, colours, rig)


def watch_wand(
    shots: Iterator[dict[str, np.ndarray]], length: float, colours: list[str], rig: Rig
) -> TargetObservations:
    """A wand in RGB pictures by camera. A rough `rig` tells its balls from their mirror images."""
    frames = []
    for images in shots:
        found = {name: find_balls(image, colours) for name, image in images.items()}
        frames.append(
            [match_ball(rig, {n: balls[i] for n, balls in found.items()}) for i in (0, 1)]
        )
    pixels = {n: np.array([[ball[n] for ball in frame] for frame in frames]) for n in frames[0][0]}
    if np.isnan(list(pixels.values())).all():
        raise ShoalError(
            f"No {' or '.join(colours)} ball is seen in the water by two cameras. Check --balls, "
            "that the footage is in step, and that no camera's corners are misordered."
        )
    return wand_observations(length, pixels)


def read_tracked(paths: Mapping[str, Path], rig: Rig) -> TargetObservations:
    """Points such as tracked heads, from tables of `frame,id,x,y`; one id after another."""
    keys, pixels = read_points(paths, rig.cameras, guesses=False)
    order = np.lexsort([keys.frame, keys.id])
    return point_observations({name: seen[order] for name, seen in pixels.items()})


def _synchronised(
    paths: Mapping[str, Path], lenses: Mapping[str, Lens], option: str
) -> tuple[dict[str, Footage], int]:
    """Each camera's footage, and the number of frames that all of them have."""
    if len(paths) < 2:
        raise ShoalError(f"Give {option} CAMERA=PATH for two cameras or more.")
    footage = {}
    for name, path in paths.items():
        if name not in lenses:
            raise ShoalError(f"{option}: there is no camera '{name}'. {suggest(name, lenses)}")
        footage[name] = open_pictures([path])
        (width, height), lens = footage[name].size, lenses[name]
        if (width, height) != (lens.width, lens.height):
            raise ShoalError(
                f"{path} is {width}×{height}, and the camera '{name}' is {lens.width}×"
                f"{lens.height}. Record everything in one mode."
            )
    counts = {pictures.count for pictures in footage.values()}
    if len(counts) > 1:
        warn(
            f"{option}: the cameras have {min(counts)} to {max(counts)} frames. "
            "They are paired from the first.",
            "not-synchronised",
        )
    return footage, min(counts)


def _check_size(pictures: list[np.ndarray], board: Board, path: Path) -> None:
    """Raise if pictures in which `board` was not found show one of another size."""
    votes: Counter[str] = Counter()
    for grey in pictures:
        if (other := guess_board(grey, board)) is not None:
            votes[other.label] += 1
            if votes[other.label] >= len(pictures) / 2 and other.label != board.label:
                counted = "squares" if board.dictionary else "inner corners, not squares"
                raise ShoalError(
                    f"{path}: wrong board size. The pictures show a {other.label} board, not "
                    f"{board.label}. Give --board {other.label}; it counts {counted}."
                )
