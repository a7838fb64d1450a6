"""Wording that the solvers' error messages share."""

from collections.abc import Iterable

from comk_tui.errors import shorten


def describe_state(names: Iterable[str], values: Iterable[float]) -> str:
    pairs = zip(names, values, strict=True)
    return shorten(", ".join(f"{name} = {value:.6g}" for name, value in pairs), 200)
