"""The default tracker's IDF1 and switches on a clip, forecast from trials on its twin.

A twin is tidier than its clip, so the signs of failure that the clip's own tracks show beyond the
twin's are added to its error. After a short trial those signs count by themselves too. The interval
allows for a twin that is wrong by a factor.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.stats import gamma

# Assumptions, set on rendered clips that benchmarks/twin.py does not score.
_COSTS = {"guessed": 0.5, "untracked": 0.15}  # error, which is -log IDF1, for a share of each
_UNSEEN = 0.05  # the error of tracks that show no symptom
_WEIGHT = 10.0  # seconds of the twin's tracks, that the clip's symptoms alone count for
_BREAK_COST = 0.3  # share of a fish's time that a break or a switch gives to the wrong id
_WORSE, _BETTER = (2.0, 0.11), (3.0, 0.02)  # a factor on the error, and what is added to it
_LUCK = 0.4  # seconds of track that one accident spoils, which tells in a short trial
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
    lost = sum(cost * excess(key) for key, cost in _COSTS.items())
    twins = -np.log(max(mean("scores", "IDF1"), 1e-3)) + lost - np.log(_kept_share(events))
    own = _UNSEEN + sum(cost * real[key] for key, cost in _COSTS.items())
    own -= float(np.log(_kept_share(real["breaks"] * (length + untried))))
    weight = _WEIGHT / (_WEIGHT + fish * tried)
    best, usual, worst = twins + weight * (own - twins)
    luck = _LUCK / (fish * tried + 1)
    best = max(best / _BETTER[0] - _BETTER[1] - luck, 0.0)
    errors = _WORSE[0] * worst + _WORSE[1] + luck, usual, best
    minutely = 60 * (rates + excess("breaks") * fish) * (1 / _SWITCH_FACTOR, 1, _SWITCH_FACTOR)
    minutely[0] *= bool(switches)
    return {
        "IDF1": np.exp(-np.array(errors)).round(3).tolist(),
        "switches_per_minute": minutely.round(1).tolist(),
    }


def _kept_share(events: np.ndarray | float) -> np.ndarray:
    """The share of a fish's time under its commonest id, after so many breaks on average."""
    return 1 / np.sqrt(1 + 2 * _BREAK_COST * events)
