"""The default and the paper's RootSIFT on synthetic sunfish.

    python benchmarks/reid_sunfish.py --identities 80 [--seed N] [--out DIR]

The yes/no threshold is chosen on half of the identities and applied to the other half, both ways.
With --out, the set is kept, with plots against angle and turbidity in its report.html.
"""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np

from synth.studies.reid.photo_set import photo_set
from synth.studies.reid.study import by_condition, true_pairs, write_study
from tracking.reid.identification import Identification, known_pairs
from tracking.reid.identify import identify
from tracking.reid.scores import decisions


def held_out_decision(result: Identification) -> tuple[float, float]:
    """Precision and recall over both halves, each judged at the other's threshold."""
    same, counted = known_pairs(result.gallery, result.gallery)
    first = np.arange(len(same)) < len(same) // 2
    halves = [counted & half & half[:, None] for half in (first, ~first)]
    right = accepted = 0
    for chosen_on, judged in (halves, halves[::-1]):
        threshold = decisions(result.score[chosen_on], same[chosen_on]).threshold_for()
        yes = judged & (result.score >= threshold)
        right, accepted = right + (yes & same).sum(), accepted + yes.sum()
    return right / max(accepted, 1), right / (same & (halves[0] | halves[1])).sum()


def main(folder: Path, identities: int, seed: int) -> None:
    table = photo_set("sunfish", folder, identities=identities, seed=seed, uv=True)
    results = {method: identify(folder, method=method) for method in ("rootsift", "default")}
    for method, result in results.items():
        summary, pairs = result.summary(), true_pairs(table, result)
        print(f"\n{method}: rank-1 {summary['rank1']:.3f}, mAP {summary['mAP']:.3f}")
        print("precision, recall at a held-out threshold:", np.round(held_out_decision(result), 3))
        print("at the built-in threshold:", np.round([summary["precision"], summary["recall"]], 3))
        print(f"precision 0.98 from {summary['threshold_at_98']:.2f} on this set")
        print(f"right keypoint matches: {pairs['right'].sum() / pairs['matches'].sum():.3f}")
        for condition in ("angle", "turbidity"):
            print(by_condition(pairs, condition).round(2).to_string(index=False))
    write_study(folder, table, results)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--identities", type=int, default=24)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SHOAL_CACHE"] = scratch
        main(given.out or Path(scratch, "sunfish"), given.identities, given.seed)
