"""Names for the array types that the whole package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]  # of float64; numpy's own types lose that through most operations
Ints = NDArray[np.int64]
Arrays = dict[str, NDArray[Any]]
