"""Running an ONNX model with OpenCV."""

import cv2
import numpy as np

from tracking.errors import ShoalError
from tracking.formats.onnx_header import OnnxHeader


class OnnxRuntime:
    """A loaded model with one input. Only one thread may use it."""

    def __init__(self, header: OnnxHeader) -> None:
        self._path = header.path
        try:
            self._net = cv2.dnn.readNetFromONNX(np.frombuffer(header.content, np.uint8))
        except cv2.error as error:
            raise self._refusal(error) from None

    def __call__(self, planes: np.ndarray) -> list[np.ndarray]:
        """The outputs, for one (channels, height, width) float32 input."""
        try:
            self._net.setInput(planes[None])
            return list(self._net.forward(self._net.getUnconnectedOutLayersNames()))
        except cv2.error as error:
            raise self._refusal(error) from None

    def _refusal(self, error: Exception) -> ShoalError:
        reason = " ".join(str(error).partition("error: ")[2].split())[:200]
        return ShoalError(
            f"OpenCV {cv2.__version__} cannot run {self._path}: {reason}. Export the model again "
            "with opset=12 and without half, dynamic or nms, or upgrade OpenCV."
        )
