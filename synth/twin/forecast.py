"""The default tracker's IDF1 and switches on a clip, forecast from trials on its twin.

A twin is tidier than its clip, so the signs of failure that the clip's own tracks show beyond the
twin's are added to its error. The interval allows for a twin that is wrong by a factor.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.stats import gamma

# Assumptions, set on rendered clips that benchmarks/twin.py does not score.
_GUESSED, _UNTRACKED = 0.5, 0.15  # IDF1 lost for a share of each symptom
_BREAK_COST = 0.3  # share of a fish's time that a break or a switch gives to the wrong id
_WORSE, _BETTER = (2.0, 0.08), (3.0, 0.02)  # a factor on the error, and what is added to it
_SWITCH_FACTOR = 2.0
_TAILS = (0.05, 0.95)


def forecast(
    trials: Sequence[Mapping], real: Mapping[str, float], seconds: float, *, closed: bool
) -> dict[str, list[float]]:
    """`IDF1` and `switches_per_minute`, each as the low end, the forecast and the high end.

    Args:
        trials: Each `Trial`'s fields.
        real: The symptoms of the clip's own tracks.
        seconds: The length of the whole clip.
        closed: Whether the fish stay, so that a switch counts for as long as the clip lasts.
    """

    def mean(part: str, key: str) -> float:
        return float(np.mean([np.nan_to_num(trial[part][key]) for trial in trials]))

    def excess(key: str) -> float:
        return max(real[key] - mean("symptoms", key), 0.0)

    tried = sum(trial["seconds"] for trial in trials)
    switches = sum(trial["scores"]["IDSW"] for trial in trials)
    fish = max(sum(trial["symptoms"]["fish_seconds"] for trial in trials) / tried, 1.0)
    rates = gamma.ppf((_TAILS[0], 0.5, _TAILS[1]), switches + 0.5) / tried  # Jeffreys' posterior
    length = tried / len(trials)
    untried = max(seconds - length, 0.0) if closed else 0.0
    events = rates / fish * untried + excess("breaks") * (length + untried)
    kept = mean("scores", "IDF1") * (1 - _GUESSED * excess("guessed"))
    kept *= 1 - _UNTRACKED * excess("untracked")
    best, usual, worst = -np.log(np.maximum(kept * _kept_share(events), 1e-3))
    errors = _WORSE[0] * worst + _WORSE[1], usual, max(best / _BETTER[0] - _BETTER[1], 0.0)
    minutely = 60 * (rates + excess("breaks") * fish) * (1 / _SWITCH_FACTOR, 1, _SWITCH_FACTOR)
    minutely[0] *= bool(switches)
    return {
        "IDF1": np.exp(-np.array(errors)).round(3).tolist(),
        "switches_per_minute": minutely.round(1).tolist(),
    }


def _kept_share(events: np.ndarray) -> np.ndarray:
    """The share of a fish's time under its commonest id, after so many breaks on average."""
    return 1 / np.sqrt(1 + 2 * _BREAK_COST * events)
