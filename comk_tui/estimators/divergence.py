"""The Jensen-Shannon divergence."""

import numpy as np

from comk_tui.arrays import Floats


def jensen_shannon(p: Floats, q: Floats) -> float:
    """½ Σ p log₂(p/m) + ½ Σ q log₂(q/m) with m = (p + q)/2: in bits, with no square root."""
    return float(np.minimum(divergence_terms(p, q).sum(), 1.0))


def divergence_terms(p: Floats, q: Floats) -> Floats:
    """Each bin's part. Both are normalised first.

    m itself is never formed, because half the smallest float is zero.
    """
    p, q = p / p.sum(), q / q.sum()
    with np.errstate(all="ignore"):
        parts = [np.where(mass == 0, 0, mass * np.log2(2 * mass / (p + q))) for mass in (p, q)]
    return np.maximum((parts[0] + parts[1]) / 2, 0)
