"""How far one run's result lies from another's."""

import math
from dataclasses import dataclass
from typing import Any

from comk_tui.results.result import Result
from comk_tui.results.wording import format_number, format_rounded
from comk_tui.units import SECONDS

_SIGNIFICANT = 3  # standard errors


@dataclass(frozen=True)
class Difference:
    """In words. Each is empty where it has no meaning."""

    amount: str = ""
    percent: str = ""  # of the first
    significant: bool = False


def differences(one: Result, other: Result) -> dict[str, Difference]:
    """The second less the first, for each number that both have in units that compare."""
    a, b, found = one.flat(), other.flat(), {}
    for key in (a.keys() & b.keys()) - {f"{key}_se" for key in a}:
        factor, unit = 1.0, one.time_unit if one.is_time(key) else None
        if unit and other.time_unit:
            factor = SECONDS[other.time_unit] / SECONDS[unit]
        elif (one.time_unit, one.amount_unit) != (other.time_unit, other.amount_unit):
            continue  # it may be a rate or an amount, which nothing here says
        if _is_number(a[key]) and _is_number(b[key]):
            error = math.hypot(a.get(f"{key}_se") or 0, factor * (b.get(f"{key}_se") or 0))
            found[key] = _difference(
                a[key], b[key] if factor == 1 else factor * b[key], error, unit
            )
    return found


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _difference(a: float, b: float, error: float, time_unit: str | None) -> Difference:
    if not (change := b - a):
        return Difference("0")
    percent = 100 * change / abs(a) if a else None
    return Difference(
        "+" * (change > 0) + format_rounded(change, error, time_unit),
        "" if percent is None else "+" * (change > 0) + format_number(percent, 3),
        abs(change) > _SIGNIFICANT * error > 0,
    )
