"""Where the preset scenes and their assets lie, in a wheel or in a source checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent

SCENES = _ROOT / "scenes"
ASSETS = _ROOT / "assets"
