"""Tiny files of a flat card, 4 long and 2 high, whose colours are known everywhere."""

import base64
import io
import json
import struct

import numpy as np
import pytest
from PIL import Image

from synth.bodies.imported import import_template
from synth.bodies.orientation import area_vectors, surface_samples
from synth.bodies.species import Species
from tracking.errors import ShoalError, ShoalWarning

RED, GREEN, BLUE, GREY = COLOURS = [(200, 40, 60), (20, 160, 40), (30, 50, 220), (128, 128, 128)]
LINEAR_RED = (0.5776, 0.0212, 0.0452)  # from a table of the sRGB curve
UV = np.float32([(0, 0), (1, 0), (1, 1), (0, 1)])
CARD = np.float32([(0, 2, 0), (4, 2, 0), (4, 0, 0), (0, 0, 0)])
QUARTERS = [(0.25, 0.25), (0.75, 0.25), (0.25, 0.75), (0.75, 0.75)]
TYPES = {"uint8": 5121, "uint16": 5123, "float32": 5126}


def png(colours=COLOURS, alpha=(255,) * 4):
    quarters = np.column_stack([colours, alpha]).astype(np.uint8).reshape(2, 2, 4)
    Image.fromarray(quarters.repeat(16, 0).repeat(16, 1)).save(file := io.BytesIO(), "png")
    return file.getvalue()


def gltf(path, attributes, material=None, image=None, texture=None, sampler=None, **more):
    arrays = {"POSITION": CARD, **attributes, "indices": np.uint16([0, 2, 1, 0, 3, 2])[:, None]}
    blobs = [array.tobytes() for array in arrays.values()] + [image or png()]
    starts = np.cumsum([0, *map(len, blobs)]).tolist()
    accessors = [
        {"bufferView": n, "componentType": TYPES[a.dtype.name], "count": len(a)}
        | {"type": "SCALAR" if name == "indices" else f"VEC{a.shape[1]}"}
        | {"normalized": a.dtype.kind == "u" and name != "indices"}
        for n, (name, a) in enumerate(arrays.items())
    ]
    numbers = {name: n for n, name in enumerate(arrays)}
    primitive = {"indices": numbers.pop("indices"), "attributes": numbers}
    material = {"pbrMetallicRoughness": {}} | (material or {})
    if texture is not None:
        material["pbrMetallicRoughness"]["baseColorTexture"] = {"index": 0} | texture
    data = b"".join(blobs)
    data += bytes(-len(data) % 4)
    tree = more | {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [primitive | {"material": 0}]}],
        "materials": [material],
        "textures": [{"source": 0, "sampler": 0}],
        "samplers": [sampler or {}],
        "images": [{"bufferView": len(arrays), "mimeType": "image/png"}],
        "accessors": accessors,
        "bufferViews": [
            {"buffer": 0, "byteOffset": start, "byteLength": len(blob)}
            for start, blob in zip(starts, blobs, strict=False)
        ],
        "buffers": [{"byteLength": len(data)}],
    }
    if path.suffix == ".gltf":
        tree["buffers"][0]["uri"] = "data:;base64," + base64.b64encode(data).decode()
        path.write_text(json.dumps(tree))
        return path
    text = json.dumps(tree).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text
    chunks += struct.pack("<I4s", len(data), b"BIN\0") + data
    path.write_bytes(struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks)
    return path


def obj(folder, statements):
    lines = ["mtllib my card.mtl", "usemtl my skin", *(f"v {x} {y} {z}" for x, y, z in CARD)]
    lines += [*(f"vt {u} {1 - v}" for u, v in UV), "f 1/1 4/4 3/3 2/2"]
    (folder / "card.obj").write_text("\n".join(lines))
    (folder / "my card.mtl").write_text(f"newmtl my skin\nKd 0.5 0.5 0.5\n{statements}\n")
    return folder / "card.obj"


