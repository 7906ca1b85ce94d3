"""Adjusting a twin until it measures as the clip does, by indirect inference.

The twin is measured with the clip's own estimators, so their bias cancels.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from synth.scene.cameras import fit_to_rig
from synth.scene.loading import Recipe
from synth.twin.cut_outs import CutOut
from synth.twin.geometry import longest_fish
from synth.twin.motion import MeasuredMotion, lag_frames, measure_motion
from synth.twin.scene_file import SceneEstimates
from synth.twin.simulated import projected_tracks, rendered_frames
from synth.twin.survey import Survey
from synth.twin.views import MeasuredView, cut_out_all
from tracking.progress import progress

Summaries = dict[str, dict[str, float]]
"""By camera, `MeasuredView.summary`."""

# Assumptions.
_GAINS = (1.0, 1.0, 0.7, 0.5, 0.4), (0.7, 0.5, 0.35, 0.25, 0.2)  # which average out the seeds
_CLOSENESS, _PER_OCCLUSION = (-1.0, 1.8), 4.0  # the dial's reach, and its turn for a unit of error
_SEEDS, _FISH_SECONDS = (3, 30), 3000.0  # how many are tried, and how much swimming in all
_TOLERANCES = {
    "length": 0.06,
    "speed": 0.06,
    "count": 0.25,
    "occlusion": 0.02,
    "x": 0.25,
    "y": 0.25,
}
_LOOKS, _LOOK_PIXELS, _LOOK_FRAMES = 3, 35e6, (6, 24)  # steps; and the frames of each
_MOST_FISH, _DARKEST = 1000, 0.6  # and the tint below which the haze is thinned
_BLUR = (0.5, 1.3)  # limits, as factors on that of the real edges
_MOST_FACTOR = 1.7
_CONTRAST_RANGE = 0.07  # share by which the range of tints changes the contrast


def simulated_motion(recipe: Recipe, seed: int | None, survey: Survey) -> dict[str, MeasuredMotion]:
    """By camera, of one draw."""
    scene, step = fit_to_rig(recipe.draw(seed)), lag_frames(survey.fps)
    frames = -(-scene.frames // step)
    tracks = projected_tracks(scene, step)
    return {
        name: measure_motion(tracks[name], frames, scene.fps / step, by_heads=survey.by_heads(name))
        for name in survey.detectors
    }


def fit_motion(
    estimates: SceneEstimates,
    folder: Path,
    wanted: Summaries,
    survey: Survey,
    *,
    side: int,
    final: bool,
) -> None:
    """Set length, speed, count and closeness by Robbins–Monro steps, and then choose the seed.

    Args:
        side: The pictures' longer one, px.
        final: Whether a rough fit has been made, and this is the last.
    """

    def errors(recipe: Recipe, seed: int) -> dict[str, np.ndarray]:
        made = simulated_motion(recipe, seed, survey)
        return _errors(wanted, {name: motion.summary() for name, motion in made.items()}, side)

    place = estimates.geometry
    longest = longest_fish(place.low, place.high, in_tank=place.in_tank)
    gains = _GAINS[final]
    shown = progress(gains, "Fitting the swimming", len(gains))
    for seed, gain in enumerate(shown, start=1000 * (1 + final)):
        off = {key: each.mean() for key, each in errors(estimates.write(folder), seed).items()}
        length, speed, count = (
            np.exp(gain * np.clip(off[key], -0.7, 0.7)) for key in ("length", "speed", "count")
        )
        length = min(length, longest / estimates.length)
        estimates.length *= length
        estimates.speed = float(np.clip(estimates.speed * speed / length, 0.02, 9))
        if not estimates.closed:
            estimates.count = float(np.clip(estimates.count * count, 1, _MOST_FISH))
        turned = estimates.closeness + gain * _PER_OCCLUSION * off["occlusion"]
        estimates.closeness = float(np.clip(turned, *_CLOSENESS))
    recipe = estimates.write(folder)
    swimming = estimates.count * estimates.frames / estimates.fps
    seeds = range(
        int(np.clip(_FISH_SECONDS / swimming, *_SEEDS)) if final or survey.is_slow else _SEEDS[0]
    )
    misfits = [
        sum(np.sum((error / _TOLERANCES[key]) ** 2) for key, error in errors(recipe, seed).items())
        for seed in progress(seeds, "Choosing the seed", len(seeds))
    ]
    estimates.seed = int(np.argmin(misfits))
    levels = [each["occlusion"] for each in wanted.values() if np.isfinite(each["occlusion"])]
    estimates.occlusion = float(np.mean(levels)) if levels else 0.0


def _errors(wanted: Summaries, made: Summaries, side: int) -> dict[str, np.ndarray]:
    """What each camera lacks, as log ratios, or shares for occlusion and place; 0 if unknown."""
    errors = {}
    for key in _TOLERANCES:
        pairs = np.array([(wanted[name][key], made[name][key]) for name in wanted])
        if key in ("x", "y"):
            pairs = pairs / side
        elif key != "occlusion":
            pairs = np.log(np.maximum(pairs, 1e-3))
        errors[key] = np.nan_to_num(pairs[:, 0] - pairs[:, 1])
    return errors


def fit_looks(
    estimates: SceneEstimates,
    folder: Path,
    wanted: Summaries,
    views: Mapping[str, MeasuredView],
    main: str,
) -> None:
    """Set the tint, each camera's gain and the blur, so that the fish stand out as real ones do.

    The fish's mean difference from what is behind them is brought to the real one's, times a
    factor that makes up for what the pattern lacks in contrast.
    """
    seen = [name for name, view in views.items() if view.fish]
    for step in progress(range(_LOOKS if seen else 0), "Fitting the looks", _LOOKS):
        made = rendered_fish(estimates.write(folder), views)
        changes = {}
        for name in (name for name in seen if made[name]):
            real, twin = views[name].fish, made[name]
            aim, own = _typical(real, "difference"), _typical(twin, "difference")
            if step:
                lack = wanted[name]["contrast"] / _typical(twin, "contrast")
                factor = lack * np.linalg.norm(own) / (np.linalg.norm(aim) + 1e-9)
                aim = aim * np.clip(factor, 1 / _MOST_FACTOR, _MOST_FACTOR)
            level = _typical(twin, "colour").mean() + 4
            changes[name] = float(np.clip(1 + np.mean(aim - own) / level, 0.6, 1.6))
        if main not in changes:
            return
        if estimates.tint * changes[main] < _DARKEST:  # no skin is dark enough
            estimates.haze *= 0.6
        tint = float(np.clip(estimates.tint * changes[main], _DARKEST / 2, 2.5))
        applied, estimates.tint = tint / estimates.tint, tint
        for name in changes.keys() - {main}:
            keys = estimates.backgrounds[name]
            keys["gain"] = float(np.clip(keys["gain"] * (changes[name] / applied) ** 2, 0.05, 20))
        real, twin = views[main].fish, made[main]
        sharper = _typical(real, "blur") ** 2 - _typical(twin, "blur") ** 2
        limits = np.square(np.multiply(_BLUR, _typical(real, "blur")))
        estimates.blur = float(np.sqrt(np.clip(estimates.blur**2 + sharper, *limits)))
        level = float(_typical(real, "colour").mean() + 1) / 255
        estimates.tint_range = min(_CONTRAST_RANGE * wanted[main]["contrast"] / level, 0.1)


def rendered_fish(recipe: Recipe, views: Mapping[str, MeasuredView]) -> dict[str, list[CutOut]]:
    """By camera, the twin's fish, cut out as the real ones were."""
    pixels = sum(np.prod(view.size) for view in views.values())
    frames = rendered_frames(recipe.draw(), int(np.clip(_LOOK_PIXELS / pixels, *_LOOK_FRAMES)))
    return {
        name: cut_out_all(frames[name][0], dict.fromkeys(frames[name][0], v.empty), frames[name][1])
        for name, v in views.items()
    }


def _typical(fish: list[CutOut], measure: str) -> np.ndarray:
    return np.median([getattr(each, measure) for each in fish], axis=0)
