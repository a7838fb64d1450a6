"""A random stream for each cell, which depends on the seed and the cell's index alone."""

import numpy as np

from comk_tui.arrays import Floats


def cell_streams(seed: int, first: int, count: int) -> Floats:
    """The xoshiro256+ states of consecutive cells, as the bits of four floats each.

    Philox is a counter-based generator with 256 bits for each count, so a cell's state is simply
    the output at its index.
    """
    key = np.random.SeedSequence(seed).generate_state(2, np.uint64)
    words = np.random.Philox(key=key, counter=first).random_raw(4 * count)
    return words.reshape(count, 4).view(np.float64)
