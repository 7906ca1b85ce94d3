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
from tracking.detection.general.refinement import refined
from tracking.detection.options import PICTURE_COLUMNS


class GeneralModel:
    """A head on a backbone."""

    def __init__(self, head: DetectionHead, backbone: Backbone) -> None:
        self._backbone = backbone
        self._head = head.to(backbone.device).eval()

    def find(
        self,
        image: np.ndarray,
        least: float = 0.0,
        levels: Sequence[float] = LEVELS,
        *,
        refine: bool = True,
    ) -> pd.DataFrame:
        """A `PictureDetector`, surest fish first.

        Args:
            levels: Numbers of tokens.
            refine: Whether to detect each likely fish again in a crop of its own.
        """
        window = without_bars(image)
        inner = np.ascontiguousarray(image[window])
        size = np.array(inner.shape[1::-1])
        found, zooms = [], []
        for tokens in levels:
            scaled = at_level(inner, tokens)
            rows = level_detections(self.votes(scaled[None])[0], STRIDE)
            zoom = scaled.shape[1::-1] / size
            rows[:, :SCORE] /= np.tile(zoom, 3)
            found.append(rows)
            zooms.append(zoom.mean())
        rows = fused_detections(found, zooms)
        if refine:
            rows = refined(inner, rows, self.votes)
        corner = np.array([window[1].start, window[0].start]) - 0.5
        first, last = np.split(rows[:, BOX], 2, axis=1)
        columns = (rows[:, HEAD] + corner, rows[:, SCORE], first + corner, last - first)
        table = np.column_stack(columns)
        return pd.DataFrame(table[table[:, 2] >= least], columns=PICTURE_COLUMNS)

    @torch.inference_mode()
    def votes(self, images: np.ndarray) -> np.ndarray:
        """Each cell's box, head, score and centre, for a batch of RGB pictures of whole tokens."""
        tokens = self._backbone(images)
        size = (tokens.shape[2] * DETAIL, tokens.shape[1] * DETAIL)
        pixels = np.stack([cv2.resize(each, size, interpolation=cv2.INTER_AREA) for each in images])
        with torch.autocast(tokens.device.type, torch.bfloat16, tokens.dtype == torch.bfloat16):
            predicted = self._head(tokens, torch.from_numpy(pixels).to(tokens.device))
        logits, boxes, heads, _ = (each.cpu().double() for each in predicted)
        first, last = boxes.split(2, dim=2)
        height, width = images.shape[1:3]
        points = torch.cat((boxes, first + (heads + 0.5) * (last - first)), dim=2)
        points = points.clamp(min=0).minimum(torch.tensor((width, height) * 3))
        centres = cell_centres(height // STRIDE, width // STRIDE).expand(len(images), -1, -1)
        return torch.cat((points, logits.sigmoid()[..., None], centres), dim=2).numpy()
