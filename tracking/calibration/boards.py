"""Checkerboards and ChArUco boards: what they are, and where their corners are in a picture."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from tracking.errors import ShoalError, suggest, warn
from tracking.geometry.arrays import Array
from tracking.geometry.pose import collinear

MAX_CORNERS = 60
"""Along one side."""

_USUAL_WIDTH = 3.0, 150.0  # cm; an assumption about what people print and hold
_USUAL_MARKER = 0.75  # of a square, as most generators draw it
_SEARCH_WIDTH = 1400  # px; a board is first looked for in a copy that is no wider
_WINDOW = 0.35  # of the corners' spacing; at 0.5 it reaches the edge of a trimmed outer square
_WIDEST_WINDOW = 0.012  # of the image, or 15 px if that is more; distortion bends longer edges
_FEWEST_CORNERS = 8
_UNTIL = cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_MAX_ITER, 50, 1e-3


@dataclass(frozen=True)
class Board:
    """A flat board.

    Attributes:
        columns, rows: The number of inner corners, where four squares meet.
        square: Side of a square, cm.
        dictionary: OpenCV's name for the markers of a ChArUco board; None for a checkerboard.
        marker: Side of a marker, cm; 0 for the usual share of a square.
    """

    columns: int
    rows: int
    square: float
    dictionary: str | None = None
    marker: float = 0.0

    @property
    def shape(self) -> Array:
        """The corners (K, 3) row by row, about the board's middle, cm."""
        v, u = np.mgrid[: self.rows, : self.columns].reshape(2, -1) * float(self.square)
        return np.column_stack([u - u.mean(), v - v.mean(), 0 * u])

    @property
    def label(self) -> str:
        """Its size as `--board` takes it."""
        squares = self.dictionary is not None
        return f"{self.columns + squares}x{self.rows + squares}"


def parse_board(size: str, square: float, charuco: str | None, marker: float | None) -> Board:
    """The board that the options `--board`, `--square`, `--charuco` and `--marker` describe."""
    parts = size.lower().replace("×", "x").replace(",", "x").split("x")
    counts = [int(part) for part in parts if part.strip().isdecimal() and len(part) < 9]
    if len(parts) != 2 or len(counts) != 2 or min(counts) < 3 or max(counts) > MAX_CORNERS:
        raise ShoalError(f"--board {size}: give two counts from 3 to {MAX_CORNERS}, as in 9x6.")
    if not 0 < square < math.inf:
        raise ShoalError(f"--square {square:g}: give the side of one square in centimetres.")
    if marker is not None and not (charuco and square / 5 < marker < square):
        raise ShoalError("--marker needs --charuco, and a side in centimetres below --square's.")
    width = square * max(counts)
    if not _USUAL_WIDTH[0] <= width <= _USUAL_WIDTH[1]:
        unit, factor = ("millimetres", 0.1) if width > _USUAL_WIDTH[1] else ("metres", 100)
        warn(
            f"--square is in centimetres, so this board is {width:g} cm wide. If {square:g} is in "
            f"{unit}, give --square {square * factor:g}.",
            "units-doubtful",
        )
    if charuco is None:
        return Board(counts[0], counts[1], square)
    known = {name[5:].lower(): name for name in dir(cv2.aruco) if name.startswith("DICT_")}
    name = charuco.lower().removeprefix("dict_")
    if name not in known:
        raise ShoalError(f"--charuco {charuco}: no such dictionary. {suggest(name, known)}")
    return Board(counts[0] - 1, counts[1] - 1, square, known[name], marker or 0.0)


def find_board(grey: np.ndarray, board: Board) -> Array | None:
    """The corners (K, 2) in the order of `Board.shape`, or None.

    A ChArUco board may be partly hidden, and its unseen corners are NaN. A checkerboard starts
    beside a dark square, which fixes the order if one count is odd and the other even.
    """
    if board.dictionary is not None:
        return _find_charuco(grey, board)
    grid = _search(grey, (board.columns, board.rows))
    if grid is None or _grown(grey, grid).shape != grid.shape:
        return None
    along, down = grid[0, -1] - grid[0, 0], grid[-1, 0] - grid[0, 0]
    if along[0] * down[1] < along[1] * down[0]:
        grid = grid[::-1]
    if _saddles(grey, grid)[::2, ::2].mean() > 0:
        grid = grid[::-1, ::-1]
    return grid.reshape(-1, 2)


