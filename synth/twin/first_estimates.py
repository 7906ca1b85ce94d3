"""A twin's files and first estimates, read straight off the measured views."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from synth.render.attenuation_backscatter import medium_of
from synth.twin.background import noise_level, small
from synth.twin.cover import cover_mask
from synth.twin.geometry import ASSUMED_LENGTH, fit_geometry, from_above, longest_fish, stay_in_view
from synth.twin.haze import fit_haze
from synth.twin.motion import median
from synth.twin.portraits import body_axis, portraits
from synth.twin.scene_file import BACKGROUNDS, SceneEstimates
from synth.twin.species import SPECIES_FILE, fitted_gait, write_species
from synth.twin.survey import Survey
from synth.twin.views import MeasuredView
from tracking.formats.footage import Footage
from tracking.formats.image_sequence import Images
from tracking.formats.images import write_image
from tracking.formats.rig import RIG_FILE, write_rig
from tracking.sequence import Sequence

# Assumptions.
_SECONDS = (2.0, 20.0)  # the shortest and longest scene
_PICTURE_SECONDS = 5.0
_ASSUMED_COUNT, _ASSUMED_SPEED = 3, 0.8  # without fish; lengths a second, without motion
_POLARISATION, _ALIGNMENT, _WANDER = (0.1, 0.8), (0.6, 3.0), (45.0, 15.0)  # above that of chance
_MIRRORED = 0.05  # share of all motion that is untracked, from which a tank mirrors its fish
_BITS, _QUALITY = (0.01, 0.15), (65, 92)  # of a video, for each pixel; and the quality that gives
_TEXTURE = (48, 256)  # px of skin along a fish
_GREY = 3  # levels by which the colours of a grey picture may differ
_JPEG_MEAN = 57.6  # of the standard's luminance table, which is quality 50


def main_camera(views: Mapping[str, MeasuredView], sequence: Sequence) -> str:
    """The camera that shows the fish best: one that has any, from the side, and large."""

    def merit(name: str) -> tuple[bool, bool, float]:
        view, camera = views[name], sequence.rig.cameras[name] if sequence.rig else None
        size = np.nan_to_num(median(view.motion.lengths))
        return bool(view.fish), not from_above(view, camera), size

    return max(views, key=merit)


def first_estimates(
    folder: Path,
    sequence: Sequence,
    survey: Survey,
    views: Mapping[str, MeasuredView],
    fish: int | None,
) -> SceneEstimates:
    """Write the backgrounds, the rig and the species into `folder`."""
    name = main_camera(views, sequence)
    view, rig, fps = views[name], sequence.rig, survey.fps
    closed = bool(fish) or stay_in_view(view) or bool(rig and rig.water)
    geometry = fit_geometry(view, name, rig, survey.tracks.world, fps, closed=closed)
    counts = [np.quantile(each.motion.counts, 0.75 if closed else 0.9) for each in views.values()]
    total = min(each.count for each in sequence.footage.values())
    seconds = np.clip(total / fps, *_SECONDS) if survey.frames > 1 else _PICTURE_SECONDS
    haze = fit_haze(view.fish, view.empty)
    estimates = SceneEstimates(
        sequence.path.resolve().name,
        max(round(seconds * fps), 1),
        fps,
        geometry,
        SPECIES_FILE if view.fish else "random",
        closed,
        fish or (max(*counts, 1) if len(view.rows) else _ASSUMED_COUNT),
        min(geometry.length, longest_fish(geometry.low, geometry.high, in_tank=geometry.in_tank)),
        haze=haze.depth,
        colour=np.sqrt(np.median(haze.murk, axis=(0, 1))),
        noise=noise_level(view.pictures, view.empty) if view.still else 0.0,
        quality=_quality(sequence.footage[name]),
        monochrome=all(np.ptp(small(v.empty), axis=2).max() <= _GREY for v in views.values()),
        reflections=any(each.untracked > _MIRRORED for each in views.values()),
        backgrounds=_write_backgrounds(folder, views),
    )
    if np.isfinite(together := view.motion.polarisation):
        chance = 0.89 / np.sqrt(max(view.motion.counts.mean(), 2))  # Rayleigh's mean
        excess = (together - chance) / (1 - chance)
        estimates.alignment = round(float(np.interp(excess, _POLARISATION, _ALIGNMENT)), 1)
        estimates.wander = round(float(np.interp(excess, _POLARISATION, _WANDER)))
    if rig is not None:
        write_rig(replace(rig, cameras={n: rig.cameras[n] for n in views}), folder / RIG_FILE)
    above = from_above(view, rig.cameras[name] if rig else None)
    if view.fish:
        keys = _species_keys(view, above=above) | {"length": geometry.length}
        ground = medium_of(estimates.write(folder).draw()).ground
        write_species(folder, portraits(view.fish, view.rows, fps), haze, keys, ground)
    else:
        estimates.tint /= np.sqrt(2)
    if rig is None:
        looking = "straight down" if above else "level"
        estimates.notes.append(f"No rig was given: the camera is assumed to look {looking}.")
    if not geometry.scaled:
        estimates.notes.append(
            f"Nothing gives a scale: a fish is assumed to be about {ASSUMED_LENGTH:g} cm long."
        )
    return estimates


def _write_backgrounds(folder: Path, views: Mapping[str, MeasuredView]) -> dict[str, dict]:
    (folder / BACKGROUNDS).mkdir()
    tables = {}
    for name, view in views.items():
        picture, cover = (f"{BACKGROUNDS}/{name}{end}.png" for end in ("", ".cover"))
        write_image(folder / picture, view.empty)
        hides = cover_mask(view.fish if view.still else [], view.empty.shape)
        write_image(folder / cover, hides.astype(np.uint8) * 255)
        tables[name] = {"picture": picture, "cover": cover, "gain": 1.0}
    return tables


def _species_keys(view: MeasuredView, *, above: bool) -> dict:
    speed = median(view.motion.speeds) / median(view.motion.lengths)
    axes = sorted((body_axis(each.mask)[1:] for each in view.fish), key=lambda each: each[1])
    slopes = [abs(axis[1]) for axis, _ in axes[: 1 + len(axes) // 2]]  # of those seen side-on
    pitch = 20.0 if above else np.clip(np.degrees(np.arcsin(np.quantile(slopes, 0.8))), 15, 45)
    gait = fitted_gait(float(np.clip(np.nan_to_num(speed, nan=_ASSUMED_SPEED), 0.05, 15)), pitch)
    # Individuals differ in brightness by less than they differ from the water.
    contrast = median([each.contrast * 255 / (each.colour.mean() + 1) for each in view.fish])
    return {
        "texture": int(np.clip(np.quantile(view.motion.lengths, 0.9), *_TEXTURE)),
        "gait": gait.model_dump(),
        "spread": {"tint": min(0.06, 0.1 * contrast), "girth": 0.04},
        "photos_from": "above" if above else "side",
    }


def _quality(footage: Footage) -> int:
    """A JPEG's own quality, or one that suits a video's bit rate."""
    if isinstance(footage, Images):
        with suppress(OSError, AttributeError, KeyError), Image.open(footage.files[0]) as image:
            scale = np.mean(image.quantization[0]) / _JPEG_MEAN  # type: ignore[attr-defined]
            return int(np.clip(round(100 - 50 * scale if scale < 1 else 50 / scale), 1, 100))
    elif footage.path.is_file():
        bits = 8 * footage.path.stat().st_size / footage.count / np.prod(footage.size)
        return round(float(np.interp(np.log(bits), np.log(_BITS), _QUALITY)))
    return _QUALITY[1]
