"""Loading the general detector, with the shipped head or a user's. PyTorch is imported here."""

from pathlib import Path
from typing import TYPE_CHECKING

from tracking.detection.general.backbone_file import backbone_file

if TYPE_CHECKING:
    from tracking.detection.general.model import GeneralModel

GENERAL = "general"
SHIPPED_HEAD = Path(__file__).with_name("general.safetensors")
"""The head that comes with Shoal, trained on `random-world` alone."""
HEAD_FILE = "head.safetensors"
"""The head in a folder that `shoal train` wrote."""


def head_file(path: Path) -> Path | None:
    """The head that a path stands for, or None if it stands for something else."""
    if (path / HEAD_FILE).is_file():
        return path / HEAD_FILE
    return path if path.suffix.lower() == ".safetensors" else None


def load_general(head: Path = SHIPPED_HEAD) -> "GeneralModel":
    """The model. A `ShoalError` says what to do if a package or the backbone is missing."""
    backbone = backbone_file()
    from tracking.detection.general.backbone import Backbone
    from tracking.detection.general.head_file import read_head
    from tracking.detection.general.model import GeneralModel

    return GeneralModel(read_head(head), Backbone(backbone))
