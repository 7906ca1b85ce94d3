"""What an ONNX file says about itself, which OpenCV runs but does not tell.

The file is a protocol buffer. Reading the few fields needed here spares the `onnx` package.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from tracking.errors import ShoalError
from tracking.formats.text import require_file

MAX_MODEL_BYTES = 1024**3

# Field numbers, from onnx.proto.
_GRAPH, _METADATA = 7, 14  # of a model
_WEIGHTS, _INPUTS = 5, 11  # of a graph
_EXTERNAL_DATA = 13  # of a tensor
_TYPE, _TENSOR_TYPE, _SHAPE, _DIMENSION, _VALUE = 2, 1, 2, 1, 1  # from an input to its sizes
_KEY, _TEXT = 1, 2  # of an entry of the metadata

_NUMBER, _BYTES = 0, 2  # wire types
_FIXED = {1: 8, 5: 4}  # and the lengths of the others


@dataclass(frozen=True, eq=False)
class OnnxHeader:
    """A model file.

    Attributes:
        content: All its bytes.
        shape: Of its first input; 0 where any size will do.
    """

    path: Path
    content: bytes
    metadata: dict[str, str]
    shape: tuple[int, ...]


def read_onnx_header(path: str | Path) -> OnnxHeader:
    """Read a model that holds its own weights."""
    path = require_file(path)
    if path.stat().st_size > MAX_MODEL_BYTES:
        raise ShoalError(f"{path} is past the limit of 1 GB for a model. Export a smaller one.")
    content = path.read_bytes()
    model = memoryview(content)
    try:
        metadata = {_text(entry, _KEY): _text(entry, _TEXT) for entry in _parts(model, _METADATA)}
        sizes = _parts(_parts(model, _GRAPH, _INPUTS)[0], _TYPE, _TENSOR_TYPE, _SHAPE, _DIMENSION)
        shape = tuple(_number(size, _VALUE) for size in sizes)
        external = _parts(model, _GRAPH, _WEIGHTS, _EXTERNAL_DATA)
    except (IndexError, KeyError, ValueError):
        raise ShoalError(
            f"{path} is not an ONNX model, or is cut short. Give a file from `shoal train`, or "
            "from `yolo export format=onnx`."
        ) from None
    if external:
        raise ShoalError(f"{path} keeps its weights in another file. Export it as a single file.")
    return OnnxHeader(path, content, metadata, shape)


def _parts(message: memoryview, *path: int) -> list[memoryview]:
    """The messages that lie at a path of field numbers."""
    found = [message]
    for wanted in path:
        fields = (field for each in found for field in _fields(each))
        found = [value for key, value in fields if key == wanted and not isinstance(value, int)]
    return found


def _text(message: memoryview, field: int) -> str:
    return b"".join(_parts(message, field)).decode(errors="replace")


def _number(message: memoryview, field: int) -> int:
    value = dict(_fields(message)).get(field)
    return value if isinstance(value, int) and value < 2**63 else 0


def _fields(message: memoryview) -> Iterator[tuple[int, int | memoryview]]:
    at = 0
    while at < len(message):
        tag, at = _varint(message, at)
        field, wire = divmod(tag, 8)
        if not field:
            raise ValueError
        length, at = _varint(message, at) if wire in (_NUMBER, _BYTES) else (_FIXED[wire], at)
        if wire == _NUMBER:
            yield field, length
            continue
        if at + length > len(message):
            raise ValueError
        yield field, message[at : at + length]
        at += length


def _varint(message: memoryview, start: int) -> tuple[int, int]:
    value = 0
    for place in range(10):
        byte = message[start + place]
        value |= (byte & 127) << 7 * place
        if byte < 128:
            return value, start + place + 1
    raise ValueError
