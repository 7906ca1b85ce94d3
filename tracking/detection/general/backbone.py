"""DINOv2-small (Oquab et al., 2023), a vision transformer, as a frozen extractor of features.

The forward pass is written out, since the libraries that hold it take seconds to import and cannot
fuse its projections. A test compares it with `transformers`.
"""

from functools import lru_cache
from pathlib import Path

import numpy as np
import torch
from safetensors import SafetensorError
from safetensors.torch import load_file
from torch.nn import functional

from tracking.detection.general.backbone_file import BACKBONE, PATCH
from tracking.detection.general.devices import best_device, has_bfloat16
from tracking.errors import ShoalError

BLOCKS = (6, 9, 12)
"""The transformer blocks whose outputs are the features."""
_WIDTH, _HEADS, _GRID, _EPSILON = 384, 6, 37, 1e-6
CHANNELS = _WIDTH * len(BLOCKS)
_MEAN, _DEVIATION = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)
_CACHED = 1_000_000  # attention weights that are held at once

_Weights = dict[str, torch.Tensor]


class Backbone:
    """The network of a `model.safetensors`, on the best device, in bfloat16 where that is fast."""

    def __init__(self, path: Path, dtype: torch.dtype | None = None) -> None:
        self.device = best_device()
        self.dtype = dtype or (torch.bfloat16 if has_bfloat16(self.device) else torch.float32)
        try:
            weights = load_file(path)
            self._blocks = [self._block(weights, number) for number in range(max(BLOCKS))]
            patches = "embeddings.patch_embeddings.projection"
            self._patches = self._placed(
                weights[f"{patches}.weight"].permute(0, 2, 3, 1).reshape(_WIDTH, 3 * PATCH**2),
                weights[f"{patches}.bias"],
            )
            positions = weights["embeddings.position_embeddings"].reshape(1 + _GRID**2, _WIDTH)
            self._class_token = (weights["embeddings.cls_token"][0] + positions[:1]).to(self.device)
        except (SafetensorError, OSError, KeyError, RuntimeError):
            raise ShoalError(
                f"{path} is damaged, or is not {BACKBONE}. Download that model again."
            ) from None
        self._grid = positions[1:].T.reshape(1, _WIDTH, _GRID, _GRID)
        self._positions = lru_cache(8)(self._interpolated_positions)

    @torch.inference_mode()
    def __call__(self, images: np.ndarray) -> torch.Tensor:
        """(N, rows, columns, CHANNELS) tokens, each block's with mean 0 and variance 1.

        Args:
            images: (N, rows * PATCH, columns * PATCH, 3) uint8 RGB.
        """
        count, rows, columns = len(images), images.shape[1] // PATCH, images.shape[2] // PATCH
        pixels = torch.tensor(images, device=self.device) / 255
        pixels = (pixels - pixels.new_tensor(_MEAN)) / pixels.new_tensor(_DEVIATION)
        patches = pixels.reshape(count, rows, PATCH, columns, PATCH * 3).transpose(2, 3)
        patches = patches.reshape(count, rows * columns, -1).to(self.dtype)
        tokens = functional.linear(patches, *self._patches) + self._positions(rows, columns)
        tokens = torch.cat((self._class_token.expand(count, 1, -1), tokens), dim=1).to(self.dtype)
        features = []
        for number, (qkv, projection, expansion, contraction) in enumerate(self._blocks, start=1):
            heads = functional.linear(_normalised(tokens), *qkv).unflatten(2, (3, _HEADS, -1))
            attended = _attention(*heads.permute(2, 0, 3, 1, 4))
            tokens += functional.linear(attended.transpose(1, 2).flatten(2), *projection)
            hidden = functional.gelu(functional.linear(_normalised(tokens), *expansion))
            tokens += functional.linear(hidden, *contraction)
            if number in BLOCKS:
                features.append(_normalised(tokens[:, 1:]))
        return torch.cat(features, dim=2).unflatten(1, (rows, columns))

    def _block(self, weights: _Weights, number: int) -> list[list[torch.Tensor]]:
        """A block's four linear maps, with the layer norms' gains and LayerScale folded in."""

        def part(name: str) -> tuple[torch.Tensor, torch.Tensor]:
            prefix = f"encoder.layer.{number}.{name}"
            return weights[f"{prefix}.weight"], weights[f"{prefix}.bias"]

        def after_norm(norm: str, *names: str) -> list[torch.Tensor]:
            matrix, bias = map(torch.cat, zip(*map(part, names), strict=True))
            gain, shift = part(norm)
            return self._placed(matrix * gain, bias + matrix @ shift)

        def scaled(name: str, scale: str) -> list[torch.Tensor]:
            (matrix, bias), gain = part(name), weights[f"encoder.layer.{number}.{scale}.lambda1"]
            return self._placed(matrix * gain[:, None], bias * gain)

        return [
            after_norm("norm1", *(f"attention.attention.{n}" for n in ("query", "key", "value"))),
            scaled("attention.output.dense", "layer_scale1"),
            after_norm("norm2", "mlp.fc1"),
            scaled("mlp.fc2", "layer_scale2"),
        ]

    def _placed(self, *tensors: torch.Tensor) -> list[torch.Tensor]:
        return [tensor.to(self.device, self.dtype) for tensor in tensors]

    def _interpolated_positions(self, rows: int, columns: int) -> torch.Tensor:
        grid = functional.interpolate(self._grid, (rows, columns), mode="bicubic")
        return grid.flatten(2).transpose(1, 2).contiguous().to(self.device)


def _attention(queries: torch.Tensor, keys: torch.Tensor, values: torch.Tensor) -> torch.Tensor:
    """Scaled dot-product attention. In bfloat16 on a CPU, plain products of blocks that fit the
    cache take half the time of PyTorch's own kernel."""
    if queries.device.type != "cpu" or queries.dtype != torch.bfloat16:
        return functional.scaled_dot_product_attention(queries, keys, values)
    attended = torch.empty_like(queries)
    queries, rows = queries * queries.shape[3] ** -0.5, _CACHED // keys.shape[2]
    for index in np.ndindex(*queries.shape[:2]):
        key, value = keys[index].T.contiguous(), values[index].contiguous()
        for block, out in zip(queries[index].split(rows), attended[index].split(rows), strict=True):
            out.copy_((block @ key).softmax(dim=1) @ value)
    return attended


def _normalised(tokens: torch.Tensor) -> torch.Tensor:
    return functional.layer_norm(tokens, (_WIDTH,), eps=_EPSILON)
