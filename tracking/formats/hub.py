"""Pretrained weights from the Hugging Face Hub."""

from contextlib import suppress
from pathlib import Path

from tracking.errors import ShoalError, require

WEIGHTS_FILE = "model.safetensors"


def hub_weights(model: str, user: str, remedy: str) -> Path:
    """The weights of `model`. The first call downloads them into the Hub's cache.

    If that fails, the message names their `user`, and ends with how to use a copy: `remedy`.
    """
    hub = require("huggingface_hub", "learn")
    with suppress(OSError):
        return Path(hub.hf_hub_download(model, WEIGHTS_FILE, local_files_only=True))
    try:
        return Path(hub.hf_hub_download(model, WEIGHTS_FILE))
    except Exception as error:  # the Hub passes on the errors of whichever HTTP client it uses
        raise ShoalError(
            f"{user} needs {model}, which could not be downloaded ({type(error).__name__}). "
            f"Connect to the internet once, or copy that model's {WEIGHTS_FILE} into a folder and "
            f"{remedy}."
        ) from None
