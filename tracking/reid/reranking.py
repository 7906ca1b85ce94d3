"""Re-ranking by diffusion (Zhou et al. 2004): photos that match the same photos are alike.

Two views of an animal that share too little to match are brought together by a third between them.
No labels are used.
"""

import numpy as np
from scipy import sparse

LINKS = 6
"""Each photo is linked to this many of its best matches (assumption)."""
ALPHA = 0.6
"""Share of the similarity that passes on at each step (assumption)."""
_STEPS = 8  # REACH to this power is under 2%


def diffuse(scores: np.ndarray) -> np.ndarray:
    """(N, N) similarities along paths of strong matches, from symmetric scores of at least 0."""
    weakest = np.sort(scores, axis=1)[:, -min(LINKS, len(scores))]
    links = sparse.csr_array(scores * ((scores >= weakest) | (scores >= weakest[:, None])))
    scale = sparse.diags_array(1 / np.sqrt(links.sum(axis=1) + np.float32(1e-9)))
    step = ALPHA * (scale @ links @ scale)
    spread = first = step.toarray()
    for _ in range(_STEPS):
        spread = first + step @ spread
    return spread + 1e-4 * scores / max(scores.max(), 1e-9)  # orders what no path reaches
