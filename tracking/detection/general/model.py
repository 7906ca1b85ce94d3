"""The general detector on one picture: backbone and head at each level of an image pyramid."""

from collections.abc import Sequence

import cv2
import numpy as np
import pandas as pd
import torch

from tracking.detection.general.backbone import Backbone
from tracking.detection.general.box_voting import (
    BOX,
    HEAD,
    SCORE,
    fused_detections,
    level_detections,
)
from tracking.detection.general.head import DETAIL, STRIDE, DetectionHead, cell_centres
from tracking.detection.general.pyramid import LEVELS, at_level, without_bars
from tracking.detection.options import PICTURE_COLUMNS


class GeneralModel:
    """A head on a backbone."""

    def __init__(self, head: DetectionHead, backbone: Backbone) -> None:
        self._backbone = backbone
        self._head = head.to(backbone.device).eval()

    def find(
        self, image: np.ndarray, least: float = 0.0, levels: Sequence[float] = LEVELS
    ) -> pd.DataFrame:
        """A `PictureDetector`, surest fish first. `levels` are numbers of tokens."""
        window = without_bars(image)
        inner = np.ascontiguousarray(image[window])
        size = np.array(inner.shape[1::-1])
        found, zooms = [], []
        for tokens in levels:
            scaled = at_level(inner, tokens)
            rows, zoom = level_detections(self.votes(scaled), STRIDE), scaled.shape[1::-1] / size
            rows[:, :SCORE] /= np.tile(zoom, 3)
            found.append(rows)
            zooms.append(zoom.mean())
        rows = fused_detections(found, zooms)
        corner = np.array([window[1].start, window[0].start]) - 0.5
        first, last = np.split(rows[:, BOX], 2, axis=1)
        columns = (rows[:, HEAD] + corner, rows[:, SCORE], first + corner, last - first)
        table = np.column_stack(columns)
        return pd.DataFrame(table[table[:, 2] >= least], columns=PICTURE_COLUMNS)

    @torch.inference_mode()
    def votes(self, image: np.ndarray) -> np.ndarray:
        """Each cell's box, head, score and centre, in an RGB picture of whole tokens."""
        tokens = self._backbone(image[None])
        size = (tokens.shape[2] * DETAIL, tokens.shape[1] * DETAIL)
        pixels = torch.from_numpy(cv2.resize(image, size, interpolation=cv2.INTER_AREA))
        with torch.autocast(tokens.device.type, torch.bfloat16, tokens.dtype == torch.bfloat16):
            predicted = self._head(tokens, pixels[None].to(tokens.device))
        logits, boxes, heads, _ = (each[0].cpu().double() for each in predicted)
        first, last = boxes.split(2, dim=1)
        points = torch.cat((boxes, first + (heads + 0.5) * (last - first)), dim=1).numpy()
        centres = cell_centres(len(image) // STRIDE, image.shape[1] // STRIDE)
        return np.column_stack((points.clip(0, image.shape[1::-1] * 3), logits.sigmoid(), centres))
