"""IDF1: Ristani et al., "Performance Measures and a Data Set for Multi-Target Tracking".

Whole tracks are assigned one to one by maximum-weight bipartite matching. Scores are fractions.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from tracking.metrics.pairing import MATCH_THRESHOLD, Pairs


def identity(pairs: Pairs, truth_ids: np.ndarray, result_ids: np.ndarray) -> dict[str, float]:
    """Scores under the best one-to-one assignment of whole tracks. Ids count from 0."""
    close = pairs.at_least(MATCH_THRESHOLD)
    hits = (
        _identity_true_positives(truth_ids[close.truth], result_ids[close.result])
        if len(close)
        else 0
    )
    return {
        "IDF1": 2 * hits / max(len(truth_ids) + len(result_ids), 1),
        "IDP": hits / max(len(result_ids), 1),
        "IDR": hits / max(len(truth_ids), 1),
    }


def _identity_true_positives(true: np.ndarray, predicted: np.ndarray) -> int:
    shared = sparse.csr_matrix((np.ones(len(true)), (true, predicted)))
    shared.sum_duplicates()  # scipy 1.13.0 does not on its own
    # Every true track gets a partner of its own with no overlap, so that a full matching exists.
    # All gains are raised by 1, since a sparse matrix cannot hold an edge of weight 0.
    shared.data += 1
    gains = sparse.hstack([shared, sparse.identity(shared.shape[0])], format="csr")
    rows, columns = min_weight_full_bipartite_matching(gains, maximize=True)
    return round(gains[rows, columns].sum()) - len(rows)
