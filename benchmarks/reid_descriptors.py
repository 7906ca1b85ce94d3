"""Descriptors by metrics on synthetic zebrafish that the metrics have never seen.

    python benchmarks/reid_descriptors.py

Metrics learn from half of the animals. Each photo of the others is then looked up among the photos
of other encounters only. The last column shows how much a split by frame would flatter.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from synth.studies.reid.photo_set import photo_set
from tracking.reid.methods import choose_method
from tracking.reid.metric_learning import LEARNED_METRICS, PLAIN_METRICS
from tracking.reid.photo_features import compare_photos, describe_photos
from tracking.reid.photos import find_photos
from tracking.reid.scores import retrieval

IDENTITIES, ENCOUNTERS, SHOTS = 40, 4, 2


def scores(ranking: np.ndarray, tested: pd.DataFrame) -> dict[str, float]:
    who, when = tested["individual"].to_numpy(str), tested["encounter"].to_numpy()
    same = who[:, None] == who
    honest = retrieval(ranking, same, ~(same & (when[:, None] == when)))
    by_frame = retrieval(ranking, same, ~np.eye(len(who), dtype=bool))
    return {
        "rank1": honest.cmc(1),
        "mAP": honest.mean_average_precision,
        "rank1 by frame": by_frame.cmc(1),
    }


def main(folder: Path) -> None:
    sizes = {"identities": IDENTITIES, "encounters": ENCOUNTERS, "shots": SHOTS}
    table = photo_set("zebrafish", folder, masks=True, **sizes)
    photos = find_photos(folder)
    assert [photo.name for photo in photos] == table["photo"].tolist()
    known = (table["animal"] <= IDENTITIES // 4).to_numpy()
    labels, tested = pd.factorize(table["individual"][known])[0], table[~known]
    rows = {}
    for name in ("elf", "lomo"):
        described = describe_photos(photos, choose_method(name))
        samples = np.vstack([features.descriptors for features in described.features], dtype=float)
        learned = {key: learn(samples[known], labels) for key, learn in LEARNED_METRICS.items()}
        for key, metric in (PLAIN_METRICS | learned).items():
            embedded = metric.embed(samples[~known])
            rows[name, key] = scores(metric.similarity(embedded, embedded), tested)
    method = choose_method("default")
    features = describe_photos([photos[i] for i in tested.index], method).features
    assert method.matcher is not None
    found = compare_photos(method.matcher(features), features, own=True)
    rows["default", "keypoints"] = scores(np.array([each.ranking for each in found]), tested)
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SHOAL_CACHE"] = scratch
        main(Path(scratch, "zebrafish"))
