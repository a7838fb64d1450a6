"""Tables that both a model file and an experiment file may hold."""

import functools
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from comk_tui import limits
from comk_tui.arrays import Floats
from comk_tui.schema import Name, Number, Scale, Table, Whole, complaint


class Episodes(Table):
    """An episode begins when `species` rises above `enter`, and ends when it is below `reset`."""

    species: Name
    enter: Number
    reset: Number

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.reset > self.enter:
            raise complaint(f"must not exceed enter, which is {self.enter:g}", "reset")
        return self


class Range(Table):
    """Evenly spaced values, both ends included."""

    min: Number
    max: Number
    count: Annotated[Whole, Field(ge=1, le=limits.BINS)]
    scale: Scale = "linear"

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max < self.min or (self.max == self.min and not self._is_one_value()):
            raise complaint(f"must be above min, which is {self.min:g}", "max")
        if self.max > self.min and self._is_one_value():
            raise complaint("must be at least 2 to include both ends", "count")
        if self.scale == "log" and self.min <= 0:
            raise complaint('must be above 0 on a log scale; or use scale = "linear"', "min")
        return self

    def _is_one_value(self) -> bool:
        return self.count == 1

    def _spaced(self, count: int) -> Floats:
        return _rounded_space(self.min, self.max, count, self.scale).copy()

    def values(self) -> Floats:
        """`count` values from min to max, evenly spaced in x or in ln x."""
        return self._spaced(self.count)


class Bins(Range):
    """`count` bins between min and max."""

    def _is_one_value(self) -> bool:
        return False

    def edges(self) -> Floats:
        """The `count` + 1 edges, evenly spaced in x or in ln x."""
        return self._spaced(self.count + 1)

    def centres(self) -> Floats:
        """The middle of each bin: on a log scale, the geometric one."""
        return self._spaced(2 * self.count + 1)[1::2]


@functools.lru_cache(maxsize=16)
def _rounded_space(low: float, high: float, count: int, scale: str) -> Floats:
    """Rounded, so that 0.015 is not 0.015000000000000001 in every table."""
    space = np.geomspace if scale == "log" else np.linspace
    return np.array([float(f"{value:.15g}") for value in space(low, high, count)])
