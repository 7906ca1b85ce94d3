"""Hysteresis thresholding in time: a weak detection is kept if it is linked to a strong one.

Links come from min-cost flow over single detections. Costs are negative log odds.
"""

import numpy as np
import pandas as pd

from tracking.detection.learned.hidden_rows import hidden_between
from tracking.detection.learned.link_costs import possible_links, prediction_errors
from tracking.detection.options import DetectorOptions
from tracking.linking.min_cost_flow import chains, min_cost_flow
from tracking.settings import HIGH_CONFIDENCE, gate_factor

# Assumptions, each checked on real and rendered footage.
_EXPECTED = 0.35  # confidence that is enough where a known count is not reached
_ALONE = 0.5  # the same in a single image
_BREAK_EVEN, _WEIGHT = 0.35, 10.0  # confidence that adds nothing to a chain, and the slope there
_END_COST = 5.0  # cost of beginning or ending a chain
_GAP_SECONDS, _GAPS = 0.7, (3, 24)  # the longest gap in a chain, and bounds on it in frames
_REACH_SECONDS = 4.0  # over which a strong detection keeps the weak ones of its chain
_LINKED, _NEAR = 0.5, 0.35  # images are a video if this share lie so many lengths from a prediction
_MIN_STRONG = (0.12, 15)  # share of a chain, or number of rows, that must be strong
_REFLECTION = (1.6, 3.0)  # factor, and standard deviations, by which a reflection is fainter
_WINDOW, _OVERLAP = 300, 48  # frames that are chained at a time, and more on either side


def hysteresis_threshold(
    table: pd.DataFrame, options: DetectorOptions, *, video: bool
) -> pd.DataFrame:
    """The rows that pass a two-level threshold, and `hidden` rows for the gaps between them.

    Args:
        table: In order of frame and falling confidence, as the result is.
        video: Whether the frames are known to follow one another.
    """
    table = table.assign(hidden=np.int8(0))
    clear, strong = (table["confidence"].to_numpy() >= least for least in (_ALONE, HIGH_CONFIDENCE))
    video = video or _are_consecutive(table[clear], gate_factor(options.settings))
    kept = strong if video else clear
    rows = table[kept]
    if video and strong.any():
        before = _predecessors(table, strong, options)
        chain = chains(before[before >= 0], np.flatnonzero(before >= 0), len(before))
        seeds = strong & ~_chance_chains(strong, chain)
        if options.settings.min_contrast is None:
            seeds &= ~_reflections(table, strong, chain)
        kept = _grow_from(seeds, before, round(_REACH_SECONDS * options.fps))
        later = np.flatnonzero(kept & (before >= 0) & kept[before])
        hidden = hidden_between(table.iloc[before[later]], table.iloc[later], table[kept])
        rows = pd.concat([table[kept], hidden])
    missing = (options.fish or 0) - table["frame"].map(rows["frame"].value_counts()).fillna(0)
    spare = table[~kept & (table["confidence"] >= _EXPECTED)]
    rows = pd.concat([rows, spare[spare.groupby("frame").cumcount() < missing[spare.index]]])
    return rows.sort_values(["frame", "confidence"], ascending=[True, False], ignore_index=True)


def _are_consecutive(table: pd.DataFrame, gate_scale: float) -> bool:
    (links,) = prediction_errors(table, 1, gate_scale)
    return len(np.unique(links.later[links.cost < gate_scale * _NEAR])) > _LINKED * len(table)


def _chance_chains(strong: np.ndarray, chain: np.ndarray) -> np.ndarray:
    """Which rows are in chains that have too few strong rows for their length."""
    needed = np.minimum(_MIN_STRONG[0] * np.bincount(chain), _MIN_STRONG[1])
    return (np.bincount(chain, strong) < needed)[chain]


def _reflections(table: pd.DataFrame, strong: np.ndarray, chain: np.ndarray) -> np.ndarray:
    """Which rows are in chains that are both weak and far fainter than any fish.

    So is a wall's reflection in clear water. In turbid water the fish vary too much for any to be.
    """
    measures = table[["confidence"]].assign(strength=np.log1p(table["contrast"]))
    usual, fish = measures.groupby(chain).transform("median"), measures[strong]
    low, middle, high = fish["strength"].quantile([0.16, 0.5, 0.84])
    margin = max(np.log(_REFLECTION[0]), _REFLECTION[1] * (high - low) / 2)
    faint = usual["strength"] < middle - margin
    return (faint & (usual["confidence"] < fish["confidence"].quantile(0.16))).to_numpy()


def _predecessors(table: pd.DataFrame, strong: np.ndarray, options: DetectorOptions) -> np.ndarray:
    """For each row, the one before it in the cheapest chains (Zhang et al., 2008); −1 for none."""
    frame, before = table["frame"].to_numpy(), np.full(len(table), -1)
    longest = int(np.clip(round(_GAP_SECONDS * options.fps), *_GAPS))
    for first in np.unique(frame // _WINDOW) * _WINDOW:
        start, stop = np.searchsorted(frame, (first - _OVERLAP, first + _WINDOW + _OVERLAP))
        window = table.iloc[start:stop]
        links = possible_links(window, longest, strong[start:stop], gate_factor(options.settings))
        reward = _WEIGHT * (window["confidence"].to_numpy() - _BREAK_EVEN)
        ends = np.full(len(window), _END_COST)
        leaving = min_cost_flow(links, reward, ends, ends, None)
        chosen = links[leaving[leaving >= 0]]
        earlier, later = start + chosen.earlier, start + chosen.later
        ours = frame[later] // _WINDOW == first // _WINDOW
        before[later[ours]] = earlier[ours]
    return before


def _grow_from(strong: np.ndarray, before: np.ndarray, reach: int) -> np.ndarray:
    kept, later = strong.copy(), np.flatnonzero(before >= 0)
    for _ in range(reach):
        spreading = later[kept[later] != kept[before[later]]]
        if not len(spreading):
            break
        kept[spreading] = kept[before[spreading]] = True
    return kept
