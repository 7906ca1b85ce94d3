"""Estimates the background, the threshold map and the typical fish from a few sample frames."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from tracking.detection.background_model import FULL_CONTRAST, BackgroundModel, pixel_median
from tracking.detection.classical.blobs import Blob, find_blobs
from tracking.detection.classical.fish_template import FishState, FishTemplate, dominant_strength
from tracking.detection.classical.ghost_removal import clear_ghosts, clear_resting_fish
from tracking.detection.options import DetectorOptions
from tracking.detection.preprocessing import Preprocessor, has_colour
from tracking.formats.images import Planes

# Assumptions, each checked on real and rendered footage.
_FIRST_PIXELS = 1.3e6  # in a picture, until the size of the fish is known
_WORKING_WIDTH = 4.5  # px; pictures shrink as long as the smaller fish stay this wide
_WORKING_SIDE = 200  # px; and the picture this large
_SOFT_WIDTH = 12.0  # px of the frame that a fish must span for blurring to leave it whole
_NOISY = 0.3  # threshold over a fish's strength, above which pictures are blurred
_NOISE_FACTOR = 4.0  # times the median contrast of the background
_NOISE_CELLS = 24  # along the picture's height
_FAINTEST = 5  # contrast that never counts: 2% of the background
_SMALLEST = 8.0  # px² that never count
_MAX_LOCAL_NOISE = 0.5  # of a fish's strength: this counts even where the scene flickers
_PEAK_FACTOR = 1.6  # times the threshold, which the strength of a blob must exceed
_TEMPLATE_STRENGTH = 0.25  # of the dominant strength: fainter blobs stay out of the template
_MAX_TEMPLATE_BLOBS = 200  # blobs of a picture
_ONE_SIDED = 0.95  # share of the fish's contrast on one side of the background


@dataclass(frozen=True, eq=False)
class FootageStatistics:
    """What the detector knows before it starts.

    Attributes:
        preprocessor: How frames become pictures.
        background: The background.
        threshold: (height, width) uint8, the contrast that a pixel must exceed.
        fish: The typical fish.
        crowding: The share of the fish that lie in blobs of three or more.
        count_spread: The mean relative deviation of their number, by area, from frame to frame.
        min_area, min_strength: The user's limits on a blob, in picture pixels and contrast, or 0.
    """

    preprocessor: Preprocessor
    background: BackgroundModel
    threshold: np.ndarray
    fish: FishTemplate
    crowding: float
    count_spread: float
    min_area: float
    min_strength: float

    def blobs(self, picture: np.ndarray) -> list[Blob]:
        """The blobs of a picture that may be fish."""
        least_area = self.min_area or max(_SMALLEST, self.fish.least_area)
        contrast = self.background.contrast(picture)
        blobs = find_blobs(contrast, self.threshold, least_area, self.fish.strength)
        return _well_above(self.threshold, self.min_strength, blobs)


def footage_statistics(frames: list[Planes], options: DetectorOptions) -> FootageStatistics | None:
    """Estimate the background and the typical fish from sample frames. None if nothing moves."""
    pixels = frames[0][0].size
    shrink = 2 ** max(0, math.ceil(math.log(pixels / _FIRST_PIXELS, 4)))
    preprocessor = Preprocessor(shrink, colour=any(has_colour(planes) for planes in frames))
    some = frames[:: 1 + len(frames) // 16]
    first = _estimate(some, preprocessor, options, two_sided=True)
    if first is None or np.median(first[0].threshold) > _NOISY * first[0].fish.strength:
        preprocessor = replace(preprocessor, soft=True)
        first = _estimate(some, preprocessor, options, two_sided=True) or first
    if first is None:
        return None
    stats, darker = first
    wanted = shrink * stats.fish.width * math.exp(-stats.fish.area_sd) / _WORKING_WIDTH
    wanted = min(wanted, min(frames[0][0].shape) / _WORKING_SIDE)
    wanted = min(wanted, math.sqrt((options.settings.min_area or math.inf) / _SMALLEST))
    preprocessor = replace(
        preprocessor,
        shrink=2 ** max(0, math.floor(math.log2(wanted))),
        negative=darker < 1 - _ONE_SIDED,
        soft=preprocessor.soft or (stats.fish.fades and stats.fish.width * shrink > _SOFT_WIDTH),
    )
    # Where water fades fish, it also lights some and leaves others as silhouettes.
    two_sided = stats.fish.fades or max(darker, 1 - darker) < _ONE_SIDED
    second = _estimate(frames, preprocessor, options, two_sided=two_sided)
    return stats if second is None else second[0]


def _estimate(
    frames: Sequence[Planes], prepare: Preprocessor, options: DetectorOptions, two_sided: bool
) -> tuple[FootageStatistics, float] | None:
    """The statistics at one working size, and the share of the fish's contrast that is dark."""
    settings, count = options.settings, 2 * options.fish if options.fish else _MAX_TEMPLATE_BLOBS
    min_area = max(settings.min_area / prepare.shrink**2, 1) if settings.min_area else 0
    min_strength = FULL_CONTRAST * (settings.min_contrast or 0)
    faintest = min_strength / (2 * _PEAK_FACTOR) or math.inf
    pictures = [prepare.picture(planes) for planes in frames]
    background = BackgroundModel.median_of(pictures, two_sided=True)
    contrasts = [background.contrast(picture) for picture in pictures]
    noise = cv2.convertScaleAbs(pixel_median(contrasts), alpha=_NOISE_FACTOR)
    outside = _outside(options.region, prepare, noise.shape)
    lowest = math.ceil(min(_FAINTEST, faintest))
    threshold = np.maximum(_smoothed_noise(noise), outside).clip(lowest)
    clear_ghosts(background, pictures, threshold, _SMALLEST)
    background.two_sided = two_sided
    seen = [find_blobs(background.contrast(p), threshold, min_area or _SMALLEST) for p in pictures]
    seen = [sorted(_well_above(threshold, min_strength, s), key=_by_mass)[:count] for s in seen]
    if not any(seen):
        return None
    least = _TEMPLATE_STRENGTH * dominant_strength([blob for blobs in seen for blob in blobs])
    seen = [[blob for blob in blobs if blob.strength >= least] for blobs in seen]
    fish = FishTemplate.of([FishState.of(blob) for blobs in seen for blob in blobs])
    fish = replace(fish, max_threshold=faintest)
    local_noise = np.minimum(cv2.blur(noise, (3, 3)), round(_MAX_LOCAL_NOISE * fish.strength))
    threshold = np.maximum(threshold, local_noise).clip(round(fish.faintest))
    by_area = [[fish.how_many(blob) for blob in blobs] for blobs in seen]
    sizes, totals = np.concatenate(by_area), np.array([sum(each) for each in by_area])
    spread = np.abs(totals - np.median(totals)).mean() / max(totals.mean(), 1)
    limits = min_area, min_strength
    crowding = sizes[sizes >= 3].sum() / max(sizes.sum(), 1)
    stats = FootageStatistics(prepare, background, threshold, fish, crowding, spread, *limits)
    if options.fish:
        counts = [sum(map(fish.how_many, stats.blobs(picture))) for picture in pictures]
        missing = options.fish - round(float(np.median(counts)))
        clear_resting_fish(background, threshold, fish, missing)
    return stats, _darker_share(background, pictures, seen)


