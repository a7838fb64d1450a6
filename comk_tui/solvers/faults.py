"""Wording that the solvers' error messages share."""

from collections.abc import Iterable, Sequence

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.errors import shorten


def describe_state(names: Iterable[str], values: Iterable[float]) -> str:
    pairs = zip(names, values, strict=True)
    return shorten(", ".join(f"{name} = {value:.6g}" for name, value in pairs), 200)


def bad_propensity(labels: Sequence[str], values: Floats) -> str:
    """Names the first that is not finite, or else the lowest."""
    culprit = int(np.where(np.isfinite(values), values, -np.inf).argmin())
    return (
        f"the propensity of {labels[culprit]} is {values[culprit]:g}; it must be finite and not "
        "negative"
    )