def guess_board(grey: np.ndarray, board: Board) -> Board | None:
    """The board of another size that the picture seems to show."""
    if board.dictionary is not None:
        a, b = board.columns, board.rows
        sizes = [(b, a), (a + 1, b + 1), (b + 1, a + 1), (a - 1, b - 1), (b - 1, a - 1)]
        others = (replace(board, columns=c, rows=r) for c, r in sizes if min(c, r) > 1)
        return next((other for other in others if _find_charuco(grey, other) is not None), None)
    grid = _search(grey, (board.columns, board.rows))
    if grid is None and min(board.columns, board.rows) > 3:  # squares were counted, perhaps
        grid = _search(grey, (board.columns - 1, board.rows - 1))
    if grid is None:
        found, part, layout = cv2.findChessboardCornersSBWithMeta(grey, (3, 3), cv2.CALIB_CB_LARGER)
        if not found:
            return None
        grid = part.reshape(*layout.shape, 2).astype(float)
    rows, columns = sorted(_grown(grey, grid).shape[:2])
    other = replace(board, columns=columns, rows=rows)
    return None if find_board(grey, other) is None else other


def _search(grey: np.ndarray, size: tuple[int, int]) -> Array | None:
    """The grid (rows, columns, 2), by OpenCV's quick detector or else by its sturdier one."""
    shrink = math.ceil(max(grey.shape) / _SEARCH_WIDTH)
    small = cv2.resize(grey, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
    quick = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_FAST_CHECK
    attempts = [(cv2.findChessboardCorners, quick), (cv2.findChessboardCornersSB, 0)]
    for image, scale in [(small, shrink), (grey, 1)][: 1 + (shrink > 1)]:
        for detect, flags in attempts if min(image.shape) > 15 else []:
            found, corners = detect(image, size, flags=flags)
            if found:
                grid = _refined(grey, (corners.reshape(*size[::-1], 2) + 0.5) * scale - 0.5)
                if _saddles(grey, grid).all():
                    return grid
    return None


def _refined(grey: np.ndarray, grid: Array) -> Array:
    spacing = min(np.linalg.norm(np.diff(grid, axis=axis), axis=2).min() for axis in (0, 1))
    return _subpixel(grey, grid, _WINDOW * spacing)


def _subpixel(grey: np.ndarray, corners: Array, reach: float) -> Array:
    half = int(np.clip(reach, 2, max(_WIDEST_WINDOW * max(grey.shape), 15)))
    start = np.clip(corners, 0, np.array(grey.shape[::-1]) - 1).astype(np.float32).reshape(-1, 1, 2)
    found = cv2.cornerSubPix(grey, start, (half, half), (-1, -1), _UNTIL)
    return found.reshape(corners.shape).astype(float)


def _saddles(grey: np.ndarray, grid: Array) -> Array:
    """At each corner, how much lighter one diagonal's squares are than the other's, or else 0."""
    down, along = np.gradient(grid, axis=(0, 1))
    shades = []
    for offset in (along + down, -along - down, along - down, down - along):
        places = (grid + offset / 4).astype(np.float32)
        shades.append(cv2.remap(grey, places, None, cv2.INTER_LINEAR).astype(float))
    first, second = np.sort(shades[:2], axis=0), np.sort(shades[2:], axis=0)
    return np.maximum(first[0] - second[1], 0) - np.maximum(second[0] - first[1], 0)


def _grown(grey: np.ndarray, grid: Array) -> Array:
    """The grid with every further row that the pattern has, on all four sides."""
    contrast = np.median(np.abs(_saddles(grey, grid)))
    for _ in range(8):  # twice round, as a side may be judged better once the others have grown
        while len(grid) < MAX_CORNERS:
            step = grid[-1] - grid[-2]
            row = _subpixel(grey, grid[-1] + step, _WINDOW * np.linalg.norm(step, axis=1).min())
            before, beyond = _saddles(grey, np.stack([*grid[-2:], row]))[1:]
            if np.mean(-np.sign(before) * beyond > contrast / 3) < 0.8:
                break
            grid = np.concatenate([grid, row[None]])
        grid = np.rot90(grid)
    return grid


def _find_charuco(grey: np.ndarray, board: Board) -> Array | None:
    dictionary = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, str(board.dictionary)))
    squares = board.columns + 1, board.rows + 1
    if squares[0] * squares[1] // 2 > len(dictionary.bytesList):
        return None
    marker = board.marker / board.square or _USUAL_MARKER
    for legacy in (False, True):  # OpenCV changed the layout of even numbers of rows in 4.6
        pattern = cv2.aruco.CharucoBoard(squares, 1.0, marker, dictionary)
        pattern.setLegacyPattern(legacy)
        corners, ids, _, _ = cv2.aruco.CharucoDetector(pattern).detectBoard(grey)
        if ids is None or len(ids) < min(_FEWEST_CORNERS, len(board.shape)):
            continue
        ids, corners = ids.ravel(), corners.reshape(-1, 2)
        if not collinear(board.shape[ids]):
            apart = np.sort(np.linalg.norm(corners - corners[:, None], axis=2))[:, 1].min()
            found = np.full((len(board.shape), 2), np.nan)
            # Again, as some versions of OpenCV are half a pixel off; and clear of the markers.
            found[ids] = _subpixel(grey, corners, apart * (1 - marker) / 2)
            return found
    return None
