"""From tracks of a known number of fish, and their footage, to tracks that keep their fish."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from tracking.errors import warn
from tracking.formats.footage import Footage
from tracking.geometry.rig import Rig
from tracking.identities.assignment import assign_stretches
from tracking.identities.groups import MOST_FISH, FishGroup, assess, find_groups, zoom_of
from tracking.identities.learning import learn_looks
from tracking.identities.matching import LEAST_AGREEMENT, match_fish
from tracking.identities.samples import CropSamples, take_samples
from tracking.identities.stored import Identities
from tracking.tables import Tracks

# Assumptions.
_NO_DOUBT = 0.01  # swaps to be expected, below which only the start of the footage is read
_START_SECONDS = 10.0
_KEPT_CROPS = 200  # of each fish in each camera, to know it by in a later recording


def identify(
    tracks: Tracks,
    footage: Mapping[str, Footage],
    rig: Rig | None,
    lags: Mapping[str, int],
    fps: float,
    earlier: Mapping[str, CropSamples] | None = None,
) -> tuple[Tracks, Identities | None]:
    """The tracks with their swaps mended and noted, and what was learnt, if there is a choice.

    Args:
        lags: Per camera, its own frame number less that of the 3D tracks.
        earlier: Per camera, crops of the same fish with the ids that they are to get.
    """
    groups = find_groups(tracks, rig, lags, fps)
    if all(len(group.crossings.ids) == 1 for group in groups):
        if earlier is not None and not groups:
            _warn_of_doubt(f"--identities is for up to {MOST_FISH} tracks")
        return tracks, None
    lags = {name: lags.get(name, 0) * (groups[0].camera is None) for name in tracks.views}
    samples = {
        name: _sampled(tracks, groups, name, each, rig, lags, fps)
        for name, each in footage.items()
        if name in tracks.views
    }
    solved, recognised, mended = [], [], 0
    agreement: dict[int, float] = {}
    for group in groups:
        ids, cameras = group.crossings.ids, [n for n in samples if group.camera in (None, n)]
        own = {name: _of(samples[name], ids) for name in cameras if len(ids) > 1}
        looks = learn_looks(group.crossings, list(own.values()), fps)
        found = assign_stretches(group.crossings, looks.evidence)
        fish = np.argsort(found[: len(ids)])[found]  # each keeps the number that it starts with
        group = replace(group, evidence=looks.evidence[:, found[: len(ids)]])
        numbers = ids
        if earlier is not None and len(ids) > 1:
            own = _renumbered(Tracks(), own, group, fish, ids, lags)[1]
            in_arena = any("arena" in view for view in tracks.views.values())
            numbers, agreed = _earlier_numbers(own, earlier, ids, in_arena)
            agreement |= agreed
        tracks, samples = _renumbered(tracks, samples, group, fish, numbers, lags)
        solved.append(group.renumbered(fish, numbers))
        recognised += [] if looks.recognised is None else [looks.recognised]
        mended += int(group.crossings.swapped(fish).sum())
    judged = assess(solved, [group.crossings.track for group in solved], tracks, fps)
    notes: dict[str, Any] = {
        "looks_helped": any(group.evidence.any() for group in solved),
        "crops_recognised": round(float(np.mean(recognised)), 3) if recognised else None,
        "swaps_mended": mended,
        "accuracy": round(judged.accuracy, 4),
    }
    notes["summary"] = _summary(notes)
    if earlier is not None:
        notes["agreement"] = agreement
    tracks = replace(
        tracks, notes={**tracks.notes, "doubtful": judged.doubtful, "identities": notes}
    )
    crops = {name: _thinned(each) for name, each in samples.items()}
    return tracks, Identities(solved, lags, judged.stretches, crops)


def _sampled(
    tracks: Tracks,
    groups: list[FishGroup],
    camera: str,
    footage: Footage,
    rig: Rig | None,
    lags: Mapping[str, int],
    fps: float,
) -> CropSamples:
    """A camera's crops, with their frames on the clock of its groups."""
    view, zoom = tracks.views[camera], zoom_of(tracks, rig, camera, lags)
    own = [group.crossings for group in groups if group.camera in (None, camera)]
    wanted = view["id"].isin([i for each in own if len(each.ids) > 1 for i in each.ids])
    if sum(expit(-each.odds).sum() for each in own) < _NO_DOUBT:
        wanted &= view["frame"] < view["frame"].min() + _START_SECONDS * fps
    samples = take_samples(footage, view[wanted], zoom[wanted], fps, camera)
    return replace(samples, frame=samples.frame - lags[camera])


