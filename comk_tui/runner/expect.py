"""`[expect]`: what the results must be, checked after the run."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from comk_tui.errors import unknown
from comk_tui.results.result import Result, Verdict
from comk_tui.runner.overrides import flatten_keys
from comk_tui.schema import NonNegative, Table, Time, complaint, fold_keywords, validate
from comk_tui.units import format_time


class Expectation(Table):
    """A value within `abs` + `rel` × |value| + `se` standard errors, or bounds, or an identity."""

    value: Time | None = None
    rel: NonNegative | None = None
    abs: Annotated[Time, Field(ge=0)] | None = None
    se: NonNegative | None = None
    min: Time | None = None
    max: Time | None = None
    equals: Any = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        bounded = self.min is not None or self.max is not None
        tolerant = any(tolerance is not None for tolerance in (self.rel, self.abs, self.se))
        if (self.value is not None) + bounded + (self.equals is not None) != 1:
            raise complaint("needs one of: value with a tolerance, min and max, or equals")
        if (self.value is not None) != tolerant:
            raise complaint("value and a tolerance (rel, abs or se) go together; give both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise complaint("must not be below min", "max")
        return self

    def bounds(self, error: float | None) -> tuple[float, float]:
        if self.value is None:
            low = -math.inf if self.min is None else self.min
            return low, math.inf if self.max is None else self.max
        slack = (self.abs or 0) + (self.rel or 0) * abs(self.value) + (self.se or 0) * (error or 0)
        return self.value - slack, self.value + slack


def parse_expectations(table: Any, time_unit: str | None) -> dict[str, Expectation]:
    def is_leaf(entry: dict[str, Any]) -> bool:
        return not any(isinstance(value, dict) for value in entry.values())

    return {
        key: validate(
            Expectation,
            fold_keywords(entry) if isinstance(entry, dict) else entry,
            time_unit,
            under=f"expect.{key}",
        )
        for key, entry in flatten_keys(table, "expect", is_leaf)
    }


def judge(result: Result, key: str, expectation: Expectation) -> Verdict:
    values = result.flat()
    got = values.get(key)

    def show(value: Any) -> str:
        if type(value) in (int, float):
            return format_time(value, result.time_unit if result.is_time(key) else None)
        return (
            "none" if value is None else str(value).lower() if type(value) is bool else str(value)
        )

    if expectation.equals is not None:
        wanted, passed = show(expectation.equals), got == expectation.equals
    else:
        low, high = expectation.bounds(values.get(f"{key}_se"))
        passed = isinstance(got, int | float) and low <= got <= high
        wanted = f"{show(low)} to {show(high)}"
        if math.isinf(low) or math.isinf(high):
            wanted = f"at most {show(high)}" if math.isinf(low) else f"at least {show(low)}"
    return Verdict(
        key, wanted, show(got) if key in values else unknown("result", key, values), passed
    )
