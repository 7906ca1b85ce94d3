"""The files that a mesh refers to, found in its own folder and nowhere else."""

from pathlib import Path
from urllib.parse import unquote

import trimesh
from PIL import Image

from synth.bodies.material import decode_image
from tracking.errors import ShoalError
from tracking.formats.images import IMAGE_SUFFIXES

MAX_MESH_BYTES = 64 * 1024**2
"""The largest mesh file, and the largest file that it may refer to."""


class MeshFolder(trimesh.resolvers.FilePathResolver):
    """Finds a mesh's materials, buffers and images, and lists what could not be used.

    Attributes:
        faults: Sentences on files that are missing or unreadable.
        unsupported: The names of features that the mesh uses and Shoal does not draw.
        substitutes: Contents to give trimesh in place of the files of these names.
    """

    def __init__(self, mesh: Path) -> None:
        super().__init__(str(mesh))
        self.mesh, self.folder = mesh, mesh.absolute().parent.resolve()
        self.faults: list[str] = []
        self.unsupported: set[str] = set()
        self.substitutes: dict[str, bytes] = {}

    def get(self, name: str) -> bytes:
        return self.substitutes[name] if name in self.substitutes else self.find(name).read_bytes()

    def find(self, name: str) -> Path:
        """The file of this name. A `FileNotFoundError` comes with an entry in `faults`."""
        try:
            return check_size(self._locate(name.strip()))
        except ShoalError as error:
            self.faults.append(str(error))
            raise FileNotFoundError(name) from error

    def image(self, source: str | bytes) -> Image.Image | None:
        """The RGBA image in a file of this name, or in these bytes; None with a fault if none."""
        try:
            return decode_image(self.get(source) if isinstance(source, str) else source, self.mesh)
        except FileNotFoundError:
            return None
        except OSError:
            name = f"'{source[:200]}'" if isinstance(source, str) else "An embedded texture"
            self.faults.append(f"{name} cannot be read. Save it as PNG or JPEG.")
            return None

    def _locate(self, name: str) -> Path:
        for spelling in (name, unquote(name)):
            written = Path(spelling.replace("\\", "/"))
            for candidate in (written, written.name):  # exporters keep their machine's paths
                path = (self.folder / candidate).resolve()
                if path.is_relative_to(self.folder) and path.is_file():
                    return path
        raise ShoalError(f"'{name[:200]}' is missing. Put it in the mesh's folder.")


def check_size(path: Path) -> Path:
    """The path, if its file is within the limit."""
    if path.stat().st_size > MAX_MESH_BYTES:
        remedy = "Scale it down" if path.suffix.lower() in IMAGE_SUFFIXES else "Decimate the mesh"
        raise ShoalError(f"{path} is past the limit of {MAX_MESH_BYTES // 1024**2} MB. {remedy}.")
    return path
