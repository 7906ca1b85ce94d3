import numpy as np
import pytest
import trimesh

from synth.bodies import individuals
from synth.bodies.catalogue import load_species, species_names
from synth.bodies.noise import solid_noise
from synth.scene.loading import load_scene


def texels(mesh):
    """The texture in the middle of each face."""
    skin = mesh.skin
    x, y = (skin.uv[skin.faces].mean(axis=1) * skin.texture.shape[1::-1]).astype(int).T
    return skin.texture[y, x].astype(float)


def flanks(body):
    """The middle of the left and right flank in grey, both from belly to back, less row means."""
    skin = body.skin
    rows = np.flatnonzero(np.abs(body.shape.vertices[:, 0, 0]) < 0.01)
    height = round(skin.uv[rows, 1].max() * len(skin.texture)) + 2  # the trunk's tile comes first
    grey = skin.texture[:height, :, :3].mean(axis=2)
    middle = np.s_[height // 5 : height // 3, grey.shape[1] // 2 : 3 * grey.shape[1] // 4]
    return [side[middle] - side[middle].mean(axis=1, keepdims=True) for side in (grey, grey[::-1])]


def likeness(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


def test_the_built_in_species_cover_the_six_classes():
    assert {load_species(name).class_number for name in species_names()} == {1, 2, 3, 4, 5, 6}


@pytest.mark.parametrize("name", species_names())
def test_every_solid_is_closed_and_faces_outward(bodies_of, at_rest, name):
    (body,) = bodies_of(species=name, variation=0)
    mesh = at_rest(body, 0.3)
    skin = mesh.skin
    assert body.length == body.species.length
    assert len(skin.faces) < 1800 and skin.faces.dtype == np.int32
    assert skin.uv.min() > 0 and skin.uv.max() < 1
    assert trimesh.Trimesh(mesh.vertices, skin.faces, process=False).area_faces.min() > 0
    if body.species.trunk.opacity == 1:
        solids = trimesh.Trimesh(mesh.vertices, skin.faces[~skin.sheet])
        shells = trimesh.graph.connected_components(solids.face_adjacency, engine="scipy")
        for shell in (solids.submesh([faces], repair=False)[0] for faces in shells):
            if shell.is_watertight:
                assert shell.volume > 0
            else:  # an eye is a dome that looks out to its own side
                assert len(shell.faces) == 50
                assert shell.face_normals[:, 1].mean() * shell.centroid[1] > 0


@pytest.mark.parametrize("name", ["zebrafish", "stickleback", "cod"])
def test_backs_are_dark_flanks_shine_and_fins_let_light_through(bodies_of, at_rest, name):
    (body,) = bodies_of(species=name, variation=0)
    mesh = at_rest(body)
    colour = texels(mesh)
    down = trimesh.Trimesh(mesh.vertices, mesh.skin.faces, process=False).face_normals[:, 2]
    solid = ~mesh.skin.sheet
    back, belly, flank = (colour[solid & at] for at in (down < -0.8, down > 0.8, abs(down) < 0.2))
    assert back[:, :3].mean() < 0.65 * belly[:, :3].mean()
    assert flank[:, 3].mean() > 2 * back[:, 3].mean()
    assert 50 < colour[~solid, 3].mean() < 240


def test_each_flank_of_each_individual_has_its_own_pattern(bodies_of):
    (left, right), (other, _) = (flanks(body) for body in bodies_of(2, species="sunfish"))
    assert left.std() > 15
    assert abs(likeness(left, right)) < 0.3 and abs(likeness(left, other)) < 0.3
    plain = flanks(bodies_of(species="sunfish", pattern=0)[0])
    assert likeness(*plain) > 0.99 and plain[0].std() < left.std() / 3


def test_variation_runs_from_clones_to_the_spread_of_the_species(bodies_of):
    def difference(variation):
        a, b = bodies_of(2, variation=variation)
        return np.abs(a.skin.texture.astype(int) - b.skin.texture).mean() + abs(a.length - b.length)

    assert 0 == difference(0) < difference(0.3) < difference(1)
    lengths = np.array([body.length for body in bodies_of(150, length=5)])
    assert lengths.mean() == pytest.approx(5, rel=0.02)
    assert lengths.std() == pytest.approx(5 * 0.07, rel=0.2)


def test_tint_and_slenderness_are_factors(bodies_of, at_rest):
    (plain,), (changed,) = bodies_of(), bodies_of(tint=[0.5, 1, 0], slenderness=2)
    expected = plain.skin.texture * (0.5, 1, 0, 1)
    np.testing.assert_allclose(changed.skin.texture, expected, atol=1)
    np.testing.assert_allclose(at_rest(changed).vertices, at_rest(plain).vertices * (1, 0.5, 0.5))


def test_an_animal_depends_on_the_seed_and_not_on_its_company(bodies_of):
    crabs = {"animals.crabs": {"species": "crab", "count": 1}}
    few, many = (
        individuals.make_individuals(load_scene("zebrafish-tank", {"fish.count": n, **crabs}))
        for n in (1, 3)
    )
    assert [body.species.name for body in many] == ["large-zebrafish"] * 3 + ["crab"]
    for i in (0, -1):
        assert np.array_equal(few[i].skin.texture, many[i].skin.texture)
    assert many[0].shape is many[1].shape and many[0].skin.faces is many[1].skin.faces
    assert bodies_of(seed=1)[0].length != few[0].length


def test_a_crowd_has_coarser_skins_of_the_same_animals(bodies_of, at_rest, monkeypatch):
    (alone,) = bodies_of()
    monkeypatch.setattr(individuals, "_SCENE_TEXELS", 400_000)
    crowd = bodies_of(20)
    assert sum(body.skin.texture[..., 0].size for body in crowd) < 1.2 * 400_000
    assert likeness(texels(at_rest(alone)), texels(at_rest(crowd[0]))) > 0.95


def test_noise_is_standard_normal_and_smooth():
    points = np.random.default_rng(0).uniform(-10, 10, (20_000, 3))
    field, near, far = (
        solid_noise(points + step, 1.0, np.random.default_rng(1)) for step in (0, 0.02, 2)
    )
    assert np.percentile(field, [15.87, 50, 84.13]) == pytest.approx([-1, 0, 1], abs=0.05)
    assert likeness(field, near) > 0.98 and abs(likeness(field, far)) < 0.05
