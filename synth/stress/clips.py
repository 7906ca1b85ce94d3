"""A short, slowed clip of an identity switch, cropped to the fish."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from synth.datasets.stored import StoredSequence
from synth.stress.results import Run
from tracking.formats.images import resized
from tracking.formats.tracks import read_tracks
from tracking.reports.drawing import TrackOverlay, draw_label
from tracking.reports.page import clip
from tracking.tables import Tracks

SLOWDOWN = 3

_BEFORE, _AFTER = 0.9, 0.5  # seconds
_MOST_FRAMES = 150
_SIZE = (480, 360)
_WATER, _FISH, _SUBJECT, _INK = (22, 42, 54), (96, 112, 122), (228, 232, 226), (255, 255, 255)


def switch_clip(run: Run, space: str, switch: dict[str, int]) -> tuple[bytes, str]:
    """An MP4 file and its camera. Without footage it shows silhouettes, the fish in white."""
    stored, fps = StoredSequence(run.sequence), run.case.scene.fps
    before, after = (min(round(fps * seconds) + 1, _MOST_FRAMES) for seconds in (_BEFORE, _AFTER))
    first = max(1, switch["frame"] - before)
    frames = range(first, min(run.case.scene.frames, switch["frame"] + after) + 1)
    paths = {
        name: view[(view["id"] == switch["id"]) & view["frame"].isin(frames)]
        for name, view in read_tracks(run.sequence).views.items()
    }
    camera = space if space in paths else max(paths, key=lambda n: paths[n]["occluded"].sum())
    left, top, width, height = _window(paths[camera], stored.sizes[camera])
    view = _view(read_tracks(run.folder), stored, camera)
    moved = {"x": left, "y": top, "left": left, "top": top}
    view = view.assign(**{name: view[name] - by for name, by in moved.items() if name in view})
    overlay = TrackOverlay(view, _SIZE[0] / width, boxes=False)

    def drawn() -> Iterator[np.ndarray]:
        for number, picture in _pictures(stored, camera, frames, switch["id"]):
            crop = resized(picture[top : top + height, left : left + width], _SIZE)
            image = overlay.draw(crop, number)
            draw_label(image, f"frame {number}", (8, _SIZE[1] - 8), _INK)
            yield image

    return clip(drawn(), fps / SLOWDOWN), camera


def _window(path: pd.DataFrame, size: tuple[int, int]) -> tuple[int, int, int, int]:
    """Left, top, width and height of a crop in the clip's shape that holds the fish's path."""
    low = np.nan_to_num(path[["left", "top"]].min().to_numpy(float))
    ends = pd.DataFrame({"x": path["left"] + path["width"], "y": path["top"] + path["height"]})
    high = ends.max().fillna(max(size)).to_numpy(float)
    scale = min(max(1.4 * ((high - low) / _SIZE).max(), 0.25), *np.divide(size, _SIZE))
    extent = (scale * np.array(_SIZE)).astype(int)
    left, top = np.clip((low + high - extent) / 2, 0, size - extent).astype(int)
    return left, top, *extent


def _view(result: Tracks, stored: StoredSequence, camera: str) -> pd.DataFrame:
    if camera in result.views:
        return result.views[camera]
    assert result.world is not None
    x, y = stored.rig.cameras[camera].project(result.world[["x", "y", "z"]].to_numpy(float)).T
    return result.world[["frame", "id"]].assign(x=x, y=y)


def _pictures(
    stored: StoredSequence, camera: str, frames: range, subject: int
) -> Iterator[tuple[int, np.ndarray]]:
    if (footage := stored.footage(camera)) is not None:
        yield from footage.pick(frames)
        return
    size = stored.sizes[camera]
    empty = np.full((size[1], size[0], 3), _WATER, np.uint8)
    for shot in islice(stored.shots(camera), frames.start - 1, frames.stop - 1):
        picture = empty.copy()
        for mark in shot.marks:
            left, top, width, height = mark.patch
            patch = picture[top : top + height, left : left + width]
            patch[mark.mask(size, visible=True)] = _SUBJECT if mark.id == subject else _FISH
        yield shot.frame, picture
