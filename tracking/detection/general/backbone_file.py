"""Finding the pretrained backbone: in a folder that the user names, or on the Hugging Face Hub."""

import os
from pathlib import Path

from tracking.errors import ShoalError, require
from tracking.formats.hub import WEIGHTS_FILE, hub_weights

BACKBONE = "facebook/dinov2-small"
"""88 MB, under the Apache License 2.0."""
PATCH = 14
"""The side of the square of pixels that gives one token."""
VARIABLE = "SHOAL_BACKBONE"
"""The environment variable that names a folder with the backbone's file."""


def backbone_file() -> Path:
    """The backbone's weights. The first call downloads them into the Hub's cache."""
    for package in ("torch", "safetensors"):
        require(package, "learn")
    if named := os.environ.get(VARIABLE):
        path = Path(named).expanduser()
        if not (file := path / WEIGHTS_FILE if path.is_dir() else path).is_file():
            raise ShoalError(
                f"{VARIABLE} is {named}, where there is no {WEIGHTS_FILE}. Put that file of "
                f"{BACKBONE} there, or unset the variable to have it downloaded."
            )
        return file
    return hub_weights(BACKBONE, "The general detector", f"set {VARIABLE} to it")
