"""The Jensen-Shannon divergence."""

import numpy as np

from comk_tui.arrays import Floats


def jensen_shannon(p: Floats, q: Floats) -> float:
    """½ Σ p log₂(p/m) + ½ Σ q log₂(q/m) with m = (p + q)/2: in bits, with no square root.

    Both are normalised first. m itself is never formed, because half the smallest float is zero.
    """
    p, q = p / p.sum(), q / q.sum()
    bits = 0.0
    for mass in (p, q):
        held = mass > 0
        bits += float(np.sum(mass[held] * np.log2(2 * mass[held] / (p + q)[held])))
    return min(max(bits / 2, 0.0), 1.0)