def triangles(path):
    """(F, 3, 5) along, right, up and place in the texture; and the texture."""
    species = Species(name="card", length=1, mesh=path, forward="-x", up="+y")
    template = import_template(species, 32)
    corners = np.column_stack([template.shape.vertices[:, 0], template.skin.uv])
    return corners[template.skin.faces], template.skin.texture


def assert_seen(path, expected, places=QUARTERS, atol=3):
    """The card has these colours at places from its top left."""
    corners, texture = triangles(path)
    points = surface_samples(corners)[0]
    on_card = np.column_stack([points[:, 0], 2 * (points[:, 2].max() - points[:, 2])])
    nearest = [np.linalg.norm(on_card - place, axis=1).argmin() for place in places]
    x, y = (points[nearest, 3:] * texture.shape[1::-1]).astype(int).T
    np.testing.assert_allclose(texture[y, x, : len(expected[0])], expected, atol=atol)


@pytest.mark.parametrize(("kind", "full"), [("float32", 1), ("uint16", 65535), ("uint8", 255)])
def test_linear_vertex_colours_under_a_material_come_out_in_srgb(tmp_path, kind, full):
    colours = (np.tile((*LINEAR_RED, 1), (4, 1)) * full + 0.5 * (full > 1)).astype(kind)
    assert_seen(gltf(tmp_path / "a.glb", {"COLOR_0": colours}), [RED] * 4, atol=2 * (full == 255))


def test_factor_vertex_colours_and_texture_multiply_in_linear_light(tmp_path):
    material = {"pbrMetallicRoughness": {"baseColorFactor": [0.5, 1, 1, 1]}}
    attributes = {"TEXCOORD_0": UV, "COLOR_0": np.float32([(1, 1, 0.25)] * 4)}
    path = gltf(tmp_path / "a.gltf", attributes, material, png([(255, 128, 255)] * 4), {})
    assert_seen(path, [(188, 128, 137)] * 4, atol=1)


@pytest.mark.parametrize("uv", [UV, 0 * UV])
def test_varying_vertex_colours_tint_a_texture_even_if_they_share_its_texels(tmp_path, uv):
    colours = np.float32([(1, 1, 1), (0, 1, 1), (0, 1, 1), (1, 1, 1)])
    attributes = {"TEXCOORD_0": uv, "COLOR_0": colours}
    path = gltf(tmp_path / "a.glb", attributes, image=png([(255, 100, 0)] * 4), texture={})
    assert_seen(path, [(240, 100, 0), (15, 100, 0)], [(0.05, 0.5), (0.95, 0.5)], atol=12)


@pytest.mark.parametrize("uv", [UV, (UV * 65535).astype("uint16"), (UV * 255).astype("uint8")])
def test_the_second_set_of_coordinates_is_used_in_any_type(tmp_path, uv):
    attributes = {"TEXCOORD_0": 0 * UV, "TEXCOORD_1": uv}
    assert_seen(gltf(tmp_path / "a.glb", attributes, texture={"texCoord": 1}), COLOURS)


@pytest.mark.parametrize(
    ("transform", "expected"),
    [
        ({"offset": [0.5, 0]}, [GREEN, RED, GREY, BLUE]),
        ({"offset": [0.5, 0.5], "scale": [0.5, 0.5]}, [GREY] * 4),
        # The extension's own example: the lower left quarter, turned.
        ({"offset": [0, 1], "rotation": np.pi / 2, "scale": [0.5, 0.5]}, [BLUE] * 4),
        ({"offset": [0, 1], "rotation": np.pi / 2}, [BLUE, RED, GREY, GREEN]),
    ],
)
def test_texture_transforms_are_applied(tmp_path, transform, expected):
    texture = {"extensions": {"KHR_texture_transform": transform}}
    assert_seen(gltf(tmp_path / "a.glb", {"TEXCOORD_0": UV}, texture=texture), expected)


@pytest.mark.parametrize(
    ("mode", "beyond"), [(10497, [RED, GREEN]), (33648, [GREEN, RED]), (33071, [GREEN, GREEN])]
)
def test_wrap_modes_continue_the_image_within_one_triangle(tmp_path, mode, beyond):
    attributes = {"TEXCOORD_0": UV * np.float32([2, 1])}
    path = gltf(tmp_path / "a.glb", attributes, texture={}, sampler={"wrapS": mode})
    assert_seen(path, [RED, GREEN, *beyond], [(n / 8, 0.25) for n in (1, 3, 5, 7)])


