"""A head's weights as a safetensors file, in half precision, with a note of how it was trained."""

import json
from collections.abc import Mapping
from pathlib import Path

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from tracking.detection.general.backbone_file import BACKBONE
from tracking.detection.general.head import DetectionHead
from tracking.errors import ShoalError
from tracking.formats.jsonfile import check_version, plain

_KEY, _VERSION = "shoal", 1


def write_head(head: DetectionHead, path: Path, recipe: Mapping[str, object]) -> None:
    """Only the filters are halved: they are nearly all of it, and tolerate rounding."""
    weights = {
        name: (weight.half() if weight.ndim == 2 else weight).cpu().contiguous()
        for name, weight in head.state_dict().items()
    }
    note = {"format_version": _VERSION, "backbone": BACKBONE, "recipe": recipe}
    path.write_bytes(save(weights, {_KEY: json.dumps(plain(note))}))


def read_head(path: Path) -> DetectionHead:
    """The head of a file that `write_head` wrote."""
    with torch.random.fork_rng(devices=[]):
        head = DetectionHead()
    try:
        with safe_open(path, "pt") as file:
            check_version(json.loads(file.metadata()[_KEY]), path)
            head.load_state_dict({name: file.get_tensor(name) for name in head.state_dict()})
    except OSError:
        raise ShoalError(f"{path} cannot be read. Check the path.") from None
    except (SafetensorError, KeyError, TypeError, AttributeError, ValueError, RuntimeError):
        raise ShoalError(
            f"{path} is damaged, or is no model of Shoal's. Give a file that "
            "`shoal train --start general` wrote."
        ) from None
    return head
