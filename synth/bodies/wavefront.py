"""Diffuse colours of an OBJ file, from its MTL libraries. trimesh reads the geometry."""

import re
from contextlib import suppress

import numpy as np
import trimesh
from PIL import Image

from synth.bodies.material import Piece, Wrap
from synth.bodies.mesh_folder import MeshFolder
from tracking.errors import ShoalError
from tracking.formats.text import read_text

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_OPTION = re.compile(
    rf"-(?:(s|o|t|mm)((?:\s+{_NUMBER}){{1,3}})"
    r"|(blendu|blendv|bm|boost|cc|clamp|colorspace|imfchan|texres|type)\s+(\S+))\s+",
    re.IGNORECASE,
)
_CHANGES_COLOUR = {"t": (0, 0, 0), "mm": (0, 1)}  # options that are not drawn, and their defaults
_OTHER_MAP = re.compile(r"map_(?!kd$|d$|ka$)\w{1,20}|bump|disp|decal|refl|norm")
_LIBRARY = "materials.mtl"


class ObjFile:
    """An OBJ file. `geometry` is the file to give trimesh, whose materials are names only."""

    def __init__(self, data: bytes, folder: MeshFolder) -> None:
        data = re.sub(rb"(?m)^ +| +$", b"", re.sub(rb"[ \t]{2,}|\t", b" ", data))
        if re.search(rb"\nv [^\n#]*,", b"\n" + data):
            raise ShoalError(f"{folder.mesh} has decimal commas. Export it with decimal points.")
        self._folder = folder
        self._materials: dict[str, dict[str, str]] = {}
        for line in re.findall(rb"(?m)^mtllib (.+)$", data):
            for name in re.split(r"(?i)(?<=\.mtl) ", line.decode()):
                with suppress(FileNotFoundError):
                    self._read_library(read_text(folder.find(name.strip('"'))))
        names = "".join(f"newmtl {name}\n" for name in self._materials)
        folder.substitutes[_LIBRARY] = names.encode()
        self.geometry = f"mtllib {_LIBRARY}\n".encode() + data

    def piece(self, mesh: trimesh.Trimesh, corners: np.ndarray) -> Piece:
        """The triangles of one material that trimesh has read, with their placed `corners`."""
        name = getattr(getattr(mesh.visual, "material", None), "name", "")
        material, uv = self._materials.get(name, {}), getattr(mesh.visual, "uv", None)
        dissolve = (_numbers(material.get("d", "")) or [1.0])[0]
        opacity = dissolve if 0 < dissolve < 1 else 1.0  # some exporters write 0 for opaque
        diffuse = _numbers(material.get("kd", ""))
        rgb = np.rint(255 * np.clip(np.resize(diffuse or 1.0, 3), 0, 1)) / 255
        colours = np.broadcast_to((*rgb, opacity), (len(corners), 3, 4))
        image, options = self._texture(material)
        if image is None or uv is None:
            if image is not None:
                self._folder.faults.append("A texture needs coordinates (vt), which are lacking.")
            return Piece(corners, colours=colours if diffuse else None)
        if "map_kd" in material:  # Kd is then only a stand-in for the image
            colours = np.broadcast_to((1, 1, 1, opacity), colours.shape)
        uv = np.nan_to_num(np.asarray(uv)[mesh.faces][..., :2], posinf=0, neginf=0)
        uv = uv * [*_numbers(options.get("s", "")), 1, 1][:2]
        uv = uv + [*_numbers(options.get("o", "")), 0, 0][:2]
        wrap: Wrap = "clamp" if options.get("clamp") == "on" else "repeat"
        return Piece(corners, uv * (1, -1) + (0, 1), image, colours, (wrap, wrap))

    def _read_library(self, text: str) -> None:
        material: dict[str, str] = {}
        for key, value in re.findall(r"(?m)^[ \t]*(\w+)[ \t]+(.*\S)", text):
            if key.lower() == "newmtl":
                material = self._materials[" ".join(value.split())] = {}
            elif _OTHER_MAP.fullmatch(key.lower()):
                self._folder.unsupported.add(key)
            material[key.lower()] = value

    def _texture(self, material: dict[str, str]) -> tuple[Image.Image | None, dict[str, str]]:
        """The diffuse map with the opacity map as its alpha, and the options that place them."""
        image, options = self._map(material.get("map_kd"))
        mask, mask_options = self._map(material.get("map_d"))
        if mask is None or (image is None and "map_kd" in material):
            return image, options
        alpha = mask.getchannel("A")
        if np.asarray(alpha).min() == 255 and material.get("map_kd") != material["map_d"]:
            alpha = mask.convert("L")
        if image is None:
            image, options = Image.new("RGBA", mask.size, "white"), mask_options
        image.putalpha(alpha.resize(image.size))
        return image, options

    def _map(self, statement: str | None) -> tuple[Image.Image | None, dict[str, str]]:
        """The image and the options of a statement such as `-s 2 2 1 my skin.png`."""
        if statement is None:
            return None, {}
        options = {}
        while match := _OPTION.match(statement):
            key, value = (part.lower() for part in match.groups() if part)
            options[key], statement = value, statement[match.end() :]
        for key, default in _CHANGES_COLOUR.items():
            if any(a != b for a, b in zip(_numbers(options.get(key, "")), default, strict=False)):
                self._folder.unsupported.add(f"the texture option -{key}")
        return self._folder.image(statement.strip('"')), options


def _numbers(text: str) -> list[float]:
    return [float(number) for number in re.findall(_NUMBER, text.partition("#")[0].lower())]
