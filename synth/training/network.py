"""The centre-point network: a small U-Net with the heads of CenterTrack (Zhou et al., 2020)."""

from typing import NamedTuple

import torch
from torch import nn
from torch.nn import functional

from tracking.detection.learned.heatmaps import CENTRE, CLASSES, HEAD, INPUTS

INPUT, OUTPUT = "pictures", "maps"
_RARE = -4.0  # logit with which the peak maps start


class ConvLayer(NamedTuple):
    """A convolution of the layer before, batch normalisation, and a ReLU.

    Attributes:
        plus: The layer whose output is added ahead of the ReLU.
        doubled: Whether the resolution is doubled ahead of that.
    """

    name: str
    channels: int
    kernel: int = 3
    stride: int = 1
    plus: str | None = None
    doubled: bool = False

    @property
    def padding(self) -> int:
        return (self.kernel - 1) // 2


LAYERS = (
    ConvLayer("down2", 16, kernel=4, stride=2),
    ConvLayer("down4", 32, stride=2),
    ConvLayer("fine", 32, plus="down4"),
    ConvLayer("down8", 64, stride=2),
    ConvLayer("middle", 64, plus="down8"),
    ConvLayer("down16", 96, stride=2),
    ConvLayer("coarse1", 96),
    ConvLayer("coarse2", 96, plus="down16"),
    ConvLayer("coarse3", 96),
    ConvLayer("coarse4", 96, plus="coarse2"),
    ConvLayer("up8", 64, kernel=1, plus="middle", doubled=True),
    ConvLayer("mixed1", 64),
    ConvLayer("mixed2", 64, plus="up8"),
    ConvLayer("up4", 32, kernel=1, plus="fine", doubled=True),
    ConvLayer("last1", 48),
    ConvLayer("last2", 48, kernel=1, plus="last1"),
)
"""Both the torch module and the ONNX file are built from this table."""


class Block(nn.Module):
    """The weights of a `ConvLayer`. Filters are the rows of a matrix, as Muon needs them."""

    def __init__(self, layer: ConvLayer, inputs: int) -> None:
        super().__init__()
        self.layer = layer
        self.matrix = nn.Parameter(torch.empty(layer.channels, layer.kernel**2 * inputs))
        nn.init.kaiming_normal_(self.matrix)
        self.norm = nn.BatchNorm2d(layer.channels, momentum=0.03)

    @property
    def filters(self) -> torch.Tensor:
        """The matrix seen as (outputs, inputs, rows, columns)."""
        side = self.layer.kernel
        return self.matrix.view(len(self.matrix), side, side, -1).permute(0, 3, 1, 2)

    def forward(self, x: torch.Tensor, plus: torch.Tensor | None) -> torch.Tensor:
        layer = self.layer
        x = self.norm(functional.conv2d(x, self.filters, None, layer.stride, layer.padding))
        if layer.doubled:
            x = functional.interpolate(x, scale_factor=2.0)
        return functional.relu(x if plus is None else x.add_(plus), inplace=True)


class Network(nn.Module):
    """From (N, INPUTS, H, W) to the maps of `tracking.detection.learned.heatmaps`.

    Attributes:
        classes: The names of classes 1, 2, ...
    """

    def __init__(self, classes: list[str]) -> None:
        super().__init__()
        self.classes = classes
        widths = [INPUTS, *(layer.channels for layer in LAYERS)]
        self.blocks = nn.ModuleDict(
            {layer.name: Block(layer, width) for layer, width in zip(LAYERS, widths, strict=False)}
        )
        self.maps = nn.Conv2d(widths[-1], CLASSES.start + len(classes), 1)
        with torch.no_grad():
            self.maps.weight.mul_(0.1)
            self.maps.bias.zero_()[[CENTRE, HEAD]] = _RARE

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        outputs: dict[str | None, torch.Tensor] = {}
        for layer in LAYERS:
            x = outputs[layer.name] = self.blocks[layer.name](x, outputs.get(layer.plus))
        return self.maps(x)
