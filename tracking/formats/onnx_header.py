"""An ONNX file's metadata and inputs, read with the `onnx` package. OpenCV runs it."""

from dataclasses import dataclass
from pathlib import Path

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
    """

    path: Path
    content: bytes
    metadata: dict[str, str]
    shape: tuple[int, ...]
    inputs: dict[str, str]


def read_onnx_header(path: str | Path) -> OnnxHeader:
    """Read a model that holds its own weights."""
    import onnx  # slow to load, and most runs need no model
    from google.protobuf.message import DecodeError

    path = require_file(path)
    if path.stat().st_size > MAX_MODEL_BYTES:
        raise ShoalError(f"{path} is past the limit of 1 GB for a model. Export a smaller one.")
    content = path.read_bytes()
    try:
        model = onnx.load_model_from_string(content)
        weights = {tensor.name for tensor in model.graph.initializer}
        tensors = {i.name: i.type.tensor_type for i in model.graph.input if i.name not in weights}
        shape = tuple(max(size.dim_value, 0) for size in next(iter(tensors.values())).shape.dim)
        type_name = onnx.TensorProto.DataType.Name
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
    return OnnxHeader(path, content, metadata, shape, inputs)
