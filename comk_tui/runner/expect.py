"""`[expect]`: what the results must be, checked after the run."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from comk_tui.errors import unknown
from comk_tui.kinds import kind_names
from comk_tui.results.result import Result, Verdict
from comk_tui.runner.overrides import flatten_keys
from comk_tui.schema import NonNegative, Table, Time, complaint, fold_keywords, one_of, validate
from comk_tui.units import format_time

_Kind = Annotated[str, one_of("kind", *kind_names())]


class Expectation(Table):
    """A value within `abs` + `rel` × |value| + `se` standard errors, or bounds, or an identity."""

    value: Time | None = None
    rel: NonNegative | None = None
    abs: Annotated[Time, Field(ge=0)] | None = None
    se: NonNegative | None = None
    min: Time | None = None
    max: Time | None = None
    equals: Any = None
    kinds: Annotated[list[_Kind], Field(min_length=1)] | None = None  # by default, every kind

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


def parse_expectations(
    table: Any, time_unit: str | None, kind: str | None = None
) -> dict[str, Expectation]:
    """Every line is validated, and those that are only for other kinds are then left out."""

    def is_leaf(entry: dict[str, Any]) -> bool:
        return not any(isinstance(value, dict) for value in entry.values())

    lines = {
        key: validate(
            Expectation,
            fold_keywords(entry) if isinstance(entry, dict) else entry,
            time_unit,
            under=f"expect.{key}",
        )
        for key, entry in flatten_keys(table, "expect", is_leaf)
    }
    return {key: line for key, line in lines.items() if line.kinds is None or kind in line.kinds}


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


def judge_sweep(
    sweep: Result, points: Sequence[tuple[str, Result]], key: str, expectation: Expectation
) -> Verdict:
    """Judge a result of the sweep itself, or else one of the kind, which every point must meet.

    Each point comes with its place, as in "parameters.k = 2". One that failed meets nothing.
    """
    if key in sweep.flat():
        return judge(sweep, key, expectation)
    verdicts = [judge(result, key, expectation) for _, result in points]
    missed = [index for index, verdict in enumerate(verdicts) if not verdict.passed]
    if not missed:
        return _all_met(verdicts, [result.flat()[key] for _, result in points])

    known = dict.fromkeys(name for _, result in [("", sweep), *points] for name in result.flat())
    if key not in known and not all(result.failure for _, result in points):
        return replace(verdicts[0], got=unknown("result", key, known))
    # A value that is off says more than a point that has none.
    first = next((index for index in missed if not points[index][1].failure), missed[0])
    (place, result), verdict = points[first], verdicts[first]
    got = verdict.got if key in result.flat() else "failed" if result.failure else "none"
    return replace(verdict, got=f"{got} at {place} ({len(missed)} of {len(points)} points miss)")


def _all_met(verdicts: Sequence[Verdict], values: Sequence[Any]) -> Verdict:
    """One verdict for all points, with the range of their values."""
    wanted, got = verdicts[0].wanted, verdicts[0].got
    if any(verdict.wanted != wanted for verdict in verdicts):  # their standard errors differ
        wanted += " at the first point"
    if any(verdict.got != got for verdict in verdicts):
        lowest, highest = (verdicts[values.index(extreme(values))] for extreme in (min, max))
        got = f"{lowest.got} to {highest.got}"
    return replace(verdicts[0], wanted=wanted, got=f"{got} at every point")
