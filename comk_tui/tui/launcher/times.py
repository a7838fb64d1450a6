"""Giving times their units back. A run stores them as plain numbers in the model's unit."""

from typing import Any

from comk_tui.runner.reference.entries import entry_of
from comk_tui.units import SECONDS, parse_time


def with_units(key: str, value: Any, unit: str | None) -> Any:
    """The value of a key, with any time in it as text that gives exactly the same number."""
    entry = entry_of(key.removeprefix("sweep."))
    if unit is None or entry is None or entry.unit != "time":
        return value
    if isinstance(value, list):
        return [with_units(key, item, unit) for item in value]
    if type(value) not in (int, float) or not 0 < value < 1e300:
        return value
    # Cell biology counts long times in hours, so days appear only where the model uses them.
    units = ["d", "h", "min", "s"] if unit == "d" else ["h", "min", "s"]
    texts = [f"{value * SECONDS[unit] / SECONDS[name]:.12g} {name}" for name in units]
    exact = [text for text in texts if parse_time(text, unit) == value]
    # The shortest is the likeliest to have been written: 90 min rather than 1.5 h or 5400 s.
    return min(exact, key=lambda text: len(text.partition(" ")[0]), default=value)
