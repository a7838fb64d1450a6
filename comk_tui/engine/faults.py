"""What a kernel can report as wrong, and wording that the methods' error messages share."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.errors import shorten


class Fault(NamedTuple):
    """A step that went wrong. If it names no reaction and no event, a rate was not valid."""

    state: Floats
    since: float  # when the step began
    until: float
    reaction: int | None = None  # the index of one that made a count negative
    event: int | None = None  # the index of one that set a bad count, or never ended


def describe_state(names: Iterable[str], values: Iterable[float]) -> str:
    """As "K = 3, S = 120", cut short if it is long."""
    pairs = zip(names, values, strict=True)
    return shorten(", ".join(f"{name} = {value:.6g}" for name, value in pairs), 200)


def bad_propensity(labels: Sequence[str], values: Floats) -> str:
    """Names the first that is not finite, or else the lowest."""
    culprit = int(np.where(np.isfinite(values), values, -np.inf).argmin())
    return (
        f"the propensity of {labels[culprit]} is {values[culprit]:g}; it must be finite and not "
        "negative"
    )
