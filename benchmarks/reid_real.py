"""Re-identification of the real cows and manta rays in SHOAL_DATA, from an empty cache.

    python benchmarks/reid_real.py [METHOD...]

Every other cow served to choose the default's settings; the rest are scored apart as "unseen".
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.reid.identification import known_pairs
from tracking.reid.identify import identify
from tracking.reid.scores import retrieval


def measure(name: str, method: str) -> dict[str, object]:
    start = time.perf_counter()
    result = identify(Path(os.environ["SHOAL_DATA"]) / f"reid-{name}", method=method)
    row: dict[str, object] = {"set": name, "seconds": time.perf_counter() - start}
    summary = result.summary()
    keys = ["method", "rank1", "mAP", "precision", "recall", "recall_at_98", "threshold_at_98"]
    row |= {key: summary[key] for key in keys}
    same, counted = known_pairs(result.gallery, result.gallery)
    if method == "default":
        row["mAP_before_reranking"] = retrieval(result.score, same, counted).mean_average_precision
    if name == "cows":
        unseen = np.unique(result.gallery.individuals, return_inverse=True)[1] % 2 == 1
        apart = retrieval(result.ranking[unseen], same[unseen], counted[unseen])
        row |= {"unseen_rank1": apart.cmc(1), "unseen_mAP": apart.mean_average_precision}
    assert result.groups is not None
    group = result.groups["group"].sort_index().to_numpy()
    together = (group[:, None] == group) & counted
    row["group_precision"] = (together & same).sum() / max(together.sum(), 1)
    row["group_recall"] = (together & same).sum() / same.sum()
    return row


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["SHOAL_CACHE"] = cache
        methods = sys.argv[1:] or ["default"]
        rows = [measure(name, method) for method in methods for name in ("cows", "manta")]
    print(pd.DataFrame(rows).set_index(["set", "method"]).T.round(3).to_string())
