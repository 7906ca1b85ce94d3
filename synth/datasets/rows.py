"""Reading the truth that Shoal wrote, a frame at a time, and strictly: any damage is named."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tracking.errors import ShoalError
from tracking.formats.jsonfile import check_version


class LineReader:
    """A text file that is read in order and knows its place. `stack` closes it."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        if not path.is_file():
            raise ShoalError(f"{path} is missing.")
        self._path, self._number = path, 0
        self._file = stack.enter_context(path.open(encoding="utf-8-sig", errors="replace"))

    def fault(self, problem: str) -> ShoalError:
        """The error for a problem with the line that was read last."""
        return ShoalError(f"{self._path}, line {self._number}: {problem}.")

    def finish(self) -> None:
        """Raise if anything is left."""
        self._number += 1
        if self._file.readline().strip():
            raise self.fault("there are more rows than the sequence accounts for")

    def _next(self, frame: int) -> str:
        line = self._file.readline()
        self._number += 1
        if not line.endswith("\n"):
            raise self.fault(f"the file is truncated, at frame {frame}")
        return line[:-1]


class RowReader(LineReader):
    """A table that starts with the frame and whose last `words` columns hold text."""

    def __init__(self, path: Path, stack: ExitStack, columns: list[str], words: int = 0) -> None:
        super().__init__(path, stack)
        self._width, self._numbers = len(columns), len(columns) - words
        if self._next(1).split(",") != columns:
            raise self.fault(f"the header is not {','.join(columns[:5])},… as Shoal wrote it")

    def take(self, frame: int, count: int) -> list[list[Any]]:
        """The next `count` rows, which must be of `frame`. An empty cell is NaN."""
        rows = []
        for _ in range(count):
            cells = self._next(frame).split(",")
            if len(cells) != self._width:
                raise self.fault(f"{len(cells)} cells in place of {self._width}")
            try:
                numbers = [float(cell or "nan") for cell in cells[: self._numbers]]
            except ValueError:
                raise self.fault("a cell is not a number") from None
            if numbers[0] != frame:
                raise self.fault(f"frame {frame} is due, so a row is missing, extra or misplaced")
            rows.append([*numbers, *cells[self._numbers :]])
        return rows


class MaskReader(LineReader):
    """A file of masks: a header, then a JSON object for each label."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        super().__init__(path, stack)
        check_version(self._record(1), path)

    def take(self, frame: int, animal: int) -> tuple[str, str]:
        """The full and the visible mask of the next label, which must be this one."""
        record = self._record(frame)
        if (record.get("frame"), record.get("id")) != (frame, animal):
            raise self.fault(f"the masks of frame {frame}, id {animal} are due, as in the labels")
        return str(record.get("full")), str(record.get("visible"))

    def _record(self, frame: int) -> dict[str, Any]:
        try:
            record = json.loads(self._next(frame))
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict):
            raise self.fault("not a JSON object")
        return record
