"""Decides which chains are fish, by their confidences over time and by whether they swim."""

import numpy as np
import pandas as pd

from tracking.detection.general.boxes import centres, intersections, lengths, overlaps, sides
from tracking.detection.general.chains import PLACE_COLUMNS
from tracking.detection.general.rests import ForegroundHistory
from tracking.detection.options import DetectorOptions
from tracking.settings import HIGH_CONFIDENCE

# Assumptions, each checked on real and rendered footage.
_KEYS = 5  # key frames over which a confidence must hold
_BRIEF = 0.06  # taken from it for each that a shorter chain lacks, as a share
_SWIMS = (0.5, 1.5)  # lengths of travel over which motion comes to count
_MOTION_BONUS = 0.1
_EXPECTED = 0.5  # score that is enough where a known count is not reached
_SAME, _INSIDE = 0.6, 0.8  # IoU of two boxes on one fish; the share of a part within the whole


def confirmed(
    table: pd.DataFrame,
    keys: list[int],
    history: ForegroundHistory | None,
    options: DetectorOptions,
) -> pd.DataFrame:
    """The rows of `Chains.table` that are fish, with a `confidence`, in order of frame.

    `keys` are the key frames. There is a `history` if the camera is still.
    """
    likely = table[["plain", "cut_out"]].max(axis=1).groupby(table["chain"]).transform("max")
    fish = [table.iloc[:0].assign(score=0.0, confidence=0.0)]
    for _, chain in table[likely >= _EXPECTED].groupby("chain"):
        score = _score(chain, len(keys), still=history is not None)
        if score >= (_EXPECTED if options.fish else HIGH_CONFIDENCE):
            fish.append(_completed(chain, history).assign(score=score))
    rows = pd.concat(fish, ignore_index=True)
    rows["confidence"] = (rows["confidence"] + rows["score"]) / 2
    rows = rows.sort_values(["frame", "confidence"], ascending=[True, False], ignore_index=True)
    rows = rows[~_repeats(rows)]
    wanted = rows.groupby("frame").cumcount() < (options.fish or 0)
    return rows[wanted | (rows["score"] >= HIGH_CONFIDENCE)]


def _score(chain: pd.DataFrame, keys: int, *, still: bool) -> float:
    """The best confidence that a chain holds for a while; the usual one if it never moves."""
    seen = chain.dropna()
    seen = seen.loc[: seen.index[seen["plain"] + seen["cut_out"] > 0][-1]]
    places, plain = seen[PLACE_COLUMNS].to_numpy(), seen["plain"].to_numpy()
    brief = 1 - _BRIEF * max(min(_KEYS, keys) - len(seen), 0)
    if not still:
        return brief * _held(plain)
    travel = np.linalg.norm(np.ptp(centres(places), axis=0)) / np.median(lengths(places))
    swimming = _held(np.maximum(plain + _MOTION_BONUS * (plain > 0), seen["cut_out"].to_numpy()))
    resting = float(np.quantile(plain, 0.75))
    swims = np.interp(travel, _SWIMS, (0, 1)) * min(1.0, (len(seen) - 1) / (_KEYS - 1))
    return min(1.0, brief * (resting + swims * max(swimming - resting, 0)))


def _held(confidences: np.ndarray) -> float:
    count = min(_KEYS, len(confidences))
    return float(np.convolve(confidences, np.ones(count) / count, "valid").max())


def _completed(chain: pd.DataFrame, history: ForegroundHistory | None) -> pd.DataFrame:
    """A chain with a confidence in every frame, its rests, and no more than a guess at its ends."""
    own = chain[["plain", "cut_out"]].max(axis=1).to_numpy()
    frames, keyed = chain["frame"].to_numpy(), np.isfinite(own)
    chain = chain.assign(confidence=np.interp(frames, frames[keyed], own[keyed]))
    first, last = frames[own > 0][[0, -1]]
    missed = frames[keyed & (frames > last)]
    # Without a rest, it came and went midway between a key frame with it and one without.
    ends = [(frames[0] + first) // 2, (last + missed[0]) // 2 if len(missed) else last]
    before, after = (history and history.rest(chain, way) for way in (-1, 1))
    span = np.arange(before[0] if before else ends[0], (after[0] if after else ends[1]) + 1)
    chain = chain.iloc[np.clip(span - frames[0], 0, len(frames) - 1)].assign(frame=span)
    for rest, resting in ((before, span < frames[0]), (after, span > frames[-1])):
        if rest:
            chain.loc[resting, PLACE_COLUMNS] = rest[1]
    return chain


def _repeats(rows: pd.DataFrame) -> np.ndarray:
    """Which rows are on the fish of a surer one: alike, or unsure and within or around it."""
    repeats = np.zeros(len(rows), bool)
    places, unsure = rows[PLACE_COLUMNS].to_numpy(), rows["confidence"].to_numpy() < HIGH_CONFIDENCE
    for members in rows.groupby("frame").indices.values():
        boxes = places[members]
        areas = sides(boxes).prod(axis=1)
        nested = intersections(boxes[:, None], boxes) > _INSIDE * np.minimum.outer(areas, areas)
        same = (overlaps(boxes[:, None], boxes) > _SAME) | (nested & unsure[members])
        repeats[members] = np.triu(same, 1).any(axis=0)
    return repeats
