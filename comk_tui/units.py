"""Numbers and times: reading them as people type them, and showing them readably."""

import math
import re
from fractions import Fraction

from comk_tui.errors import InputError, shorten, unknown

SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "ms": "ms msec millisecond milliseconds",
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours",
        "d": "d day days",
    }.items()
    for spelling in spellings.split()
}
UNSIGNED_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def parse_number(value: object) -> float:
    """A finite number, given as one or quoted."""
    if isinstance(value, str):
        text = value.strip().replace("−", "-")
        _refuse_comma(text)
        if not re.fullmatch(f"[-+]?{UNSIGNED_NUMBER}", text):
            raise InputError(f"expected a number, not {shorten(value)!r}")
        number = float(text)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        number = float(value) if abs(value) < 1e308 else math.inf
    else:
        raise InputError(f"expected a number, not {shorten(repr(value))}")
    if not math.isfinite(number):
        raise InputError(f"expected a finite number, not {shorten(str(value))}")
    return number


def _refuse_comma(text: str) -> None:
    if re.match(r"[-+]?[0-9.]+,[0-9]", text):
        raise InputError(
            f"{shorten(text)!r} has a comma, which may be a decimal comma or a thousands "
            "separator; write a decimal point and no separators"
        )


def nearest_whole(number: float) -> int | None:
    """The whole number that this is but for rounding error, if there is one."""
    whole = round(number)
    return whole if abs(number - whole) <= max(1e-12, 1e-14 * abs(number)) else None


def parse_whole(value: object) -> int:
    # Seeds may be too long for a float to hold.
    if type(value) is int or (isinstance(value, str) and re.fullmatch(r"\s*[0-9]{1,40}\s*", value)):
        return int(value)
    whole = nearest_whole(parse_number(value))
    if whole is None:
        raise InputError(f"expected a whole number, not {value}")
    return whole


def parse_time_unit(text: str) -> str:
    spelling = text.strip().lower()
    if spelling not in _SPELLINGS:
        raise InputError(unknown("time unit", text, SECONDS))
    return _SPELLINGS[spelling]


def parse_time(value: object, unit: str | None) -> float:
    """A time in the model's unit, from a number in that unit or a text such as "10 min"."""
    if not isinstance(value, str):
        return parse_number(value)
    _refuse_comma(value.strip())
    found = re.fullmatch(rf"([-+]?{UNSIGNED_NUMBER})\s*([^\W\d]*)", value.strip())
    if not found:
        raise InputError(f'expected a number or a time such as "10 min", not {shorten(value)!r}')
    number = parse_number(found[1])
    if not found[2]:
        return number
    given = parse_time_unit(found[2])
    if unit is None:
        raise InputError(
            f"{value!r} has a unit, but the model has no time_unit; give it one, or use a number"
        )
    ratio = Fraction(str(SECONDS[given])) / Fraction(str(SECONDS[unit]))
    return parse_number(number * ratio.numerator / ratio.denominator)


def readable_unit(time: float, unit: str | None) -> tuple[str, float]:
    """A unit that suits this time, and the factor that converts the model's unit to it."""
    if unit is None:
        return "", 1.0
    seconds = abs(time) * SECONDS[unit]
    if unit == "d" and seconds >= SECONDS["d"]:
        return "d", 1.0
    # Cell biology counts long times in hours, so days appear only where the model uses them.
    best = "h" if seconds >= SECONDS["h"] else "min" if seconds >= 2 * SECONDS["min"] else "s"
    return best, SECONDS[unit] / SECONDS[best]


def format_time(time: float, unit: str | None) -> str:
    """A time in the model's unit, as text in a unit that suits it."""
    name, factor = readable_unit(time, unit)
    return f"{time * factor:.6g} {name}".strip()
