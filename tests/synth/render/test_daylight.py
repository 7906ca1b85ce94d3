import math

import numpy as np
import pytest

from synth.render.attenuation_backscatter import backscatter_table, medium_of
from synth.render.backdrop import BlurByDepth, Optics, plain
from synth.render.batch import DIFFUSE
from synth.render.daylight import daylight_of, sun_direction
from synth.render.light_sources import with_light_sources
from synth.render.lighting import illuminate
from synth.render.rays import cast_rays
from synth.scene.cameras import build_rig
from synth.scene.loading import load_scene
from tracking.errors import ShoalError

WIDTH, HEIGHT = 96, 64


def water(look_at=(0, -100, 300), **settings):
    camera = {"size": [WIDTH, HEIGHT], "position": [0, 0, 300], "look_at": look_at}
    camera |= {"port": "dome", "field_of_view": 120, "distortion": [], "roll": 0}
    base = {"cameras.main": camera, "sea.low": [-50, -90, 250], "sea.high": [50, -20, 350]}
    base |= {"light.lamp": None, "light.colour": [1, 1, 1], "light.ambient": 0.5}
    base |= {"light.overhead": 0.5, "water.type": "II"}
    return load_scene("brackish", base | {k.replace("__", "."): v for k, v in settings.items()})


def optics_of(scene):
    rays, medium = cast_rays(build_rig(scene).cameras["main"], None), medium_of(scene)
    return Optics(rays, medium, backscatter_table(medium, rays), BlurByDepth(0.5, 0, 0, 0, 100, 1))


def sources(scene):
    optics = optics_of(scene)
    return with_light_sources(scene, optics, plain(optics.rays, np.zeros(3))).light


@pytest.mark.parametrize(("kind", "strongest"), [("I", 2), ("3C", 1), ("river", 0)])
def test_the_ocean_is_blue_the_coast_green_and_a_river_brown(kind, strongest):
    medium = medium_of(water(water__type=kind))
    assert np.argmax(np.multiply(medium.scatter, medium.ambient)) == strongest


def test_daylight_loses_its_red_as_jerlov_measured():
    red, _, blue = medium_of(water(water__type="I")).ambient
    assert red / blue == pytest.approx(0.79**3 / 0.982**3, rel=0.01)  # transmittances of a metre


def test_infrared_is_gone_within_a_metre():
    assert np.exp(-100 * np.array(medium_of(water(light__infrared=True)).attenuation)).max() < 0.014


def test_scattering_needs_a_type():
    with pytest.raises(ShoalError, match="type of water"):
        water(water__type=None, water__scattering=1)


def test_open_water_is_brighter_upward_by_the_gradient():
    even, graded = optics_of(water()), optics_of(water(light__gradient=1.2))
    ratio = graded.veil.table[..., -1, 1] / even.veil.table[..., -1, 1]
    assert ratio == pytest.approx(np.exp(-1.2 * even.rays.nodes[..., 2]), rel=1e-3)


def test_shafts_move_light_about_and_add_none():
    smooth, rayed = (optics_of(water(light__sun={"shafts": s})).veil.table for s in (0, 0.7))
    ratio = rayed[..., -1, 1] / smooth[..., -1, 1]
    assert ratio.std() > 0.03
    assert ratio.mean() == pytest.approx(1, abs=0.2)


def test_a_setting_sun_shines_at_the_critical_angle_and_lights_the_side_that_faces_it():
    scene = water(light__sun={"elevation": 0, "azimuth": 0}, water__index=1.333, light__ambient=0)
    assert math.degrees(math.acos(sun_direction(scene)[2])) == pytest.approx(48.6, abs=0.05)
    optics, normals = optics_of(scene), np.array([[1.0, 0, 0], [-1.0, 0, 0]])
    places, pixels, sight = np.zeros((2, 3)), np.zeros((2, 2)), np.zeros((2, 8))
    lit = illuminate(optics.medium, optics.veil, places, normals, np.ones(2), pixels, sight)
    assert lit[0, DIFFUSE + 2] > 0.3
    assert lit[1, DIFFUSE + 2] == 0


def test_dappled_light_follows_the_suns_rays():
    scene = water(light__sun={"elevation": 30, "azimuth": 40}, light__dapple=0.8, light__caustics=0)
    points, daylight = np.random.default_rng(0).uniform(0, 900, (500, 3)), daylight_of(scene, 0)
    assert daylight(points) == pytest.approx(daylight(points + 70 * sun_direction(scene)), abs=0.03)
    assert (daylight(points).min(), daylight(points).max()) == pytest.approx((0.2, 1), abs=0.01)


def test_snells_window_is_97_degrees_wide():
    scene = water((0, -0.01, 0), light__surface=1, water__type=None, water__attenuation=[0, 0, 0])
    y, x = np.indices((HEIGHT, WIDTH))
    off_axis = np.hypot(x - (WIDTH - 1) / 2, y - (HEIGHT - 1) / 2)
    angle = np.degrees(np.arctan(off_axis / optics_of(scene).rays.focal))
    light, mirrored = sources(scene)[..., 1], medium_of(scene).scatter[1]
    sky = (light - mirrored) / (1 - mirrored)
    assert sky[angle < 25].mean() > 0.98
    assert sky[abs(angle - 48.6) < 1].mean() == pytest.approx(0.5, abs=0.1)
    assert sky[angle > 62].mean() < 0.15


def test_a_lamp_is_seen_where_it_projects():
    place = [30, -100, 280]
    scene = water(light__lamp={"position": place, "look_at": [0, 0, 300], "radius": 8})
    row, column = np.unravel_index(sources(scene)[..., 1].argmax(), (HEIGHT, WIDTH))
    expected = build_rig(scene).cameras["main"].project(np.array([place], float))[0]
    assert (column, row) == pytest.approx(expected, abs=1.5)
