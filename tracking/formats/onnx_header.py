"""An ONNX file's metadata and inputs, read with the schema in the `onnx` package."""

import importlib
import importlib.util
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from tracking.errors import ShoalError
from tracking.formats.text import require_file

MAX_MODEL_BYTES = 1024**3


@dataclass(frozen=True, eq=False)
class OnnxHeader:
    """A model file.

    Attributes:
        content: All its bytes.
        shape: Of its first input; 0 where any size will do.
        inputs: Each input's element type, such as "float" or "uint8", by name.
        graph: Its `GraphProto`.
    """

    path: Path
    content: bytes
    metadata: dict[str, str]
    shape: tuple[int, ...]
    inputs: dict[str, str]
    graph: Any


def read_onnx_header(path: str | Path) -> OnnxHeader:
    """Read a model that holds its own weights."""
    from google.protobuf.message import DecodeError

    path = require_file(path)
    if path.stat().st_size > MAX_MODEL_BYTES:
        raise ShoalError(f"{path} is past the limit of 1 GB for a model. Export a smaller one.")
    content = path.read_bytes()
    try:
        model = _schema().ModelProto.FromString(content)
        weights = {tensor.name for tensor in model.graph.initializer}
        tensors = {i.name: i.type.tensor_type for i in model.graph.input if i.name not in weights}
        shape = tuple(max(size.dim_value, 0) for size in next(iter(tensors.values())).shape.dim)
        type_name = _schema().TensorProto.DataType.Name
        inputs = {str(name): type_name(each.elem_type).lower() for name, each in tensors.items()}
    except (DecodeError, StopIteration, ValueError):
        raise ShoalError(
            f"{path} is not an ONNX model, or is cut short. Give a file from `shoal train`, or "
            "from `yolo export format=onnx`."
        ) from None
    constants = (attribute.t for node in model.graph.node for attribute in node.attribute)
    if any(tensor.external_data for tensor in (*model.graph.initializer, *constants)):
        raise ShoalError(f"{path} keeps its weights in another file. Export it as a single file.")
    metadata = {str(entry.key): str(entry.value) for entry in model.metadata_props}
    return OnnxHeader(path, content, metadata, shape, inputs, model.graph)


@cache
def _schema() -> Any:
    """ONNX's protobuf classes, without the rest of the package, which takes a second to import."""
    package = importlib.util.find_spec("onnx")
    file = Path((package and package.origin) or "onnx").with_name("onnx_ml_pb2.py")
    spec = importlib.util.spec_from_file_location("onnx_schema", file)
    if not (spec and spec.loader and file.exists()):
        return importlib.import_module("onnx")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
