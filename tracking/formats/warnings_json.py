"""Warnings and problems as the JSON files of results hold them."""

from collections.abc import Sequence
from typing import Any

from tracking.errors import ShoalWarning


def warnings_to_data(issued: Sequence[ShoalWarning]) -> dict[str, list[Any]]:
    """`warnings`, every message once, and `problems`, those with a code and where they apply."""
    distinct = {str(warning): warning for warning in issued}
    problems = (
        {"code": w.code, "message": message, "camera": w.camera, "frame": w.frame}
        for message, w in distinct.items()
        if w.code
    )
    return {
        "warnings": list(distinct),
        "problems": [{k: v for k, v in problem.items() if v is not None} for problem in problems],
    }
