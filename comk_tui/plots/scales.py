"""Where values lie along an axis, and where its ticks go."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.results.plot import Axis


@dataclass(frozen=True)
class Scale:
    """`low` and `high` are logarithms on a log axis."""

    axis: Axis
    low: float
    high: float

    @staticmethod
    def fit(axis: Axis, data: Iterable[Floats]) -> "Scale":
        """The axis's own limits, or else the range of what can be drawn. It is never empty."""
        sources = [np.array(axis.limits)] if axis.limits else list(data)
        values = _transform(axis, np.concatenate([[], *(np.ravel(source) for source in sources)]))
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        if high - low <= 1e-9 * abs(high) + 1e-300:
            margin = 0.5 if axis.log else abs(high) / 10 or 1.0
            low, high = low - margin, high + margin
        return Scale(axis, low, high)

    def place(self, values: Floats | float) -> Floats:
        """0 at the low end and 1 at the high one, and NaN for what cannot be drawn."""
        return (_transform(self.axis, np.asarray(values)) - self.low) / (self.high - self.low)

    def value(self, place: float) -> float:
        coordinate = self.low + place * (self.high - self.low)
        return 10 ** min(max(coordinate, -300), 300) if self.axis.log else coordinate

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Places and labels: decades on a log axis that spans some, and else round numbers."""
        most = max(most, 2)
        if names := self.axis.categories:
            return [
                (float(self.place(i)), names[i])
                for i in range(0, len(names), -(-len(names) // most))
            ]
        if foot := self.axis.foot:
            proper = Scale(replace(self.axis, foot=None), math.log10(foot.below), self.high)
            marks = [(proper.value(place), label) for place, label in proper.ticks(most - 1)]
            return [(float(self.place(v)), label) for v, label in [(foot.at, foot.label), *marks]]
        first, last = math.ceil(self.low - 1e-9), math.floor(self.high + 1e-9)
        if not self.axis.log:
            values = _round_numbers(self.low, self.high, most)
        elif last > first:
            stride = math.ceil((last - first + 1) / most)
            values = [10.0**power for power in range(first, last + 1) if power % stride == 0]
        else:
            values = _round_numbers(10**self.low, 10**self.high, most)
        return [(float(np.clip(self.place(v), 0, 1)), _label(v, self.axis.log)) for v in values]


def _transform(axis: Axis, values: Floats) -> Floats:
    with np.errstate(all="ignore"):
        values = np.log10(values) if axis.log else values
    return np.where(np.isfinite(values), values, np.nan)


def _round_numbers(low: float, high: float, most: int) -> list[float]:
    decade = 10.0 ** math.floor(math.log10((high - low) / most))
    for step in (decade * factor for factor in (1, 2, 5, 10, 20)):
        steps = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if len(steps) <= most:
            break
    return [step * count for count in steps]


def _label(value: float, log: bool) -> str:
    if value == 0 or (0.01 <= abs(value) < 1e4 if log else 1e-3 <= abs(value) < 1e6):
        return f"{value:.11g}"
    mantissa, exponent = f"{value:.10e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
