"""Values as people read them."""

import math
from typing import Any

from comk_tui.units import readable_unit


def format_value(value: Any, error: float | None = None, time_unit: str | None = None) -> str:
    """A number has the digits that its error supports, and a time is in a readable unit."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return str(value)
    unit, factor = readable_unit(value, time_unit)
    if type(value) is int and not unit:
        return f"{value:,}" + (f" ± {error:,.0f}" if error else "")
    if not error or not math.isfinite(error) or not value or error < 1e-9 * abs(value):
        return f"{value * factor:.6g} {unit}".strip()
    value, error = value * factor, error * factor
    decimals = 1 - math.floor(math.log10(error))  # two digits of the error
    if 1e-4 <= max(abs(value), error) < 1e7:
        places = max(decimals, 0)
        return f"{value:.{places}f} ± {error:.{places}f} {unit}".strip()
    digits = max(math.floor(math.log10(abs(value))) + decimals, 0)
    return f"{value:.{digits}e} ± {error:.1e} {unit}".strip()
