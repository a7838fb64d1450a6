"""What a noise form leaves out."""

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.results.result import Result
from comk_tui.tasks import Context

_STRONG = 0.3  # a mean correlation


def report_correlation(
    context: Context, result: Result, prefix: str, sizes: Floats, weights: Floats
) -> None:
    """The correlation between the variables' noises that was left out, over the states visited."""
    mean = float(np.average(np.nan_to_num(sizes), weights=weights))
    result.put(f"{prefix}omitted_correlation", mean)
    if mean > _STRONG:
        context.warn(
            f"the variables' noises are correlated, by {mean:.2f} "
            "on average, and that is left out; "
            'kind = "langevin" with poisson noise, or kind = "ssa", keeps it'
        )
