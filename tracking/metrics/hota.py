"""HOTA: Luiten et al., "HOTA: A Higher Order Metric for Evaluating Multi-Object Tracking".

The geometric mean of detection and association accuracy, as TrackEval computes it, from 0 to 1.
"""

import numpy as np

from tracking.metrics.pairing import EPSILON, Pairs, best_matching

_ALPHAS = np.arange(0.05, 0.99, 0.05)


def hota(pairs: Pairs, truth_ids: np.ndarray, result_ids: np.ndarray) -> dict[str, float]:
    """HOTA and its parts, each the mean over 19 thresholds α of similarity. Ids count from 0."""
    truth_length, result_length = np.bincount(truth_ids), np.bincount(result_ids)

    def links(some: Pairs) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pair's link, a true id with a predicted id, and the lengths of a link's tracks."""
        span = max(len(result_length), 1)
        keys = truth_ids[some.truth] * span + result_ids[some.result]
        keys, link = np.unique(keys, return_inverse=True)
        return link, truth_length[keys // span], result_length[keys % span]

    link, true_frames, predicted_frames = links(pairs)
    overlap = np.bincount(link, _normalised_similarity(pairs))
    alignment = overlap / (true_frames + predicted_frames - overlap)
    matches = best_matching(pairs, alignment[link] * pairs.similarity)
    link, true_frames, predicted_frames = links(matches)

    by_alpha = []
    for alpha in _ALPHAS:
        good = matches.similarity >= alpha - EPSILON
        hits, shared = int(good.sum()), np.bincount(link[good], minlength=len(true_frames))
        weight = shared**2 / max(hits, 1)
        detection = hits / max(len(truth_ids) + len(result_ids) - hits, 1)
        association = np.sum(weight / (true_frames + predicted_frames - shared))
        by_alpha.append(
            {
                "HOTA": np.sqrt(detection * association),
                "DetA": detection,
                "AssA": association,
                "LocA": matches.similarity[good].mean() if hits else 1.0,
                "DetRe": hits / max(len(truth_ids), 1),
                "DetPr": hits / max(len(result_ids), 1),
                "AssRe": np.sum(weight / true_frames),
                "AssPr": np.sum(weight / predicted_frames),
            }
        )
    return {name: float(np.mean([scores[name] for scores in by_alpha])) for name in by_alpha[0]}


def _normalised_similarity(pairs: Pairs) -> np.ndarray:
    """Each pair's similarity as a share of all the similarity that its two rows have."""
    similarity = pairs.similarity
    of_truth = np.bincount(pairs.truth, similarity)[pairs.truth]
    of_result = np.bincount(pairs.result, similarity)[pairs.result]
    return similarity / (of_truth + of_result - similarity)
