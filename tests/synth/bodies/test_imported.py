import numpy as np
import pytest
import trimesh
from PIL import Image
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from synth.bodies import mesh_file, mesh_folder
from synth.bodies.remesh import RENDERED_TRIANGLES
from tracking.errors import ShoalError, ShoalWarning

Y_UP = np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]])  # as glTF has it: facing +z, with +y up
RED, BLUE = (200, 0, 0), (0, 0, 200)


@pytest.fixture(scope="module")
def cod(bodies_of, at_rest):
    return at_rest(bodies_of(species="cod", length=1, variation=0)[0])


@pytest.fixture
def adopt(bodies_of, at_rest):
    def load(path, **group):
        return at_rest(bodies_of(species=str(path), length=1, variation=0, pattern=0, **group)[0])

    return load


def model(cod, turn=Y_UP, scale=37.0):
    return trimesh.Trimesh(cod.vertices @ turn.T * scale + 100, cod.skin.faces, process=False)


def two_tone(mesh, cod):
    """The mesh with a texture that is red above the spine and blue below."""
    uv = np.stack([0.5 + 0 * cod.vertices[:, 0], 0.5 - cod.vertices[:, 2]], axis=1)
    image = Image.fromarray(np.repeat(np.array([[RED] * 8, [BLUE] * 8], np.uint8), 32, axis=0))
    material = trimesh.visual.material.PBRMaterial(baseColorTexture=image)
    mesh.visual = trimesh.visual.TextureVisuals(uv, material)
    return mesh


def distance(mesh, original):
    a, b = (m.vertices - m.vertices.mean(axis=0) for m in (mesh, original))
    a = a + (b.min(axis=0) + b.max(axis=0) - a.min(axis=0) - a.max(axis=0)) / 2
    return KDTree(a).query(b)[0].mean()


def colours_above_and_below(mesh):
    skin, height = mesh.skin, -mesh.vertices[mesh.skin.faces, 2].mean(axis=1)
    x, y = (skin.uv[skin.faces].mean(axis=1) * skin.texture.shape[1::-1]).astype(int).T
    colour = skin.texture[y, x, :3]
    return np.median(colour[height > 0.06], axis=0), np.median(colour[height < -0.06], axis=0)


