"""A claim, what we measure of it, and the verdict that follows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from comk_tui.results.wording import format_value

# Set once for all claims, by how the paper words them.
PRINTED = 0.10  # a number, or a statement that two things agree
ROUGH = 0.25  # "about", "roughly", "a factor of"
RULE = (
    f"A printed number, or an agreement, may be off by {PRINTED:.0%}, and a rough one by "
    f"{ROUGH:.0%}. A claim is reproduced if our value, give or take two standard errors, lies "
    "within that range, and not reproduced if it lies outside. Otherwise it is undecided."
)


@dataclass(frozen=True)
class Wanted:
    text: str
    low: float = -math.inf
    high: float = math.inf

    @staticmethod
    def near(text: str, value: float, tolerance: float) -> "Wanted":
        return Wanted(text, value - tolerance * abs(value), value + tolerance * abs(value))


@dataclass(frozen=True)
class Claim:
    """`repeats` are values under choices that the paper leaves open. The claim must survive all."""

    figure: int
    statement: str
    wanted: Wanted
    value: float | None
    error: float | None = None
    unit: str = ""
    repeats: Sequence[float] = ()
    note: str = ""

    @property
    def ours(self) -> str:
        exact = isinstance(self.value, float) and not self.error
        shown = f"{self.value:.4g}" if exact else format_value(self.value, self.error)
        if self.repeats:
            shown += f" ({min(self.repeats):.1e} to {max(self.repeats):.1e})"
        return f"{shown} {self.unit}".strip()

    @property
    def verdict(self) -> str:
        if self.value is None or math.isnan(self.value):
            return "undecided"
        low, high, margin = self.wanted.low, self.wanted.high, 2 * (self.error or 0)
        outside = self.value + margin < low or self.value - margin > high
        if outside or any(not low <= value <= high for value in self.repeats):
            return "not reproduced"
        return "reproduced" if low + margin <= self.value <= high - margin else "undecided"
