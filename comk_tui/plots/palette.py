"""Colours that stay distinct with any common colour blindness."""

from collections.abc import Sequence

import numpy as np

from comk_tui.results.plot import Series

Rgb = tuple[int, int, int]

# Okabe and Ito's palette, without black, and with yellow last.
LINES: tuple[Rgb, ...] = (
    (0, 114, 178),
    (230, 159, 0),
    (0, 158, 115),
    (213, 94, 0),
    (204, 121, 167),
    (86, 180, 233),
    (200, 190, 50),
)
# Viridis at even steps. Importing matplotlib for it would take longer than the drawing.
_VIRIDIS = np.array(
    [
        (68, 1, 84),
        (71, 45, 123),
        (59, 82, 139),
        (44, 114, 142),
        (33, 145, 140),
        (40, 174, 128),
        (94, 201, 98),
        (173, 220, 48),
        (253, 231, 37),
    ]
)


def viridis(level: float) -> Rgb:
    steps = np.linspace(0, 1, len(_VIRIDIS))
    red, green, blue = (round(np.interp(level, steps, channel)) for channel in _VIRIDIS.T)
    return red, green, blue


def colour_numbers(series: Sequence[Series]) -> list[int]:
    """Each series' colour: its own, or the next that no other has."""
    taken = {one.colour for one in series}
    free = (number for number in range(2 * len(series)) if number not in taken)
    return [next(free) if one.colour is None else one.colour for one in series]
