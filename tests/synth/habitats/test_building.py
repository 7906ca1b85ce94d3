import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from synth.bodies.catalogue import species_in
from synth.habitats import catalogue, materials
from synth.habitats.catalogue import habitat_colours, habitat_kinds, habitat_of
from synth.habitats.noise import value_noise
from synth.habitats.shapes import lumps
from synth.habitats.site import Site
from synth.habitats.sweeps import ribbons, tubes
from synth.scene.environment import Habitat
from tracking.errors import ShoalError

GREY = materials.material((0.5, 0.5, 0.5))
LINE = np.linspace((-20.0, -80, 170), (20, -80, 170), 5)[None]


def assert_sound(habitat):
    for mesh in habitat.meshes:
        assert np.isfinite(mesh.vertices).all() and mesh.vertices[:, 2].min() >= 0
        assert (mesh.tints >= 0).all() and mesh.faces.max() < len(mesh.vertices)
    assert (habitat.solids[:, 1] > 0).all()


def area_and_volume(mesh):
    a, b, c = (mesh.vertices - mesh.vertices.mean(axis=0))[mesh.faces].swapaxes(0, 1)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2, (a * np.cross(b, c)).sum() / 6


@pytest.mark.parametrize("kind", habitat_kinds())
def test_every_kind_builds_in_the_sea_and_inside_a_round_tank(kind, in_sea, in_tank):
    assert_sound(habitat := habitat_of(in_sea(kind)))
    assert habitat.meshes
    assert_sound(habitat := habitat_of(in_tank({"habitat.kind": kind, "tank.shape": "cylinder"})))
    points = np.concatenate([mesh.vertices for mesh in habitat.meshes])
    assert np.hypot(*(points[:, :2] - 14.5).T).max() < 14.5 and points[:, 2].max() < 15


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.sampled_from(habitat_kinds()),
    st.integers(0, 999),
    st.sampled_from([0, 0.02, 1.5]),
    st.sampled_from([0.2, 1, 5]),
    st.sampled_from([(0, -200, 185), (0, -1, 900), (0, -1, -900)]),
)
def test_any_density_scale_and_view_builds(in_sea, kind, seed, density, scale, aim):
    keys = {"habitat.density": density, "habitat.decoys": density, "habitat.scale": scale}
    view = {"cameras.main.look_at": aim, "sea.high": (120, 50, 200)}
    assert_sound(habitat_of(in_sea(kind, keys | view, seed)))


def test_the_seed_decides_the_habitat_and_the_fish_do_not(in_sea):
    first = habitat_of(in_sea("reef")).rigid.vertices
    catalogue._built.cache_clear()
    assert np.array_equal(first, habitat_of(in_sea("reef", {"fish.count": 2})).rigid.vertices)
    assert not np.array_equal(first[:99], habitat_of(in_sea("reef", seed=2)).rigid.vertices[:99])


def test_an_unknown_kind_is_refused_with_the_nearest(in_sea):
    with pytest.raises(ShoalError, match=r"habitat\.kind.*'kelpp'.*kelp"):
        habitat_of(in_sea("kelpp"))


def test_the_scene_key_describes_every_kind():
    assert all(kind in Habitat.model_fields["kind"].description for kind in habitat_kinds())


def test_camouflage_takes_a_colour_of_the_habitat(in_sea):
    keys = {"fish.species": "random", "fish.colour_scheme": "camouflage", "habitat.decoys": 0}
    scene = in_sea("open-water", keys | {"habitat.ground_colour": (0.8, 0.2, 0.4)})
    ratios = np.divide(species_in(scene)[0].trunk.flank, habitat_colours(scene))
    assert (0.8, 0.2, 0.4) in habitat_colours(scene) and np.ptp(ratios, axis=1).min() < 0.01


def test_a_smooth_lump_is_its_ellipsoid_and_faces_outward(in_sea):
    site = Site(in_sea("sand"))
    lumps(site, np.array([[0.0, -50, 170]]), np.array([[30.0, 10, 20]]), GREY, roughness=0)
    volume = area_and_volume(site.finish().rigid)[1]
    assert volume == pytest.approx(4 / 3 * np.pi * 30 * 10 * 20, rel=0.06)


def test_a_straight_tube_and_ribbon_have_the_areas_of_a_cylinder_and_a_triangle(in_sea):
    site = Site(in_sea("sand"))
    tubes(site, LINE, np.array([[8.0]]), GREY)
    area, volume = area_and_volume(site.finish().rigid)
    assert area == pytest.approx(2 * np.pi * 8 * 40, rel=0.03) and volume > 0
    site = Site(in_sea("sand"))
    ribbons(site, LINE, np.array([[6.0, 0.0]]), GREY, twist=0)
    assert area_and_volume(site.finish().rigid)[0] == pytest.approx(6 * 40 / 2, rel=0.01)


@given(st.tuples(*[st.floats(-50, 50)] * 3))
@settings(max_examples=20, deadline=None, derandomize=True)
def test_the_gradient_of_the_noise_is_its_finite_difference(point):
    ahead, behind = (
        np.array([value_noise(tuple(point + step))[0] for step in sign * 1e-4 * np.eye(3)])
        for sign in (1, -1)
    )
    assert value_noise(point)[1] == pytest.approx((ahead - behind) / 2e-4, abs=5e-3)