@pytest.mark.parametrize("suffix", ["glb", "gltf", "obj", "ply"])
def test_shape_and_colour_survive_each_format(tmp_path, cod, adopt, suffix):
    mesh = model(cod)
    if suffix == "ply":
        mesh.visual.vertex_colors = np.where(cod.vertices[:, 2:] < 0, RED, BLUE).astype(np.uint8)
    else:
        two_tone(mesh, cod)
    mesh.export(path := tmp_path / f"min torsk æ.{suffix}")
    result = adopt(path)
    assert distance(result, cod) < 0.002
    np.testing.assert_allclose(colours_above_and_below(result), [RED, BLUE], atol=3)
    assert result.skin.sheet.mean() == pytest.approx(cod.skin.sheet.mean(), abs=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_any_orientation_is_found(tmp_path, cod, adopt, seed):
    model(cod, Rotation.random(random_state=seed).as_matrix()).export(tmp_path / "cod.ply")
    assert distance(adopt(tmp_path / "cod.ply"), cod) < 0.01


def test_forward_and_up_correct_the_orientation(tmp_path, cod, adopt):
    model(cod).export(path := tmp_path / "cod.ply")
    for settings, signs in [({"forward": "-z"}, (-1, -1, 1)), ({"up": "-y"}, (1, -1, -1))]:
        turned = trimesh.Trimesh(cod.vertices * signs, process=False)
        assert distance(adopt(path, **settings), turned) < 0.002 < distance(turned, cod) / 3
    with pytest.raises(ShoalError, match="both lie along z"):
        adopt(path, forward="+z", up="-z")


def test_a_species_file_gives_a_mesh_a_length_and_a_gait(tmp_path, cod, bodies_of):
    model(cod).export(tmp_path / "cod.ply")
    (tmp_path / "mine.toml").write_text('base = "cod"\nmesh = "cod.ply"\nhead = 0.2')
    first, second = bodies_of(2, species=str(tmp_path / "mine.toml"))
    assert (first.species.length, first.head) == (35, 0.2)
    assert first.species.gait == bodies_of(species="cod")[0].species.gait
    assert not np.array_equal(first.skin.texture, second.skin.texture)


@pytest.mark.parametrize("subdivisions", [0, 5])
def test_coarse_and_fine_inside_out_meshes_become_bendable_solids(tmp_path, adopt, subdivisions):
    egg = trimesh.creation.icosphere(subdivisions).apply_scale((1, 0.3, 0.15))
    volume = egg.volume / egg.extents[0] ** 3
    egg.invert()
    egg.export(tmp_path / "egg.ply")
    mesh = adopt(tmp_path / "egg.ply")
    faces = mesh.skin.faces
    assert 1000 < len(faces) <= RENDERED_TRIANGLES and not mesh.skin.sheet.any()
    assert np.ptp(mesh.vertices[faces, 0], axis=1).max() <= 0.1
    assert trimesh.Trimesh(mesh.vertices, faces).volume == pytest.approx(volume, rel=0.05)


def test_textures_come_from_the_folder_of_the_mesh_only(tmp_path, cod, adopt):
    (folder := tmp_path / "model").mkdir()
    two_tone(model(cod), cod).export(folder / "cod.obj")
    (image,), (material,) = folder.glob("*.png"), folder.glob("*.mtl")
    text = material.read_text()
    material.write_text(text.replace(image.name, f"C:\\Users\\me\\{image.name}"))
    np.testing.assert_allclose(colours_above_and_below(adopt(folder / "cod.obj"))[0], RED, atol=3)
    image.rename(tmp_path / image.name)
    material.write_text(text.replace(image.name, f"../{image.name}"))
    with pytest.warns(ShoalWarning, match="is missing"):
        above, _ = colours_above_and_below(adopt(folder / "cod.obj"))
    assert np.ptp(above) < 30


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.glb", "glTF, but no more", "damaged"),
        ("a.gltf", "{", "damaged"),
        ("a.ply", "", "damaged"),
        ("a.obj", "v 0 0 0\nv 1 0 0\n", "no triangles"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n", "no area"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv nan 1 0\nf 1 2 3\n", "not numbers"),
        ("a.obj", "v 0 0 0\nf 1 2 3\n", "damaged"),
        ("a.obj", "v 0,5 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "decimal commas"),
        ("a.stl", "solid", "not a kind of file"),
    ],
)
def test_a_bad_file_is_named(tmp_path, adopt, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(ShoalError, match=f"{name}.*{message}"):
        adopt(tmp_path / name)


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_MESH_BYTES", "limit"), ("MAX_TRIANGLES", "triangles")]
)
def test_limits_are_enforced(tmp_path, cod, adopt, monkeypatch, limit, message):
    model(cod).export(tmp_path / "cod.glb")
    monkeypatch.setattr(mesh_file if limit == "MAX_TRIANGLES" else mesh_folder, limit, 1000)
    with pytest.raises(ShoalError, match=message):
        adopt(tmp_path / "cod.glb")


@pytest.mark.filterwarnings("ignore::tracking.errors.ShoalWarning")
@pytest.mark.parametrize(
    "name", ["barramundi/BarramundiFish.gltf", "blub/fish.obj", "blub/fish_low_resolution.obj"]
)
def test_published_meshes_face_forward_with_the_dorsal_fin_up(real_data, adopt, name):
    x, y, z = adopt(real_data / "meshes" / name).vertices.T
    assert np.ptp(y[(x > -0.25) & (x < -0.1)]) > 2 * np.ptp(y[(x > -0.75) & (x < -0.68)])
    assert -0.5 < x[z.argmin()] < -0.2 and abs(y[z.argmin()]) < 0.03
    assert -z.min() > z.max()
