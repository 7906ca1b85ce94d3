"""What an animal costs to make and to pose, and how often a mesh's orientation is found."""

import os
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from synth.bodies.body import LEVEL, Body, straight_spine
from synth.bodies.catalogue import species_names
from synth.bodies.individuals import make_individuals
from synth.bodies.orientation import body_axes
from synth.scene.loading import load_scene

TURNS, SEEDS = 20, 30
MESHES = ("barramundi/BarramundiFish.gltf", "blub/fish.obj", "blub/fish_low_resolution.obj")


def timed_bodies(species: str, count: int) -> tuple[list[Body], float]:
    scene = load_scene("zebrafish-tank", {"fish.species": species, "fish.count": count})
    start = time.process_time()
    return make_individuals(scene), time.process_time() - start


def random_group_times(count: int) -> np.ndarray:
    """CPU seconds to draw a species and make `count` fish of it, for each of `SEEDS` seeds."""
    times = []
    for seed in range(SEEDS):
        settings = {"fish.species": "random", "fish.count": count}
        scene = load_scene("zebrafish-tank", settings, seed=seed)
        start = time.process_time()
        make_individuals(scene)
        times.append(time.process_time() - start)
    return np.array(times)


def pose_time(body: Body) -> float:
    spine = straight_spine(np.zeros(3), np.array([1.0, 0, 0]), body)
    body.pose(spine, LEVEL, 0.0)
    start = time.process_time()
    for _ in range(1000):
        body.pose(spine, LEVEL, 0.0)
    return (time.process_time() - start) / 1000


def turns_found(body: Body) -> tuple[int, int]:
    """Of `TURNS` random turns, those whose forward, and whose up too, is found within 25°."""
    corners = body.shape.vertices[body.skin.faces, 0]
    forward = both = 0
    for turn in Rotation.random(TURNS, random_state=0).as_matrix():
        found = np.diag(body_axes(corners @ turn.T, None, None) @ turn) > np.cos(np.radians(25))
        forward, both = forward + found[0], both + found.all()
    return forward, both


def main() -> None:
    print("species      triangles  ms to make  µs to pose")
    for name in species_names():
        timed_bodies(name, 1)
        bodies, seconds = timed_bodies(name, 10)
        faces, pose = len(bodies[0].skin.faces), pose_time(bodies[0])
        print(f"{name:12} {faces:9} {100 * seconds:11.1f} {1e6 * pose:11.0f}")
    bodies, seconds = timed_bodies("zebrafish", 1000)
    megabytes = sum(body.skin.texture.nbytes for body in bodies) / 1e6
    print(f"1,000 zebrafish: {seconds:.1f} s of CPU, {megabytes:.0f} MB of skins")
    for count in (1, 4, 15, 60):
        median, most = 1000 * np.percentile(random_group_times(count), [50, 90])
        print(f"A random species and {count} fish: median {median:.0f} ms, 90% in {most:.0f} ms")

    shapes = ["zebrafish", "stickleback", "cod", "sunfish"]
    if folder := os.environ.get("SHOAL_DATA"):
        shapes += [str(Path(folder, "meshes", name)) for name in MESHES]
    warnings.simplefilter("ignore")  # the barramundi comes without its textures
    for name in shapes:
        forward, both = turns_found(timed_bodies(name, 1)[0][0])
        print(f"{Path(name).name}: forward found in {forward} of {TURNS} turns, up too in {both}")


if __name__ == "__main__":
    main()