@pytest.mark.parametrize(
    ("material", "area"),
    [
        ({}, 0.5),
        ({"alphaMode": "MASK"}, 0.375),
        ({"alphaMode": "MASK", "alphaCutoff": 0.2}, 0.5),
        ({"alphaMode": "BLEND"}, 0.5),
    ],
)
def test_a_cut_out_leaves_the_shape_itself(tmp_path, material, area):
    image = png(alpha=(255, 255, 255, 100))
    path = gltf(tmp_path / "a.glb", {"TEXCOORD_0": UV}, material, image, {})
    assert np.abs(area_vectors(triangles(path)[0])).sum() == pytest.approx(area, abs=0.015)
    if material.get("alphaMode") == "BLEND":
        assert_seen(path, [(*RED, 255), (*GREY, 100)], QUARTERS[::3])


def test_the_length_is_that_of_what_is_visible(tmp_path):
    mask, image = {"alphaMode": "MASK"}, png(alpha=(0, 255, 0, 255))
    corners, _ = triangles(gltf(tmp_path / "a.glb", {"TEXCOORD_0": UV}, mask, image, {}))
    np.testing.assert_allclose(np.ptp(corners[..., :3], axis=(0, 1)), (1, 0, 1), atol=0.08)
    with pytest.raises(ShoalError, match="transparent all over"):
        triangles(gltf(tmp_path / "a.glb", {"TEXCOORD_0": UV}, mask, png(alpha=(0,) * 4), {}))


def test_what_gltf_has_and_shoal_does_not_draw_is_named(tmp_path):
    path, material = tmp_path / "a.gltf", {"normalTexture": {"index": 0}}
    with pytest.warns(ShoalWarning, match="leaves out KHR_materials_sheen, normal maps"):
        triangles(gltf(path, {}, material, extensionsUsed=["KHR_materials_sheen"]))
    with pytest.warns(ShoalWarning, match="needs TEXCOORD_1"):
        triangles(gltf(path, {"TEXCOORD_0": UV}, texture={"texCoord": 1}))
    with pytest.warns(ShoalWarning, match="texture cannot be read"):
        triangles(gltf(path, {"TEXCOORD_0": UV}, image=b"no picture", texture={}))
    with pytest.raises(ShoalError, match="compressed with KHR_draco"):
        triangles(gltf(path, {}, extensionsRequired=["KHR_draco_mesh_compression"]))


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("map_Kd -s 1 1 1 maps/2 skin.png", COLOURS),
        ('map_Kd -bm 0.5 -blendu off -mm 0 1 "maps\\2 skin.png"', COLOURS),
        ("MAP_KD\t-o 0.5 maps\\\\2 skin.png", [GREEN, RED, GREY, BLUE]),
        ("map_Kd -o 0.5 0.5 0 -s .5 .5 1 maps/2 skin.png", [GREEN] * 4),
        ("map_Kd -clamp on -o -1 0 maps/2 skin.png", [RED, RED, BLUE, BLUE]),
        ("", [GREY] * 4),
    ],
)
def test_options_and_names_of_an_obj_texture(tmp_path, statement, expected):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps" / "2 skin.png").write_bytes(png())
    assert_seen(obj(tmp_path, statement), expected)


def test_an_obj_opacity_map_cuts_and_other_maps_are_named(tmp_path):
    (tmp_path / "mask.png").write_bytes(png([(255,) * 3] * 3 + [(0,) * 3]))
    with pytest.warns(ShoalWarning, match="leaves out map_Bump"):
        corners, _ = triangles(obj(tmp_path, "map_d mask.png\nmap_Bump -bm 1 bump.png"))
    assert np.abs(area_vectors(corners)).sum() == pytest.approx(0.375, abs=0.015)
