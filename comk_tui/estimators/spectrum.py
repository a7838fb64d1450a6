"""The average trajectory around a centre, and the Jacobian's eigenvalues along it.

Samples are sorted into sectors by their angle about the centre, in the plane of the logarithms of
two variables, clockwise from straight up. The average trajectory is the mean state in each sector.
"""

from collections.abc import Callable, Sequence

import numpy as np

from comk_tui.arrays import Floats

EMPTY = 0.5  # molecules; it stands for a count of 0, which has no logarithm


def sector_sums(
    states: Floats, rows: Sequence[int], centre: Floats, sectors: int, molecule: float
) -> Floats:
    """The number of samples in each sector, then a row for the sum of each variable.

    `states` has a row for each variable, and `rows` picks the two of the plane. `molecule` is the
    amount that one molecule is.
    """
    x, y = np.log(np.maximum(states[list(rows)], EMPTY * molecule) / centre[:, None])
    sector = np.floor(np.arctan2(x, y) / (2 * np.pi) * sectors).astype(int) % sectors
    return np.array([np.bincount(sector, w, sectors) for w in (None, *states)], dtype=float)


def mean_spectrum(sums: Floats, jacobian: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """Each sector's mean state, and its eigenvalues from the most negative up; NaN if empty."""
    samples = sums[0]
    states = sums[1:] / np.where(samples > 0, samples, np.nan)
    matrices = jacobian(states).T.reshape(-1, len(states), len(states))
    known = np.isfinite(matrices).all(axis=(1, 2)) & (samples > 0)
    values = np.full(states.T.shape, np.nan, dtype=complex)
    values[known] = np.sort_complex(np.linalg.eigvals(matrices[known]))
    return states, values.T


def gap_statistics(eigenvalues: Floats) -> Floats:
    """The share of sectors with a growing mode, then the median, least and greatest gap.

    The gap is the fastest decay rate over the largest |Re λ| of the other modes.
    """
    rates = eigenvalues.real[:, ~np.isnan(eigenvalues[0].real)]
    if not rates.size:
        return np.full(4, np.nan)
    with np.errstate(all="ignore"):
        gaps = -rates[0] / np.abs(rates[1:]).max(axis=0)
    return np.array([np.mean(rates[-1] > 0), np.median(gaps), gaps.min(), gaps.max()])


def arcs(inside: np.ndarray) -> list[dict[str, float]]:
    """The runs of true sectors around the circle, in degrees. One may pass through 0."""
    if inside.all():
        return [{"from": 0.0, "to": 360.0}]
    starts = np.flatnonzero(inside & ~np.roll(inside, 1))
    ends = np.flatnonzero(inside & ~np.roll(inside, -1)) + 1
    if len(ends) and ends[0] <= starts[0]:
        ends = np.roll(ends, -1)
    width = 360 / len(inside)
    return [{"from": a * width, "to": b * width} for a, b in zip(starts, ends, strict=True)]
