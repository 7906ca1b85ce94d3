"""VCOM with the ResNet-18: Shoal's shortcut against the paper's own order of steps.

    python benchmarks/vcom.py SEQUENCE CAMERA

The paper blurs the whole frame and then scales it, where Shoal scales first. Ten pairs of frames.
"""

import sys
import time

import cv2
import numpy as np

from tracking.metrics import motcom
from tracking.metrics.resnet import resnet_file
from tracking.sequence import Sequence


def main(folder: str, camera: str) -> None:
    sequence, network = Sequence.open(folder), motcom.network(resnet_file())
    view = sequence.truth().views[camera]
    view = view[(view["frame"] - 1) % (sequence.frames // 10) < 2].reset_index(drop=True)

    def as_published(image: np.ndarray, boxes: np.ndarray) -> np.ndarray:
        blurred, features = cv2.GaussianBlur(image, (201, 201), 38), []
        for left, top, width, height in np.rint(boxes + np.array([0.5, 0.5, 0, 0])).astype(int):
            window, picture = np.s_[top : top + height, left : left + width], blurred.copy()
            picture[window] = image[window]
            features.append(network(picture, np.array([[-0.5, -0.5, *image.shape[1::-1]]]))[0])
        return np.array(features)

    ways = {"Shoal": network, "as published": as_published, "built-in": motcom.thumbnails}
    for name, describe in ways.items():
        start = time.process_time()
        score = motcom.vcom(view, sequence.footage[camera], describe)
        print(
            f"{name}: {score:.3f} from {len(view)} boxes, {time.process_time() - start:.1f} CPU s"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
