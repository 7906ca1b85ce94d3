"""Silhouettes of posed fish, and of their mirror images, against Mitsuba 3's light paths.

Mitsuba gets black fish under a white sky, and one ray through the centre of each pixel. Its
sampler does not jitter, so a dielectric passes the ray unless most of the light is reflected.
"""

import numpy as np
import pytest

from synth.behaviour.simulation import swim
from synth.bodies.individuals import make_individuals
from synth.bodies.mesh import Mesh
from synth.render.still import StillRenderer
from synth.scene.cameras import build_rig
from synth.scene.loading import load_scene

mi = pytest.importorskip("mitsuba")
mi.set_variant("scalar_rgb")

FIELD_OF_VIEW = 85
HEADS = [(7, 26.4, 13), (14, 14, 2), (22, 26.4, 12.5), (21, 6, 12), (6, 12, 3)]


def posed_fish(scene):
    bodies = make_individuals(scene)
    poses = next(swim(scene, bodies))
    meshes = [
        body.pose(poses.spine[i], poses.up[i], poses.phase[i]) for i, body in enumerate(bodies)
    ]
    return [
        Mesh(m.vertices - m.vertices.mean(axis=0) + at, m.skin)
        for m, at in zip(meshes, HEADS, strict=True)
    ]


def pane(centre, normal, half_width, half_height, up, inside, outside):
    place = mi.ScalarTransform4f().look_at(centre, np.add(centre, normal).tolist(), up)
    return {
        "type": "rectangle",
        "to_world": place.scale([half_width, half_height, 1]),
        "bsdf": {"type": "dielectric", "int_ior": inside, "ext_ior": outside},
    }


def black(mesh):
    material = mi.Properties()
    material["bsdf"] = mi.load_dict({"type": "diffuse", "reflectance": 0.0})
    shape = mi.Mesh("fish", len(mesh.vertices), len(mesh.skin.faces), props=material)
    data = mi.traverse(shape)
    data["vertex_positions"] = mesh.vertices.astype(np.float32).ravel()
    data["faces"] = mesh.skin.faces.astype(np.uint32).ravel()
    data.update()
    return shape


def silhouettes(camera, meshes):
    eye, ahead, up = camera.centre, camera.centre + camera.R[2], -camera.R[1]
    film = {"type": "hdrfilm", "width": camera.lens.width, "height": camera.lens.height}
    scene = {
        "type": "scene",
        "integrator": {"type": "path", "max_depth": 12, "rr_depth": 99},
        "sensor": {
            "type": "perspective",
            "fov": FIELD_OF_VIEW,
            "to_world": mi.ScalarTransform4f().look_at(eye.tolist(), ahead.tolist(), up.tolist()),
            "film": {**film, "rfilter": {"type": "box"}},
            "sampler": {"type": "stratified", "sample_count": 1, "jitter": False},
        },
        "sky": {"type": "constant"},
        "surface": pane([14.5, 14.5, 0], [0, 0, -1], 14.5, 14.5, [0, 1, 0], 1.333, 1.0),
        "wet_glass": pane([14.5, 29, 7.5], [0, 1, 0], 14.5, 7.5, [0, 0, 1], 1.333, 1.52),
        "dry_glass": pane([14.5, 29.5, 7.5], [0, 1, 0], 15, 8, [0, 0, 1], 1.52, 1.0),
        **{f"fish{i}": black(mesh) for i, mesh in enumerate(meshes)},
    }
    return np.array(mi.render(mi.load_dict(scene)))[..., 1] == 0


@pytest.mark.parametrize(("name", "mirror"), [("top", "front"), ("front", "surface")])
def test_silhouettes_agree(name, mirror):
    settings = {
        f"cameras.{name}.distortion": [],
        f"cameras.{name}.field_of_view": FIELD_OF_VIEW,
        "cameras.front.position": [14.5, 49, 10],  # low enough to see the surface from below
        "cameras.front.look_at": [14.5, 14.5, 6],
    }
    scene = load_scene("zebrafish-tank", settings)
    meshes = posed_fish(scene)
    view = StillRenderer(scene).shoot(meshes, camera=name)[name]
    camera = build_rig(scene).cameras[name]
    theirs = silhouettes(camera, meshes) & ~silhouettes(camera, [])  # some light is trapped
    ours = np.zeros_like(theirs)
    windows = []
    for label in view.labels + view.mirrors:
        (x, y), (height, width) = label.corner, label.full_mask.shape
        ours[y : y + height, x : x + width] |= label.full_mask
        windows.append((label, np.s_[y - 15 : y + height + 15, x - 15 : x + width + 15]))
    assert len(view.labels) == len(meshes)
    assert mirror in {label.mirror for label in view.mirrors}
    for label, window in windows:
        iou = (ours & theirs)[window].sum() / (ours | theirs)[window].sum()
        print(f"{name} camera, fish {label.id} {label.mirror or 'direct'}: IoU {iou:.4f}")
        # Images in the far face of the glass lie about 0.2 px off, which slim fish feel most.
        assert iou >= (0.97 if label.mirror else 0.99)
