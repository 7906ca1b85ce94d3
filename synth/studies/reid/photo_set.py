"""Writing a photo set: one subfolder for each flank of each animal, as `shoal reid` reads them."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict, dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from synth.bodies.body import Body
from synth.bodies.individuals import make_individuals
from synth.datasets.execution import run_jobs
from synth.render.frame import View
from synth.scene.loading import with_overrides
from synth.scene.scene import Scene
from synth.streams import random_stream
from synth.studies.reid.correspondence import uv_file, write_uv
from synth.studies.reid.encounters import PhotoEncounter, photograph
from synth.studies.reid.study import write_study
from tracking.errors import ShoalError
from tracking.formats.images import write_image
from tracking.formats.table_writer import write_table
from tracking.output import output_folder
from tracking.progress import progress
from tracking.reid.identify import identify
from tracking.reid.methods import choose_method
from tracking.reid.photos import MASK_SUFFIX, MAX_PHOTOS

TABLE = "photos.csv"
FLANKS = ("left", "right")
_QUALITY = 88
# Only this scene's animal is used: each encounter makes its own water and camera.
_ANIMAL_SCENE = Scene.model_validate(
    {
        "sea": {},
        "fish": {"count": 1},
        "cameras": {"main": {"position": (0, 0, 850), "look_at": (0, 100, 850)}},
    }
)


@dataclass(frozen=True)
class _AnimalPhotos:
    """All photos of one animal."""

    folder: Path
    scene: Scene
    animal: int
    flanks: tuple[str, ...]
    encounters: int
    shots: int
    masks: bool
    uv: bool


def photo_set(
    species: str,
    out: str | Path,
    *,
    identities: int = 80,
    encounters: int = 3,
    shots: int = 1,
    seed: int = 0,
    masks: bool = False,
    uv: bool = False,
    study: Sequence[str] = (),
    workers: int | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Render photos of known individuals, and return the table that `photos.csv` holds.

    Args:
        species: A built-in species, or the path of a species file or a mesh.
        out: The folder to write.
        identities: How many. Each flank of an animal is an identity of its own.
        encounters: How often each is met, at another angle, distance, light and turbidity.
        shots: Photos in each encounter.
        seed: Decides the animals and the encounters. A smaller set is part of a larger one.
        masks: Also write each photo's mask, which `shoal reid` then uses.
        uv: Also write each pixel's place on the skin, which gives true correspondence.
        study: Methods of `tracking.identify` to score on the set, in `report.html`. Implies `uv`.
        workers: Processes; one for each core if None.
        overwrite: Replace an earlier photo set.
    """
    if min(identities, encounters, shots) < 1 or identities * encounters * shots > MAX_PHOTOS:
        raise ShoalError(
            "--identities, --encounters and --shots must each be at least 1, and their product "
            f"at most {MAX_PHOTOS:,} photos."
        )
    if study and min(identities, encounters) < 2:
        raise ShoalError("--study compares photos: give at least 2 identities and 2 encounters.")
    scene = with_overrides(_ANIMAL_SCENE, {"fish.species": species, "seed": seed})
    for method in study:
        choose_method(method)
    uv = uv or bool(study)
    flanks = [FLANKS[: identities - first] for first in range(0, identities, 2)]
    with output_folder(out, "photo set", overwrite=overwrite) as folder:
        jobs = [
            _AnimalPhotos(folder, scene, animal, sides, encounters, shots, masks, uv)
            for animal, sides in enumerate(flanks, 1)
        ]
        with closing(run_jobs(_render_animal, jobs, workers=workers)) as results:
            rows = [row for done in progress(results, "Animals", len(jobs)) for row in done]
        table = pd.DataFrame(rows).sort_values(["individual", "encounter", "shot"])
        write_table(folder / TABLE, table)
        if study:
            write_study(folder, table, {name: identify(folder, method=name) for name in study})
    return table.reset_index(drop=True)


def _render_animal(job: _AnimalPhotos) -> list[dict[str, Any]]:
    body, plain = (_animal(job, pattern) for pattern in (1.0, 0.0))
    rows = []
    for flank in job.flanks:
        individual = f"{job.animal:04d}-{flank}"
        (job.folder / individual).mkdir()
        for number in range(1, job.encounters + 1):
            rng = random_stream(job.scene.seed, "encounter", job.animal, flank, number)
            shots = photograph(
                body, plain, flank, PhotoEncounter.draw(body, rng), job.scene.seed, rng
            )
            for shot, (pose, view) in enumerate(islice(shots, job.shots), 1):
                name = f"{individual}/encounter-{number}-shot-{shot}.jpg"
                _write(job, job.folder / name, view)
                who = {"photo": name, "individual": individual, "animal": job.animal}
                when = {"flank": flank, "encounter": number, "shot": shot, "angle": pose.angle}
                rows.append(who | when | asdict(pose))
    return rows


def _animal(job: _AnimalPhotos, pattern: float) -> Body:
    """One animal from a seed of its own, so that a large set keeps the full detail of skins."""
    seed = int(random_stream(job.scene.seed, "animal", job.animal).integers(2**62))
    return make_individuals(with_overrides(job.scene, {"seed": seed, "fish.pattern": pattern}))[0]


def _write(job: _AnimalPhotos, path: Path, view: View) -> None:
    assert view.image is not None
    write_image(path, view.image, _QUALITY)
    if job.masks:
        mask = np.isfinite(view.maps["uv"][..., 0]) * np.uint8(255)
        write_image(path.with_name(path.stem + MASK_SUFFIX), mask)
    if job.uv:
        write_uv(uv_file(path), view.maps["uv"])
