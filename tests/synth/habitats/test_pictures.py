import cv2
import numpy as np
import pytest

from synth.bodies.props import scenery
from synth.habitats import catalogue, materials
from synth.habitats.catalogue import habitat_of
from synth.habitats.shapes import lumps
from synth.habitats.site import Site
from synth.render.prepared_scene import PreparedScene
from synth.render.shadow_map import openness, shadow_map, sunlight
from synth.render.stream import render_frames


def views(scene, camera="main", **options):
    return [frame.views[camera] for frame in render_frames(scene, **{"threads": 1} | options)]


def placed(masks, labels, shape):
    union = np.zeros(shape, bool)
    for mask, label in zip(masks, labels, strict=True):
        left, top = label.corner
        union[top : top + len(mask), left : left + mask.shape[1]] |= mask
    return union


@pytest.mark.parametrize("kind", ["kelp", "mangrove"])
def test_a_fish_shows_in_the_picture_just_where_its_mask_says(kind, in_sea):
    keys = {"frames": 21, "fish.count": 40, "habitat.density": 2, "cameras.main.size": (320, 192)}
    black, white = (
        views(in_sea(kind, keys | {"fish.tint": (tint,) * 3}), stride=20)[1] for tint in (0, 3)
    )
    shown = np.abs(white.image.astype(int) - black.image).max(axis=2) > 1
    seen = placed([x.mask for x in white.labels], white.labels, shown.shape)
    whole = placed([x.full_mask for x in white.labels], white.labels, shown.shape)
    hidden = whole & ~cv2.dilate(np.uint8(seen), np.ones((3, 3))).astype(bool)
    assert hidden.sum() > 50 and seen.sum() > 50
    assert shown[seen].mean() > 0.97 and shown[hidden].mean() < 0.03


def test_pictures_and_labels_do_not_depend_on_threads_or_on_what_was_built_before(in_sea):
    scene = in_sea("kelp", {"frames": 3})
    first = views(scene)
    catalogue._built.cache_clear()
    for a, b in zip(first, views(scene, threads=2), strict=True):
        assert np.array_equal(a.image, b.image)
        assert [x.visibility for x in a.labels] == [x.visibility for x in b.labels]


def test_plants_sway_with_their_roots_fixed_unless_told_not_to(in_sea):
    keys = {"fish.count": 0, "frames": 31, "habitat.decoys": 0}
    blades = habitat_of(in_sea("seagrass", keys)).swaying
    assert np.array_equal(*(blades.at(time)[blades.sway == 0] for time in (0, 1)))
    for sway in (0, 1):
        a, b = views(in_sea("seagrass", keys | {"habitat.sway": sway}), stride=30, maps=["depth"])
        moved = (a.image != b.image).any(axis=2).mean(), (a.maps["depth"] != b.maps["depth"]).mean()
        assert min(moved) > 0.02 if sway else max(moved) == 0


def test_the_floor_of_a_tub_is_as_far_as_the_bare_tank_says(in_tank):
    bare = views(in_tank({"fish.count": 0}), "top", maps=["depth"])[0].maps["depth"]
    tub = in_tank({"fish.count": 0, "habitat": {"kind": "tub", "density": 0, "decoys": 0}})
    floor = PreparedScene(tub).still("top").backdrop.blocked
    assert np.isfinite(floor[45:90, 100:140]).all()
    assert np.median(np.abs(floor[45:90, 100:140] - bare[45:90, 100:140])) < 0.1


def test_a_ball_casts_its_shadow_along_the_light_and_darkens_what_is_under_it(in_sea):
    site, grey = Site(in_sea("sand")), materials.material((0.5, 0.5, 0.5))
    lumps(site, np.array([[0.0, -80, 160]]), np.full((1, 3), 10.0), grey, roughness=0)
    meshes, eye = site.finish().meshes, site.views.eyes[0]
    ground = np.array([(x, -80.0, 200) for x in (0, 14, 21, 30, 39, 46)])
    lit = sunlight(shadow_map(meshes, eye, (0.6, 0.0, 0.8)), ground, 1.0, False)
    assert lit == pytest.approx([1, 1, 0, 0, 0, 1])  # the shadow spans 30 ± 12.5
    sky = openness(shadow_map(meshes, eye, (0.0, 0.0, 1.0)), ground - (0, 0, 25))
    assert sky[0] < 0.6 and sky[-1] == 1


@pytest.mark.parametrize(
    ("camera", "centre", "size", "inward"),
    [
        ("front", (12, 27.5, 8), (16, 3, 14), (0, -0.2, 0)),  # flush with the glass
        ("front", (12, 29, 8), (16, 6, 14), (0, -3.2, 0)),  # through it
        ("top", (14, 14, 1), (16, 16, 2), (0, 0, 0.2)),  # flush with the surface
        ("top", (14, 14, 0), (16, 16, 2), (0, 0, 1.2)),  # out of it
    ],
)
def test_a_rock_at_a_window_hides_what_it_would_from_just_inside(
    in_tank, camera, centre, size, inward
):
    def hides(centre):
        scene = in_tank({"rocks": [{"kind": "block", "centre": list(centre), "size": size}]})
        return np.isfinite(PreparedScene(scene).still(camera).backdrop.blocked)

    at_window, inside = hides(centre), hides(np.add(centre, inward).tolist())
    assert inside.sum() > 1000 and at_window[inside].mean() > 0.98


def test_a_rock_ends_at_the_floor_and_at_a_lined_wall(in_tank):
    rocks = [{"kind": "block", "centre": (0, 14, 15), "size": (8, 8, 8)}]
    corners = scenery(in_tank({"rocks": rocks, "tank.lined": ["left"]})).rocks[0].vertices
    assert corners.min(axis=0) == pytest.approx((0, 10, 11))
    assert corners.max(axis=0) == pytest.approx((4, 18, 15))
