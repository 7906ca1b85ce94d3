"""Writing a sequence's images and per-pixel maps, while the next frame is being rendered."""

import zipfile
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from synth.datasets.layout import Layout
from synth.render.frame import View
from synth.scene.scene import Scene
from tracking.formats.images import write_image
from tracking.formats.video import VideoWriter

_WAITING = 2  # frames per camera that may await encoding, which bounds the memory


class PictureWriter:
    """One camera's images and maps. `stack` finishes and closes them.

    Args:
        size: Width and height of the image.
        images: One of `IMAGE_FORMATS`.
        overlap: Whether to encode on a thread of its own.
    """

    def __init__(
        self,
        layout: Layout,
        camera: str,
        scene: Scene,
        stack: ExitStack,
        *,
        size: tuple[int, int],
        images: str,
        overlap: bool,
    ) -> None:
        self._layout, self._camera, self._images = layout, camera, images
        self._quality = scene.sensor.quality
        self._video = None
        if images == "mp4":
            video = VideoWriter(layout.video(camera), size, scene.fps, self._quality)
            self._video = stack.enter_context(video)
        self._thread = stack.enter_context(ThreadPoolExecutor(1)) if overlap else None
        self._pending: deque[Future[None]] = deque()

    def write(self, number: int, view: View) -> None:
        if self._thread is None:
            self._encode(number, view)
            return
        self._pending.append(self._thread.submit(self._encode, number, view))
        self.wait(_WAITING)

    def wait(self, left: int = 0) -> None:
        """Return when at most `left` frames are unwritten, or raise what went wrong with one."""
        while len(self._pending) > left:
            self._pending.popleft().result()

    def _encode(self, number: int, view: View) -> None:
        if view.image is not None and self._video is not None:
            self._video.write(view.image)
        elif view.image is not None:
            path = self._layout.image(self._camera, number, self._images)
            path.parent.mkdir(exist_ok=True)
            write_image(path, view.image, self._quality)
        for kind, values in (view.maps | view.records).items():
            path = self._layout.map(kind, self._camera, number)
            for folder in (path.parent.parent, path.parent):
                folder.mkdir(exist_ok=True)
            if not isinstance(values, np.ndarray):
                _write_npz(path, values._asdict())
            elif path.suffix == ".png":
                write_image(path, values)
            else:
                _write_npz(path, {kind: values})


def _write_npz(path: Path, arrays: dict[str, np.ndarray]) -> None:
    """As `numpy.savez_compressed`, at the fastest level of compression."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w") as entry:
                np.save(entry, values, allow_pickle=False)
