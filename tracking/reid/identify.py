"""Runs re-identification on a folder of photos: describe, match, re-rank and threshold."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from tracking.errors import ShoalError, suggest, warn
from tracking.reid.features import Features, Matcher
from tracking.reid.identification import Identification, known_pairs
from tracking.reid.methods import Method, choose_method
from tracking.reid.metric_learning import LEARNED_METRICS, PLAIN_METRICS, DescriptorMatcher
from tracking.reid.photo_features import PhotoFeatures, compare_photos, describe_photos
from tracking.reid.photos import MAX_PHOTOS, Photo, find_photos
from tracking.reid.reranking import diffuse
from tracking.reid.scores import decisions

MakeMatcher = Callable[[list[Features]], Matcher]


def identify(
    folder: str | Path,
    *,
    query: str | Path | Iterable[str | Path] = (),
    method: str = "default",
    threshold: float | None = None,
    weights: str | Path | None = None,
    metric: str | None = None,
    train: str | Path | None = None,
) -> Identification:
    """Find which photos show the same animal.

    Args:
        folder: The gallery: loose photos, or one subfolder for each individual.
        query: Photos, or folders of them, to look up in the gallery. Without any, each of the
            gallery's photos is looked up among the others.
        method: default, rootsift, sift, orb, xfeat, superpoint, elf or lomo.
        threshold: The score from which two photos show one animal; the method's own if None.
        weights: SuperPoint's file of weights.
        metric: For elf and lomo: euclidean (if None), manhattan or cosine, or one of kissme,
            ikissme, xqda, lssl and dns, which learn from `train`.
        train: Other photos, with one subfolder for each individual.
    """
    if threshold is not None and not math.isfinite(threshold):
        raise ShoalError(f"The threshold is {threshold}. Give a finite number.")
    if not Path(folder).is_dir():
        raise ShoalError(f"{folder} is not a folder. Give a folder of photos.")
    known, asked = _photos(Path(folder), [query] if isinstance(query, str | Path) else list(query))
    chosen = choose_method(method, None if weights is None else Path(weights))
    make_matcher = _matcher(chosen, metric, train, asked or known)
    if threshold is None:
        threshold = chosen.threshold
    if threshold is None and not known[0].individual:
        raise ShoalError(
            f"The method '{method}' has no threshold that suits all animals. Pass --threshold, "
            "which a run on photos sorted by individual suggests."
        )
    gallery = _usable(describe_photos(known, chosen), folder, 1 if asked else 2)
    queries = _usable(describe_photos(asked, chosen), "The query", 1) if asked else gallery
    matcher = make_matcher(gallery.features)
    comparisons = compare_photos(matcher, queries.features, own=not asked)
    ranking = np.array([comparison.ranking for comparison in comparisons])
    score = np.array([comparison.score for comparison in comparisons])
    if not asked:
        score = (score + score.T) / 2
        ranking = diffuse(score) if chosen.diffuse else ranking
    if threshold is None:
        threshold = _threshold_from_labels(matcher, gallery)
    return Identification(method, threshold, ranking, score, queries, gallery, comparisons)


def _photos(folder: Path, queries: list[str | Path]) -> tuple[list[Photo], list[Photo]]:
    """The gallery's photos and the queries. A query that lies in the gallery is left out of it."""
    known = find_photos(folder)
    asked = [photo for place in queries for photo in find_photos(Path(place))]
    if len(asked) > MAX_PHOTOS:
        raise ShoalError(
            f"The queries are past the limit of {MAX_PHOTOS:,}. Ask for fewer at once."
        )
    if len({photo.name for photo in asked}) < len(asked):
        asked = [replace(photo, name=photo.path.as_posix()) for photo in asked]
    if taken := {photo.path.resolve() for photo in asked}:
        known = [photo for photo in known if photo.path.resolve() not in taken]
    if not known:
        raise ShoalError(f"All photos in {folder} are queries. Leave out --query to compare them.")
    individuals = {photo.individual for photo in known} - {None}
    if len(individuals) < 2 and not asked:
        return [replace(photo, individual=None) for photo in known], asked
    if individuals and (loose := [photo for photo in known if photo.individual is None]):
        warn(
            f"{folder} has subfolders, but {len(loose)} of its photos, such as '{loose[0].name}', "
            "lie in none. They are matched, but left out of the scores."
        )
    return sorted(known, key=lambda photo: photo.individual is None), asked


def _usable(described: PhotoFeatures, source: object, least: int) -> PhotoFeatures:
    if len(described.photos) < least:
        needed = "a usable photo" if least == 1 else f"{least} usable photos"
        raise ShoalError(
            f"{source} needs at least {needed}, and has {len(described.photos)}. Add some."
        )
    return described


def _matcher(
    method: Method, metric: str | None, train: str | Path | None, tested: list[Photo]
) -> MakeMatcher:
    if method.matcher is not None:
        if metric or train:
            raise ShoalError("--metric and --train go with --method elf or lomo. Leave them out.")
        return method.matcher
    metric, names = metric or "euclidean", [*PLAIN_METRICS, *LEARNED_METRICS]
    if metric not in names:
        raise ShoalError(f"There is no metric '{metric}'. {suggest(metric, names)}")
    if metric in PLAIN_METRICS:
        if train:
            raise ShoalError(f"The metric '{metric}' learns nothing. Leave out --train.")
        return partial(DescriptorMatcher, PLAIN_METRICS[metric])
    if train is None:
        raise ShoalError(f"The metric '{metric}' is learned. Pass --train with sorted photos.")
    photos = [photo for photo in find_photos(Path(train)) if photo.individual]
    if {photo.path.resolve() for photo in photos} & {photo.path.resolve() for photo in tested}:
        warn(f"{train} holds photos that are also looked up, which flatters the scores.")
    described = describe_photos(photos, method)
    individuals, labels = np.unique(described.individuals, return_inverse=True)
    if not 2 <= len(individuals) <= len(labels) - 2:
        raise ShoalError(
            f"{train} needs two or more subfolders with several photos each. Add some."
        )
    samples = np.vstack([features.descriptors for features in described.features], dtype=float)
    return partial(DescriptorMatcher, LEARNED_METRICS[metric](samples, labels))


def _threshold_from_labels(matcher: Matcher, gallery: PhotoFeatures) -> float:
    """The threshold that reaches the target precision among the gallery's own photos."""
    score = np.array([each.score for each in compare_photos(matcher, gallery.features, own=True)])
    same, counted = known_pairs(gallery, gallery)
    return decisions(score[counted], same[counted]).threshold_for()
