"""What an exporter is given: sequences, their cameras' clips, and the user's choice of labels."""

import os
import shutil
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from synth.datasets.exports.naming import Naming, clip_name
from synth.datasets.stored import StoredLabel, StoredSequence, StoredView
from synth.render.frame import Box
from tracking.errors import ShoalError
from tracking.formats.images import write_image
from tracking.kernels import available_cores
from tracking.progress import progress
from tracking.provenance import Provenance

_MOST_ENCODERS = 4  # more would wait for the one decoder


@dataclass(frozen=True)
class Selection:
    """Which labels to export, and in what form.

    Attributes:
        visible: Whether boxes and masks hold only what shows, and not the whole animal.
        ignored: "cover" or "skip": see `ignored.py`.
    """

    visible: bool
    min_visibility: float
    ignored: str = "cover"

    @property
    def boxes(self) -> str:
        return "visible" if self.visible else "full"

    def box(self, mark: StoredLabel) -> Box:
        """The box to write. A wholly hidden animal has only its full one."""
        return mark.visible_box if self.visible and mark.visible_box else mark.box

    def wants(self, mark: StoredLabel) -> bool:
        """Whether a detector should be asked for this animal."""
        hidden = self.visible and mark.visible_box is None
        return not (mark.faint or hidden or mark.visibility < self.min_visibility)

    def ignores(self, mark: StoredLabel) -> bool:
        """Whether this animal has a box, but is to be neither asked for nor background."""
        return not self.wants(mark) and not (self.visible and mark.visible_box is None)


class Source:
    """A sequence to export, under names that are safe for files. `alone` if it is the only one."""

    def __init__(
        self, stored: StoredSequence, origin: Provenance, naming: Naming, *, alone: bool
    ) -> None:
        self.stored, self.origin, self.naming, self.alone = stored, origin, naming, alone
        self.name, self.pictures_name = naming.sequence(origin), naming.pictures(origin)
        self.split = origin.split or "train"
        self.clips = [Clip(self, camera) for camera in self.stored.description.cameras]

    def home(self, out: Path) -> Path:
        """Where a format that has no splits of its own puts this sequence's files."""
        return out if self.alone else out / self.split


class Clip:
    """One camera of a sequence."""

    def __init__(self, source: Source, camera: str) -> None:
        self.stored, self.camera, self.split = source.stored, camera, source.split
        self.description = source.stored.description
        self.origin = source.origin.model_copy(update={"camera": camera})
        self.name = clip_name(source.name, camera, len(self.description.cameras))
        self.pictures_name = clip_name(source.pictures_name, camera, len(self.description.cameras))
        self.images_before = source.naming.images_before(self.origin)
        self.size = source.stored.sizes[camera]
        self.suffix = ".png" if self.description.images == "png" else ".jpg"

    def shots(self, *, details: bool = True) -> Iterator[StoredView]:
        shots = self.stored.shots(self.camera, details=details)
        return progress(shots, f"Labels of {self.name}", self.description.frames)

    def mask(self, mark: StoredLabel, *, visible: bool) -> np.ndarray:
        """The pixels of a label's `patch`, in a mask that must not be empty."""
        with suppress(ValueError):
            if (mask := mark.mask(self.size, visible=visible)).any():
                return mask
        raise ShoalError(
            f"{self.stored.layout.masks(self.camera)}: a mask of id {mark.id} does not fit its "
            "label. `shoal check` lists all such faults."
        )

    def image_name(self, frame: int) -> str:
        """A name for a frame's image that no other clip uses, in any dataset."""
        return f"{self.pictures_name}-{frame:06d}{self.suffix}"

    def save_images(self, folder: Path, name: Callable[[int], str] | None = None) -> None:
        """Put every frame in `folder`, numbered or as `name` says; none if there are no images."""
        footage = self.stored.footage(self.camera)
        if footage is None:
            return
        folder.mkdir(parents=True, exist_ok=True)
        frames = range(1, self.description.frames + 1)
        paths = (folder / (name(n) if name else f"{n:06d}{self.suffix}") for n in frames)
        shown = progress(paths, f"Images of {self.name}", len(frames))
        if self.description.images != "mp4":
            for frame, path in zip(frames, shown, strict=True):
                link(self.stored.layout.image(self.camera, frame, self.description.images), path)
            return
        threads = min(available_cores(), _MOST_ENCODERS)
        pending: deque[Future[None]] = deque()
        with ThreadPoolExecutor(threads) as pool:
            for path, image in zip(shown, footage.frames(), strict=False):
                pending.append(pool.submit(write_image, path, image))
                if len(pending) > threads:
                    pending.popleft().result()
            for future in pending:
                future.result()


def link(source: Path, target: Path) -> None:
    """A hard link, which costs no disk, or a copy where the file system has none."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
