"""Rendering a scene into a sequence folder."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from synth.bodies.body import KEYPOINTS, Body
from synth.bodies.catalogue import with_drawn_species
from synth.bodies.individuals import make_individuals
from synth.datasets.layout import Layout, check_cameras, check_outputs
from synth.datasets.pictures import PictureWriter
from synth.datasets.plan import fitted_scene
from synth.datasets.redraws import Rejection
from synth.datasets.truth import TruthWriter
from synth.render.frame import Frame
from synth.render.stream import render_individuals
from synth.scene.cameras import build_rig
from synth.scene.loading import load_recipe
from synth.scene.scene import Scene
from tracking.errors import warn
from tracking.formats.jsonfile import write_json
from tracking.formats.rig import write_rig
from tracking.output import output_folder
from tracking.progress import progress
from tracking.sequence import Sequence
from tracking.version import __version__


def generate(
    scene: Scene | str | Path,
    out: str | Path,
    *,
    images: str = "mp4",
    maps: Iterable[str] = (),
    overwrite: bool = False,
    threads: int | None = None,
) -> Sequence:
    """Render a scene, and write its footage, rig and truth. Memory does not grow with its length.

    Args:
        scene: A scene, a preset's name or a scene file.
        out: The folder, which appears whole or not at all.
        images: "mp4", "jpg", "png", or "none" for labels only.
        maps: Truth to add, which `read_map` reads: "ids", "depth", "flow", "uv" and "normals" per
            pixel, "boxes3d" for oriented boxes, and "points" for point tracks on the skin.
        overwrite: Whether to replace an earlier sequence in `out`.
        threads: How many render; one for each core if None. The bytes do not depend on it.
    """
    scene = fitted_scene(load_recipe(scene))
    with output_folder(out, "sequence", overwrite=overwrite) as folder:
        write_sequence(scene, folder, images=images, maps=tuple(maps), threads=threads)
    return Sequence.open(Path(out))


def write_sequence(
    scene: Scene, folder: Path, *, images: str, maps: tuple[str, ...], threads: int | None
) -> None:
    """Render `scene` into `folder`, which exists and is empty."""
    check_outputs(images, maps)
    cast = make_individuals(scene)
    frames = render_individuals(scene, cast, images=images != "none", maps=maps, threads=threads)
    shown = progress(frames, "Rendering", scene.frames)
    overlap = threads != 1
    for caution in write_frames(
        scene, cast, shown, folder, images=images, maps=maps, overlap=overlap
    ):
        warn(caution)


def write_frames(
    scene: Scene,
    cast: list[Body],
    frames: Iterable[Frame],
    folder: Path,
    *,
    images: str,
    maps: tuple[str, ...],
    overlap: bool,
    rejected: list[Rejection] | None = None,
) -> list[str]:
    """Write the `frames` of `scene` as they come; with `overlap`, encoding on other threads.

    `rejected` are the draws before this one, in a dataset. Returns a warning for each camera that
    sees no animal, which `sequence.json` also holds.
    """
    layout, rig = Layout(folder), build_rig(scene)
    sizes = {name: (camera.lens.width, camera.lens.height) for name, camera in rig.cameras.items()}
    check_cameras(list(sizes), scene.rig or "The scene")
    in_view: set[str] = set()
    empty = list(sizes) if cast else []
    with ExitStack() as stack:
        truth = TruthWriter(layout, sizes, stack)
        pictures = {
            name: PictureWriter(
                layout, name, scene, stack, size=size, images=images, overlap=overlap
            )
            for name, size in sizes.items()
        }
        for frame in frames:
            for name, view in frame.views.items():
                pictures[name].write(frame.number, view)
                shown = [label for label in view.labels if label.visibility]
                if shown:
                    in_view.add(name)
                if name in empty and not all(label.faint for label in shown):
                    empty.remove(name)
            truth.write(frame)
        for writer in pictures.values():
            writer.wait()
    write_rig(rig, layout.rig)
    cautions = [_sees_no_animal(name, in_view=name in in_view) for name in empty]
    about = _description(scene, cast, list(sizes), images, maps)
    about |= {"warnings": cautions, "cameras_without_animals": empty}
    if rejected is not None:
        about["draw"] = {"rejected": [asdict(each) for each in rejected]}
    write_json(layout.description, about)
    return cautions


def _sees_no_animal(camera: str, *, in_view: bool) -> str:
    remedy = (
        "Those in view are too faint: use clearer water, more light or a shorter distance."
        if in_view
        else "All are hidden or out of view: check its position, look_at and field_of_view."
    )
    return f"The camera '{camera}' sees no animal in any frame. {remedy}"


def _description(
    scene: Scene, cast: list[Body], cameras: list[str], images: str, maps: tuple[str, ...]
) -> dict[str, object]:
    animals = [
        {
            "id": number,
            "species": body.species.name,
            "category": body.species.category,
            "length": round(float(body.length), 4),
        }
        for number, body in enumerate(cast, 1)
    ]
    return {
        "shoal_version": __version__,
        "seed": scene.seed,
        "fps": scene.fps,
        "frames": scene.frames,
        "cameras": cameras,
        "images": images,
        "maps": sorted(set(maps)),
        "animals": animals,
        "keypoints": list(KEYPOINTS),
        "scene": with_drawn_species(scene).model_dump(mode="json"),
    }
