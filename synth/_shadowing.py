"""Stops `import synth` with the cause if the name `tracking` leads to a module of the user's."""

import importlib.util
import sys
from pathlib import Path


def _check_tracking() -> None:
    if "tracking" in sys.modules:
        found = getattr(sys.modules["tracking"], "__file__", None)
    else:
        found = getattr(importlib.util.find_spec("tracking"), "origin", None)
    ours = Path(__file__).parent.with_name("tracking")
    if found and Path(found).resolve() != (ours / "__init__.py").resolve():
        raise ImportError(
            f"{found} shadows Shoal's package 'tracking' in {ours}, which 'synth' needs. Write "
            "`import shoal`, which has the same names and works beside that file, or rename it."
        )


if __package__ == "synth":  # under `shoal`, it has another name wherever it is shadowed
    _check_tracking()
