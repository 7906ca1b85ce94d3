"""Text files in the encodings that editors, Windows and spreadsheets save."""

import codecs
from pathlib import Path

from tracking.errors import ShoalError

MAX_TEXT_BYTES = 2 * 1024**3
"""The largest text file that is read: about a day of detections of ten fish."""
MAX_SETTINGS_BYTES = 16 * 1024**2
"""The largest file of settings that is read."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOS_END_OF_FILE = "\x1a"


def require_file(path: str | Path) -> Path:
    """Return `path`, or say why it is not a file to read."""
    path = Path(path)
    if path.is_dir():
        raise ShoalError(f"{path} is a folder. Give the name of a file.")
    if not path.exists():
        raise ShoalError(f"{path} does not exist. Check the path.")
    return path


def read_text(path: str | Path, *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """Read UTF-8, UTF-16, UTF-32 or Windows-1252, without any mark and with `\\n` line ends."""
    path = require_file(path)
    try:
        if path.stat().st_size > max_bytes:
            raise ShoalError(
                f"{path} is larger than the limit of {max_bytes // 1024**2} MB for this kind of "
                "file. Check that it is the right file, or split it."
            )
        data = path.read_bytes()
    except OSError as error:
        raise ShoalError(f"Cannot read {path}: {error.strerror}. Check the file.") from error
    text = _decode(data)
    if text is None or "\0" in text:
        kind = "a workbook or an archive" if data.startswith(b"PK\3\4") else "not a text file"
        raise ShoalError(f"{path} is {kind}. Save it as plain text (tables as CSV), in UTF-8.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)


def _decode(data: bytes) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:200]:  # unmarked UTF-16: every other byte is zero
        big_endian = data[:200:2].count(0) > data[1:200:2].count(0)
        encodings = ["utf-16-be" if big_endian else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None
