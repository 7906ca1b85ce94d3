"""Base colours of a glTF or GLB file, as the glTF 2.0 specification defines them.

trimesh reads the geometry and the scene graph. It drops much of a material, so it is given the file
without materials, and with the colours and texture coordinates as custom attributes.
"""

import base64
import json
import struct
from typing import Any

import numpy as np
import trimesh
from PIL import Image

from synth.bodies.material import Piece, Wrap, to_srgb
from synth.bodies.mesh_folder import MeshFolder
from tracking.errors import ShoalError

Table = dict[str, Any]

_WRAPS: dict[int | None, Wrap] = {33071: "clamp", 33648: "mirror"}
_TRIANGLES, _STRIP = 4, 5
_TRANSFORM, _GLOSSY = "KHR_texture_transform", "KHR_materials_pbrSpecularGlossiness"
_WEBP = "EXT_texture_webp"
_SUPPORTED = {_TRANSFORM, _GLOSSY, _WEBP, "KHR_mesh_quantization", "KHR_lights_punctual"}
_COMPRESSED = {"KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression"}
_UNSUPPORTED_KEYS = {
    "normalTexture": "normal maps",
    "occlusionTexture": "occlusion maps",
    "emissiveTexture": "emission",
    "emissiveFactor": "emission",
    "metallicRoughnessTexture": "metallic-roughness maps",
    "specularGlossinessTexture": "specular-glossiness maps",
    "animations": "animations",
    "skins": "skeletons",
    "targets": "morph targets",
    "sparse": "sparse accessors",
}
_TAG = "_PRIMITIVE_"


class GltfFile:
    """A glTF or GLB file. `geometry` is the file to give trimesh, in the same format."""

    def __init__(self, data: bytes, folder: MeshFolder, binary: bool) -> None:
        self._folder, self._chunk = folder, b""
        if binary:
            end = 20 + struct.unpack_from("<I", data, 12)[0]
            data, self._chunk = data[20:end], data[end:]
        self._tree = tree = json.loads(data)
        if compressed := _COMPRESSED & set(tree.get("extensionsRequired", ())):
            raise ShoalError(
                f"{folder.mesh} is compressed with {min(compressed)}. Export it uncompressed."
            )
        folder.unsupported |= {n[:60] for n in set(tree.get("extensionsUsed", ())) - _SUPPORTED}
        self._note_unsupported(tree, *tree.get("accessors", ()))
        self._images: dict[int, Image.Image | None] = {}
        self._primitives = [p for mesh in tree.get("meshes", ()) for p in mesh["primitives"]]
        self._materials = [self._detach(p, number) for number, p in enumerate(self._primitives)]
        bare = {key: tree[key] for key in tree.keys() - {"materials", "textures", "images"}}
        self.geometry = text = json.dumps(bare).encode()
        if binary:
            text += b" " * (-len(text) % 4)
            sizes = struct.pack("<3I", 2, 20 + len(text) + len(self._chunk), len(text))
            self.geometry = b"glTF" + sizes + b"JSON" + text + self._chunk

    def piece(self, mesh: trimesh.Trimesh, matrix: np.ndarray) -> Piece:
        """One of the primitives that trimesh has read, placed by `matrix`."""
        values = mesh.vertex_attributes
        tag = next(name for name in values if name.startswith(_TAG))
        number = int(tag.removeprefix(_TAG))
        material, attributes = self._materials[number], self._primitives[number]["attributes"]

        def at_corners(name: str) -> np.ndarray:
            array = np.asarray(values[name])
            is_share = name == "_COLOUR" or self._tree["accessors"][attributes[name]].get(
                "normalized"
            )
            full = np.iinfo(array.dtype).max if is_share and array.dtype.kind in "iu" else 1
            return array[mesh.faces].astype(float) / full

        corners = trimesh.transform_points(at_corners(tag).reshape(-1, 3), matrix).reshape(-1, 3, 3)
        factor, reference = _base_colour(material)
        linear = np.ones((len(corners), 3, 4)) * (1 if factor is None else factor)
        if "_COLOUR" in values:
            own = np.nan_to_num(at_corners("_COLOUR"))
            linear[..., : own.shape[2]] *= own
        image, wrap = self._texture(reference) if "_UV" in values else (None, Piece.wrap)
        image = _with_alpha_mode(material, linear, image)
        colours = None if factor is None and "_COLOUR" not in values else to_srgb(linear)
        if image is None:
            return Piece(corners, colours=colours)
        return Piece(corners, _transformed(at_corners("_UV"), reference), image, colours, wrap)

    def _detach(self, primitive: Table, number: int) -> Table:
        """Take a primitive's material off it, and rename the attributes that the material reads."""
        material = (
            self._tree["materials"][primitive.pop("material")] if "material" in primitive else {}
        )
        models = material.get("pbrMetallicRoughness", {}), _extension(material, _GLOSSY)
        self._note_unsupported(primitive, material, *models)
        if primitive.get("mode", _TRIANGLES) not in (_TRIANGLES, _STRIP):
            self._folder.unsupported.add("points, lines and triangle fans")
        attributes, reference = primitive["attributes"], _base_colour(material)[1]
        attributes[f"{_TAG}{number}"] = attributes["POSITION"]
        if "COLOR_0" in attributes:
            attributes["_COLOUR"] = attributes.pop("COLOR_0")
        if reference:
            name = f"TEXCOORD_{(reference | _extension(reference, _TRANSFORM)).get('texCoord', 0)}"
            if name in attributes:
                attributes["_UV"] = attributes[name]
            else:
                self._folder.faults.append(f"A texture needs {name[:40]}, which its mesh lacks.")
        return material

    def _note_unsupported(self, *tables: Table) -> None:
        for table in tables:
            used = {key for key in _UNSUPPORTED_KEYS if table.get(key) not in (None, [], [0, 0, 0])}
            self._folder.unsupported |= {_UNSUPPORTED_KEYS[key] for key in used}

    def _texture(self, reference: Table) -> tuple[Image.Image | None, tuple[Wrap, Wrap]]:
        texture = self._tree["textures"][reference["index"]]
        sampler = self._tree["samplers"][texture["sampler"]] if "sampler" in texture else {}
        across, down = (_WRAPS.get(sampler.get(key), "repeat") for key in ("wrapS", "wrapT"))
        source = (_extension(texture, _WEBP) | texture).get("source")
        if source is None:
            self._folder.faults.append("A texture is neither PNG, JPEG nor WebP. Export it as one.")
        elif source not in self._images:
            self._images[source] = self._folder.image(self._content(self._tree["images"][source]))
        return self._images.get(source), (across, down)

    def _content(self, table: Table) -> str | bytes:
        """The bytes of an image or a buffer, or the name of the file that holds them."""
        if "bufferView" in table:
            view = self._tree["bufferViews"][table["bufferView"]]
            data = self._content(self._tree["buffers"][view["buffer"]])
            data = self._folder.get(data) if isinstance(data, str) else data
            return data[view.get("byteOffset", 0) :][: view["byteLength"]]
        if "uri" not in table:
            return self._chunk[8:]
        uri: str = table["uri"]
        return base64.b64decode(uri.partition(",")[2]) if uri.startswith("data:") else uri


