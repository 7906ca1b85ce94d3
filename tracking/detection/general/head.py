"""The trained part of the general detector: a dense, anchor-free head, as in FCOS (Tian et al.).

Dilated convolutions mix the backbone's tokens. A shallow branch on the pixels adds the detail that
tokens lack. Every cell of `STRIDE` pixels then gives a score, a box and a head.
"""

from typing import NamedTuple

import torch
from torch import nn
from torch.nn import functional

from tracking.detection.general.backbone import CHANNELS, PATCH

STRIDE = PATCH // 2
DETAIL = 8
"""Pixels of the shallow branch's picture for each token."""

# Assumptions.
_WIDE, _NARROW, _DILATIONS = 128, 48, (1, 2, 4, 1)
_USUAL_REACH = 20.0  # px from a cell to its box's sides, before training
_PRIOR_LOGIT = -4.6
_DROPOUT = 0.15


class Predictions(NamedTuple):
    """For each of N pictures and its C cells, row by row. The picture's corner is at (0, 0).

    Attributes:
        logits: (N, C) of the score, which estimates the box's overlap with a fish's.
        boxes: (N, C, 4) left, top, right and bottom, px.
        heads: (N, C, 2) from the box's centre, as shares of its sides.
        foreground: (N, C) logits of the share of the cell that fish cover.
    """

    logits: torch.Tensor
    boxes: torch.Tensor
    heads: torch.Tensor
    foreground: torch.Tensor


class NormalisedConvolution(nn.Module):
    """Convolution and batch normalisation. The filters are a matrix, as Muon needs them."""

    def __init__(
        self, inputs: int, outputs: int, kernel: int = 3, stride: int = 1, dilation: int = 1
    ) -> None:
        super().__init__()
        self.filters = nn.Parameter(torch.empty(outputs, kernel * kernel * inputs))
        nn.init.kaiming_normal_(self.filters)
        self.norm = nn.BatchNorm2d(outputs)
        self._shape = (outputs, kernel, kernel, inputs)
        self._geometry = (stride, dilation * ((kernel - 1) // 2), dilation)

    def forward(self, maps: torch.Tensor) -> torch.Tensor:
        filters = self.filters.view(self._shape).permute(0, 3, 1, 2)
        return self.norm(functional.conv2d(maps, filters, None, *self._geometry))


class DetectionHead(nn.Module):
    """From tokens and pixels to `Predictions`."""

    def __init__(self) -> None:
        super().__init__()
        layer = NormalisedConvolution
        self.reduce = layer(CHANNELS, _WIDE, 1)
        self.context = nn.ModuleList(layer(_WIDE, _WIDE, dilation=each) for each in _DILATIONS)
        self.expand = layer(_WIDE, 4 * _NARROW, 1)
        self.detail = nn.ModuleList((layer(3, 16, 4, stride=2), layer(16, _NARROW, 4, stride=2)))
        self.fuse = nn.ModuleList(layer(_NARROW, _NARROW) for _ in range(2))
        self.outputs = nn.Conv2d(_NARROW, 9, 1)
        with torch.no_grad():
            self.outputs.weight.mul_(0.1)
            self.outputs.bias.copy_(torch.tensor([_PRIOR_LOGIT, -2.0, *[0.0] * 7]))

    def forward(self, tokens: torch.Tensor, pixels: torch.Tensor) -> Predictions:
        """Tokens are (N, rows, columns, CHANNELS), and uint8 pixels `DETAIL` times as many."""
        if self.training:
            kept = functional.dropout(tokens.new_ones(len(tokens), 1, 1, CHANNELS), _DROPOUT)
            tokens = tokens * kept
        coarse = self.reduce(tokens.permute(0, 3, 1, 2)).relu()
        for layer in self.context:
            coarse = coarse + layer(coarse).relu()
        detail = _local_contrast(pixels)
        for layer in self.detail:
            detail = layer(detail).relu()
        fine = (functional.pixel_shuffle(self.expand(coarse), 2) + detail).relu()
        for layer in self.fuse:
            fine = fine + layer(fine).relu()
        cells = self.outputs(fine).permute(0, 2, 3, 1).flatten(1, 2).float()
        centres = cell_centres(*fine.shape[2:]).to(cells.device)
        reach = _USUAL_REACH * cells[..., 2:3].clamp(max=4).exp() * (1 + cells[..., 3:7])
        boxes = torch.cat((centres - reach[..., :2], centres + reach[..., 2:]), dim=2)
        return Predictions(cells[..., 0], boxes, cells[..., 7:], cells[..., 1])


def cell_centres(rows: int, columns: int) -> torch.Tensor:
    """(rows * columns, 2) x and y, px."""
    return (torch.cartesian_prod(torch.arange(rows), torch.arange(columns)).flip(1) + 0.5) * STRIDE


def _local_contrast(pixels: torch.Tensor) -> torch.Tensor:
    """Each pixel less its neighbourhood's mean, compressed: the same in water of any colour."""
    planes = pixels.permute(0, 3, 1, 2).float()
    means = functional.avg_pool2d(planes, DETAIL)
    means = functional.avg_pool2d(means, 3, 1, 1, count_include_pad=False)
    around = functional.interpolate(means, scale_factor=DETAIL, mode="bilinear")
    return functional.softsign((planes - around) / 16)
