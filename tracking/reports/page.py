"""One HTML file that works offline. Every report is built here, and all text is escaped."""

import base64
import math
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, Self

import jinja2
import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from tracking.formats.images import encode_image, resized
from tracking.formats.video import VideoWriter
from tracking.reports.drawing import PALETTE
from tracking.version import __version__

_CLIP_QUALITY = 68
_PLOT_STYLE = {
    "colorway": ["#{:02x}{:02x}{:02x}".format(*colour) for colour in PALETTE],
    "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#1c2b33"},
    "margin": {"l": 60, "r": 20, "t": 50, "b": 50},
    "xaxis": {"gridcolor": "#e3e9ec", "zerolinecolor": "#c4ced3", "automargin": True},
    "yaxis": {"gridcolor": "#e3e9ec", "zerolinecolor": "#c4ced3", "automargin": True},
}


class Page:
    """A report, filled from top to bottom. Each method returns the page, for chaining."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title, self._subtitle = title, subtitle
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str, level: int = 2) -> Self:
        return self._add("heading", text=text, level=int(level))

    def text(self, text: str) -> Self:
        return self._add("text", text=text)

    def warning(self, text: str, code: str | None = None) -> Self:
        """A warning; with a `code`, a problem, which stands out more."""
        return self._add("warning", text=text, code=code)

    def code(self, text: str) -> Self:
        """Preformatted text, such as a command or a log."""
        return self._add("code", text=text)

    def facts(self, facts: Mapping[str, Any]) -> Self:
        """Headline values, each above its label."""
        return self._add("facts", facts={label: cell_text(v) for label, v in facts.items()})

    def table(self, table: pd.DataFrame, caption: str = "", *, decimals: int = 3) -> Self:
        """A table without its index; use `reset_index` to show that."""
        rows = [[cell_text(v, decimals) for v in row] for row in table.itertuples(index=False)]
        numeric = [dtype.kind in "iuf" for dtype in table.dtypes]
        return self._add("table", names=list(table), rows=rows, numeric=numeric, caption=caption)

    def figure(self, figure: go.Figure, caption: str = "") -> Self:
        """A plotly figure, in the report's style. Pass users' names in it through `plot_text`."""
        figure = go.Figure(figure)
        figure.layout.template = {"layout": _PLOT_STYLE}
        return self._add("figure", json=figure.to_json(), caption=caption)

    def image(self, image: np.ndarray, caption: str = "", *, width: int = 1400) -> Self:
        """An RGB or grey image, stored at most `width` pixels wide."""
        return self.images([image], [caption], width=width)

    def images(
        self, images: Sequence[np.ndarray], captions: Sequence[str] = (), *, width: int = 900
    ) -> Self:
        """Images side by side, wrapping into rows, each stored at most `width` pixels wide."""
        data = [encode_image(resized(image, _fitted(image, width)), ".jpg", 85) for image in images]
        return self._media("image/jpeg", data, captions)

    def video(self, video: bytes, caption: str = "") -> Self:
        """An MP4 file from `clip`, embedded whole: keep it short."""
        return self.videos([video], [caption])

    def videos(self, videos: Sequence[bytes], captions: Sequence[str] = ()) -> Self:
        """Videos side by side, wrapping into rows."""
        return self._media("video/mp4", videos, captions)

    def write(self, path: str | Path) -> None:
        plotted = any(block["kind"] == "figure" for block in self._blocks)
        write_html(
            "page.html",
            path,
            title=self._title,
            subtitle=self._subtitle,
            blocks=self._blocks,
            plotly=get_plotlyjs() if plotted else "",
            version=__version__,
        )

    def _media(self, mime: str, data: Sequence[bytes], captions: Sequence[str]) -> Self:
        sources = [data_address(mime, item) for item in data]
        items = list(zip(sources, [*captions, *[""] * len(data)], strict=False))
        return self._add(mime.partition("/")[0], media=items)

    def _add(self, kind: str, **content: Any) -> Self:
        self._blocks.append({"kind": kind, **content})
        return self


def write_html(template: str, path: str | Path, **values: Any) -> None:
    """Write a file of `templates/`, filled with `values`, which are escaped."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = environment.get_template(template).render(**values)
    Path(path).write_text(html, encoding="utf-8", errors="replace", newline="\n")


def data_address(mime: str, data: bytes) -> str:
    """A URL that holds `data` itself."""
    return f"data:{mime};base64,{base64.b64encode(data).decode()}"


def clip(frames: Iterable[np.ndarray], fps: float, *, width: int = 960) -> bytes:
    """Encode at least one RGB frame as a small MP4 file, at most `width` pixels wide."""
    frames = iter(frames)
    first = next(frames)
    size = _fitted(first, width)
    size = (size[0] + size[0] % 2, size[1] + size[1] % 2)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "clip.mp4")
        with VideoWriter(path, size, fps, _CLIP_QUALITY, compact=True) as writer:
            for frame in chain([first], frames):
                writer.write(resized(frame, size))
        return path.read_bytes()


def plot_text(text: object) -> str:
    """`text` for a figure's title, label or legend, where plotly would take `<...>` for markup."""
    return str(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def cell_text(value: Any, decimals: int = 3) -> str:
    """A value as tables show it; one that is not defined is a dash."""
    if value is None or (isinstance(value, float | np.floating) and math.isnan(value)):
        return "–"
    return f"{value:.{decimals}f}" if isinstance(value, float | np.floating) else str(value)


def _fitted(image: np.ndarray, width: int) -> tuple[int, int]:
    scale = min(1.0, width / image.shape[1])
    return round(image.shape[1] * scale), max(1, round(image.shape[0] * scale))