def _extension(table: Table, name: str) -> Table:
    return table.get("extensions", {}).get(name, {})


def _base_colour(material: Table) -> tuple[list[float] | None, Table]:
    """A material's linear factor, and its reference to a texture, which is empty if it has none."""
    if glossy := _extension(material, _GLOSSY):
        return glossy.get("diffuseFactor"), glossy.get("diffuseTexture", {})
    metallic = material.get("pbrMetallicRoughness", {})
    return metallic.get("baseColorFactor"), metallic.get("baseColorTexture", {})


def _transformed(uv: np.ndarray, reference: Table) -> np.ndarray:
    """KHR_texture_transform: scale, then turn anticlockwise as the image is seen, then shift."""
    transform = _extension(reference, _TRANSFORM)
    cos, sin = (f(transform.get("rotation", 0.0)) for f in (np.cos, np.sin))
    scaled = np.nan_to_num(uv, posinf=0, neginf=0) * transform.get("scale", 1.0)
    return scaled @ np.array([[cos, -sin], [sin, cos]]) + transform.get("offset", 0.0)


def _with_alpha_mode(
    material: Table, linear: np.ndarray, image: Image.Image | None
) -> Image.Image | None:
    """Apply the alpha mode to the corners' colours in place, and to a copy of `image`."""
    mode, cutoff = material.get("alphaMode", "OPAQUE"), material.get("alphaCutoff", 0.5)
    if mode == "BLEND":
        return image
    cutoff, most = cutoff * (mode == "MASK"), linear[..., 3].max()
    linear[..., 3] = linear[..., 3] >= cutoff
    if image is not None:
        image = image.copy()
        image.putalpha(image.getchannel("A").point(lambda a: 255 * int(a / 255 * most >= cutoff)))
    return image