def _of(samples: CropSamples, ids: np.ndarray) -> CropSamples:
    own = np.isin(samples.id, ids)
    return samples if own.all() else samples[own]


def _thinned(samples: CropSamples) -> CropSamples:
    by_id = pd.Series(samples.id).groupby(samples.id)
    every = -(-by_id.transform("size") // _KEPT_CROPS)
    return samples[(by_id.cumcount() % every == 0).to_numpy()]


def _earlier_numbers(
    samples: Mapping[str, CropSamples],
    earlier: Mapping[str, CropSamples],
    ids: np.ndarray,
    in_arena: bool,
) -> tuple[np.ndarray, dict[int, float]]:
    """The id that each fish had, or a new one, and by those how well it agrees with its match."""
    pairs = [(samples[name], earlier[name]) for name in samples if name in earlier]
    pairs = [(now, _of(then, ids) if in_arena else then) for now, then in pairs]
    if not (pairs := [(now, then) for now, then in pairs if len(now) and len(then)]):
        _warn_of_doubt(f"No fish of {_listed(ids)} is seen alone in both recordings")
        return ids, {}
    known = ids if in_arena else np.unique(np.concatenate([then.id for _, then in pairs]))
    numbers, agreement = match_fish(pairs, ids, known)
    weak = (numbers > 0) & (agreement < LEAST_AGREEMENT)
    if 2 * weak.sum() >= (numbers > 0).sum():  # the others then agree by chance
        weak = numbers > 0
    if weak.any():
        _warn_of_doubt(
            f"Fish {_listed(numbers[weak])} do not clearly look like one fish of --identities"
        )
    if (new := numbers == 0).any():
        numbers[new] = known.max() + 1 + np.arange(new.sum())
        warn(f"--identities has fewer fish, so these numbers are new: {_listed(numbers[new])}.")
    return numbers, dict(sorted(zip(numbers.tolist(), agreement.round(2).tolist(), strict=True)))


def _listed(ids: np.ndarray) -> str:
    return ", ".join(map(str, np.sort(ids)))


def _warn_of_doubt(cause: str) -> None:
    warn(
        f"{cause}, and their numbers may not be the earlier ones. Check that they are the same "
        "fish, filmed in the same way.",
        "identities-doubtful",
    )


def _renumbered(
    tracks: Tracks,
    samples: dict[str, CropSamples],
    group: FishGroup,
    fish: np.ndarray,
    numbers: np.ndarray,
    lags: Mapping[str, int],
) -> tuple[Tracks, dict[str, CropSamples]]:
    """Tracks and crops in which each of a group's `fish` has its id of `numbers` throughout."""
    crossings = group.crossings
    if np.array_equal(numbers[fish], crossings.ids[crossings.track]):
        return tracks, samples

    def changed(table: pd.DataFrame, lag: int) -> pd.DataFrame:
        ids = crossings.ids_after(
            numbers[fish], table["frame"].to_numpy() - lag, table["id"].to_numpy()
        )
        return table.assign(id=ids).sort_values(["frame", "id"], ignore_index=True)

    views, samples = dict(tracks.views), dict(samples)
    for name in (name for name in views if group.camera in (None, name)):
        views[name] = changed(views[name], lags[name])
    for name, own in samples.items():
        if group.camera in (None, name):
            samples[name] = replace(own, id=crossings.ids_after(numbers[fish], own.frame, own.id))
    in_3d = group.camera is None and tracks.world is not None
    world = changed(group.rows_of(tracks), 0) if in_3d else tracks.world
    return replace(tracks, world=world, views=views), samples


def _summary(notes: Mapping[str, Any]) -> str:
    accuracy = f"An estimated {notes['accuracy']:.1%} of the rows are on the right fish."
    if notes["crops_recognised"] is None:
        return (
            "Identities rest on motion: looks did not help, since there are too few pictures of "
            f"lone fish to learn from. {accuracy}"
        )
    told = f"{notes['crops_recognised']:.0%} of single pictures are recognised"
    if not notes["looks_helped"]:
        return f"Identities rest on motion: looks did not help, since only {told}. {accuracy}"
    swaps = f"{notes['swaps_mended']} swap{'s' * (notes['swaps_mended'] != 1)}"
    return f"The fish are told apart by their looks: {told}, which mends {swaps}. {accuracy}"
