"""Shoal: simulate fish video with exact ground truth, and track fish in 3D.

The names in `__all__` are the public API: those of the packages `synth` and `tracking`, each
imported on first use. They work beside a user's own modules of those two names.
"""

from typing import TYPE_CHECKING, Any

from shoal._imports import own_module as _own_module

if TYPE_CHECKING:
    from synth import *  # noqa: F403
    from tracking import *  # noqa: F403

    __version__: str
else:

    def _homes() -> dict[str, Any]:
        halves = _own_module("tracking"), _own_module("synth")
        return {name: half for half in halves for name in half.__all__}

    def __getattr__(name: str) -> Any:
        if name == "__all__":
            return sorted(_homes())
        if name == "__version__":
            return _own_module("tracking.version").__version__
        if name.startswith("_") or name not in _homes():
            raise AttributeError(f"module 'shoal' has no attribute '{name}'")
        return getattr(_homes()[name], name)

    def __dir__() -> list[str]:
        return sorted({*_homes(), "__version__"})
