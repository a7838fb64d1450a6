"""What a solution says of its own axis: how much lies beyond a wall, and where tiles are needed."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.methods.fokker_planck.grid import KNOTS, GridAxis

_EVEN = 0.3  # of the tiles are spread evenly, whatever the density
_ROOT = 0.2
_MINOR = 0.3  # the weight of each density after the first
_SLOWEST_FALL = 0.01


class Tail(NamedTuple):
    """What a wall cuts off, if the density goes on falling as a power of the distance d."""

    shares: Floats  # of the mass, and of the means of d and d², with d from the median
    power: float  # the mass beyond d falls as d to minus this


def quantile(axis: GridAxis, mass: Floats, share: float) -> float:
    """The value below which this share of the mass lies."""
    return float(np.interp(share * mass.sum(), np.append(0, mass.cumsum()), axis.faces))


def tail(axis: GridAxis, mass: Floats, side: int) -> Tail:
    """Beyond the lower wall (`side` 0) or the upper (1), from the density there and halfway in."""
    outward = slice(None, None, 1 if side else -1)
    offsets = (axis.centres - quantile(axis, mass, 0.5))[outward] * (1 if side else -1)
    mass, widths = mass[outward] / mass.sum(), axis.widths[outward]
    if mass[-1] < 1e-200:
        return Tail(np.zeros(3), math.inf)
    inner = min(int(np.searchsorted(offsets, offsets[-1] / 2)), len(mass) - 2)
    if offsets[inner] <= 0:  # half of the mass is against the wall
        return Tail(np.ones(3), 0.0)
    per_log = mass * offsets / widths
    fall = math.log(per_log[inner] + 1e-300) - math.log(per_log[-1])
    power, orders = fall / math.log(offsets[-1] / offsets[inner]), np.arange(3)
    moments = np.abs(offsets / offsets[-1]) ** orders[:, None] @ mass
    return Tail(per_log[-1] / np.maximum(power - orders, _SLOWEST_FALL) / moments, power)


class Warp(NamedTuple):
    """The coordinate u = asinh((x − origin)/scale): linear near the origin, then logarithmic."""

    origin: float
    scale: float

    def of(self, x: Floats) -> Floats:
        """u at x."""
        return np.arcsinh((x - self.origin) / self.scale)

    def knots(
        self, low: float, high: float, axis: GridAxis | None = None, masses: Sequence[Floats] = ()
    ) -> Floats:
        """Knots from low to high, which are closer where the `masses` on an earlier axis lie.

        Their number per unit u goes as a root of the density. The cube root would be best for the
        density itself, but the thinly held paths between wells decide their weights.
        """
        ends = self.of(np.array([low, high]))
        u, needs = np.linspace(ends[0], ends[1], KNOTS), np.zeros(KNOTS)
        if axis is not None:
            inner = slice(int(axis.held[0]), axis.tiles - axis.held[1])
            centres, widths = self.of(axis.centres)[inner], np.diff(self.of(axis.faces))[inner]
            fine = np.interp(np.linspace(0, len(centres) - 1, KNOTS), range(len(centres)), centres)
            u = np.union1d(u, np.clip(fine, *ends))
            needs, walls = np.zeros(len(u)), self.of(axis.faces[[0, -1]])
            window = np.hanning(2 * (len(centres) // 24) + 3)
            for index, mass in enumerate(masses):
                root = np.pad((mass[inner] / widths) ** _ROOT, len(window) // 2, mode="edge")
                need = np.interp(u, centres, np.convolve(root, window, "valid"))
                need *= (u >= walls[0]) & (u <= walls[1])
                needs += (_MINOR if index else 1) * need / (_integral(need, u)[-1] or 1)
        needs *= (1 - _EVEN) / (_integral(needs, u)[-1] or 1)
        count = _integral(needs + _EVEN / (ends[1] - ends[0]), u)
        places = np.interp(np.linspace(0, count[-1], KNOTS), count, u)
        knots = self.origin + self.scale * np.sinh(places)
        knots[[0, -1]] = low, high
        return knots


def _integral(values: Floats, u: Floats) -> Floats:
    return np.append(0, np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(u)))
