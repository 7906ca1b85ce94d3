"""Finding the pretrained backbone: in a folder that the user names, or on the Hugging Face Hub."""

import os
from contextlib import suppress
from pathlib import Path

from tracking.errors import ShoalError, require

BACKBONE = "facebook/dinov2-small"
"""88 MB, under the Apache License 2.0."""
PATCH = 14
"""The side of the square of pixels that gives one token."""
VARIABLE = "SHOAL_BACKBONE"
"""The environment variable that names a folder with the backbone's file."""
_FILE = "model.safetensors"


def backbone_file() -> Path:
    """The backbone's weights. The first call downloads them into the Hub's cache."""
    for package in ("torch", "safetensors"):
        require(package, "learn")
    if named := os.environ.get(VARIABLE):
        path = Path(named).expanduser()
        if not (file := path / _FILE if path.is_dir() else path).is_file():
            raise ShoalError(
                f"{VARIABLE} is {named}, where there is no {_FILE}. Put that file of {BACKBONE} "
                "there, or unset the variable to have it downloaded."
            )
        return file
    hub = require("huggingface_hub", "learn")
    with suppress(OSError):
        return Path(hub.hf_hub_download(BACKBONE, _FILE, local_files_only=True))
    try:
        return Path(hub.hf_hub_download(BACKBONE, _FILE))
    except Exception as error:  # the Hub passes on the errors of whichever HTTP client it uses
        raise ShoalError(
            f"The general detector needs {BACKBONE}, which could not be downloaded "
            f"({type(error).__name__}). Connect to the internet once, or copy that model's {_FILE} "
            f"into a folder and set {VARIABLE} to it."
        ) from None
