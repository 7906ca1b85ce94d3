"""Drawing tracks on frames, with one colour per id in every report."""

import cv2
import numpy as np
import pandas as pd

from tracking.tables import BOX_COLUMNS

Colour = tuple[int, int, int]

PALETTE: list[Colour] = [
    (31, 135, 229),
    (245, 124, 0),
    (46, 174, 82),
    (229, 57, 53),
    (156, 95, 224),
    (0, 184, 196),
    (236, 90, 170),
    (214, 186, 0),
    (161, 110, 75),
    (139, 195, 74),
    (92, 107, 192),
    (255, 138, 128),
]

_SHIFT = 4  # OpenCV draws between pixels with this many binary places
_LUMA = (0.299, 0.587, 0.114)  # ITU-R BT.601
_FAR = 1e5  # pixels; points beyond are clipped, to stay within OpenCV's integers


def id_colour(identity: int) -> Colour:
    """The RGB colour of a track."""
    return PALETTE[(int(identity) - 1) % len(PALETTE)]


def id_hex(identity: int) -> str:
    """The colour of a track as `#rrggbb`, for plots."""
    return "#{:02x}{:02x}{:02x}".format(*id_colour(identity))


class TrackOverlay:
    """Draws one camera's tracks on its frames.

    Args:
        view: Tracks starting `frame,id,x,y`, perhaps with boxes.
        scale: The size of the images to draw on, over the size that the tracks refer to.
        trail: For how many frames a head's past path is drawn.
    """

    def __init__(
        self, view: pd.DataFrame, scale: float = 1.0, *, trail: int = 20, boxes: bool = True
    ) -> None:
        view = view.dropna(subset=["x", "y"]).sort_values("frame", kind="stable")
        self._frames, self._ids = view["frame"].to_numpy(), view["id"].to_numpy()
        self._heads = (view[["x", "y"]].to_numpy(float) + 0.5) * scale - 0.5
        box = view.reindex(columns=BOX_COLUMNS).to_numpy(float)
        self._corners = (np.stack([box[:, :2], box[:, :2] + box[:, 2:]], 1) + 0.5) * scale - 0.5
        self._trail, self._boxed = trail, boxes & np.isfinite(self._corners).all(axis=(1, 2))
        self._points, self._corners = _fixed(self._heads), _fixed(np.nan_to_num(self._corners))

    def draw(self, image: np.ndarray, frame: int) -> np.ndarray:
        """An RGB copy of `image` with the paths, boxes, heads and ids of `frame`."""
        canvas = cv2.cvtColor(image, cv2.COLOR_GRAY2RGB) if image.ndim == 2 else image.copy()
        line = max(1, round(canvas.shape[1] / 900))
        oldest, start, end = np.searchsorted(self._frames, [frame - self._trail, frame, frame + 1])
        for row in range(start, end):
            colour, head = id_colour(self._ids[row]), self._heads[row]
            path = self._points[oldest:end][self._ids[oldest:end] == self._ids[row]]
            cv2.polylines(canvas, [path], False, colour, line, cv2.LINE_AA, _SHIFT)
            if self._boxed[row]:
                low, high = self._corners[row].tolist()
                cv2.rectangle(canvas, low, high, colour, line, cv2.LINE_AA, _SHIFT)
            draw_point(canvas, head, colour, 2 + line)
            draw_label(canvas, str(int(self._ids[row])), head + np.array([5, -5]) * line, colour)
        return canvas


def draw_point(
    image: np.ndarray, point: np.ndarray, colour: Colour, radius: float = 3, *, filled: bool = True
) -> None:
    """Draw a disc or a ring at `point`, (x, y), in place."""
    centre, size = _fixed(point).tolist(), round(radius * 2**_SHIFT)
    cv2.circle(image, centre, size, colour, cv2.FILLED if filled else 1, cv2.LINE_AA, _SHIFT)


def draw_label(
    image: np.ndarray, text: str, point: np.ndarray | tuple[float, float], colour: Colour
) -> None:
    """Write `text` on a tag of `colour` whose lower left corner is at `point`, in place."""
    font, size = cv2.FONT_HERSHEY_SIMPLEX, max(0.45, image.shape[1] / 2000)
    (width, height), _ = cv2.getTextSize(text, font, size, 1)
    left, bottom = (_fixed(np.asarray(point)) >> _SHIFT).tolist()
    cv2.rectangle(
        image, (left, bottom - height - 2), (left + width + 3, bottom), colour, cv2.FILLED
    )
    ink = (0, 0, 0) if np.dot(colour, _LUMA) > 140 else (255, 255, 255)
    cv2.putText(image, text, (left + 2, bottom - 2), font, size, ink, 1, cv2.LINE_AA)


def _fixed(points: np.ndarray) -> np.ndarray:
    return np.rint(np.minimum(np.maximum(points, -_FAR), _FAR) * 2**_SHIFT).astype(np.int32)
