"""The files of a sequence folder and their columns, for whoever writes or reads them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from synth.render.frame import check_maps
from tracking.errors import ShoalError, suggest
from tracking.formats.camera_names import check_camera_name
from tracking.formats.tracks import WORLD_FILE
from tracking.tables import BOX_COLUMNS, VIEW_COLUMNS

IMAGE_FORMATS = ("mp4", "jpg", "png", "none")

LABEL_COLUMNS = [
    *VIEW_COLUMNS,
    *("visibility", "occluded"),
    *(f"visible_{name}" for name in BOX_COLUMNS),
    *("contrast", "faint", "class", "flank"),
]
MIRROR_COLUMNS = [*LABEL_COLUMNS, "mirror"]
FRAME_COLUMNS = ["frame", "time", "dropped", "animals", "labels", "mirrors"]
"""One row a frame. The counts of rows in the other tables show if any were lost."""
POSE_COLUMNS = ["frame", *(name for i in "123" for name in (*(f"r{i}{j}" for j in "123"), f"t{i}"))]


def keypoint_columns(names: Iterable[str]) -> list[str]:
    return ["frame", "id", *(f"{name}_{part}" for name in names for part in ("x", "y", "flag"))]


def spine_columns(nodes: int) -> list[str]:
    return ["frame", "id", *(f"{axis}{node}" for node in range(nodes) for axis in "xyz")]


@dataclass(frozen=True)
class Layout:
    """Where each file of the sequence in `folder` lies."""

    folder: Path

    @property
    def description(self) -> Path:
        return self.folder / "sequence.json"

    @property
    def rig(self) -> Path:
        return self.folder / "rig.json"

    @property
    def heads(self) -> Path:
        return self.folder / "truth" / WORLD_FILE

    @property
    def spines(self) -> Path:
        return self.folder / "truth" / "spines" / "3d.csv"

    def video(self, camera: str) -> Path:
        return self.folder / f"{camera}.mp4"

    def image(self, camera: str, frame: int, images: str) -> Path:
        return self.folder / camera / f"{frame:06d}.{images}"

    def labels(self, camera: str) -> Path:
        return self.folder / "truth" / f"{camera}.csv"

    def mirrors(self, camera: str) -> Path:
        return self.folder / "truth" / f"{camera}_mirrors.csv"

    def keypoints(self, camera: str) -> Path:
        return self.folder / "truth" / "keypoints" / f"{camera}.csv"

    def masks(self, camera: str) -> Path:
        return self.folder / "truth" / "masks" / f"{camera}.jsonl"

    def frames(self, camera: str) -> Path:
        return self.folder / "truth" / "frames" / f"{camera}.csv"

    def poses(self, camera: str) -> Path:
        return self.folder / "truth" / "poses" / f"{camera}.csv"

    def map(self, kind: str, camera: str, frame: int) -> Path:
        suffix = "png" if kind == "ids" else "npz"
        return self.folder / "truth" / kind / camera / f"{frame:06d}.{suffix}"


def check_cameras(cameras: list[str], source: object) -> None:
    """Refuse names under which one file of a sequence would replace another, on any system."""
    taken = {"truth", "rig.json", "sequence.json"}
    for name in cameras:
        folded = check_camera_name(name, source).casefold()
        if folded in taken or folded.endswith("_mirrors"):
            raise ShoalError(
                f"{source}: the files of the camera '{name}' would be mistaken for others in "
                "the sequence. Rename the camera."
            )
        taken.add(folded)


def check_outputs(images: str, maps: Iterable[str]) -> None:
    """Refuse a kind of image or of per-pixel map that does not exist."""
    if images not in IMAGE_FORMATS:
        raise ShoalError(f"There is no image format '{images}'. {suggest(images, IMAGE_FORMATS)}")
    check_maps(maps)