def _smoothed_noise(noise: np.ndarray) -> np.ndarray:
    """A noise map without anything as small as a fish."""
    height, width = noise.shape
    cells = (max(1, _NOISE_CELLS * width // height), _NOISE_CELLS)
    coarse = cv2.medianBlur(cv2.resize(noise, cells, interpolation=cv2.INTER_AREA), 5)
    return cv2.resize(coarse, (width, height))


def _outside(
    region: np.ndarray | None, prepare: Preprocessor, shape: tuple[int, ...]
) -> np.ndarray:
    """A threshold that no contrast exceeds outside the region of interest."""
    if region is None:
        return np.zeros(shape, np.uint8)
    corners = np.rint(prepare.to_picture(region)).astype(np.int32)
    return cv2.fillPoly(np.full(shape, 255, np.uint8), [corners], 0)


def _well_above(threshold: np.ndarray, least: float, blobs: list[Blob]) -> list[Blob]:
    """The blobs whose strength is above `least`, and well above the threshold, as noise is not."""
    levels = (int(threshold[y + h // 2, x + w // 2]) for x, y, w, h in (b.box for b in blobs))
    pairs = zip(blobs, levels, strict=True)
    return [blob for blob, level in pairs if blob.strength > max(_PEAK_FACTOR * level, least)]


def _by_mass(blob: Blob) -> float:
    return -blob.area * blob.strength**2


def _darker_share(
    background: BackgroundModel, pictures: list[np.ndarray], seen: list[list[Blob]]
) -> float:
    darker = total = 1e-9
    for picture, blobs in zip(pictures, seen, strict=True):
        luma = background.relit(picture)[0]
        for blob in blobs:
            step = background.picture[0][blob.window] - luma[blob.window].astype(np.float32)
            darker += blob.patch[step > 0].sum()
            total += blob.patch.sum()
    return float(darker / total)
