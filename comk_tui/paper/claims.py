"""What the paper says of each figure, against that figure's result.

A statement of the paper is scored once, and only if a result could contradict it. What it sets as
an aim, or what holds by construction, is at most in a note.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from comk_tui.arrays import Arrays
from comk_tui.paper.figures import PRINTED_SIGMA
from comk_tui.paper.verdicts import PRINTED, ROUGH, Claim, Wanted
from comk_tui.results.result import Result

_HOUR = 3600.0
_COMPETENT = 1e4  # molecules of ComK
_AGREE = Wanted.near("1", 1, PRINTED)


def check_claims(results: Mapping[int, Result], on_bins: str) -> list[Claim]:
    """Of all the figures, by number. `on_bins` says how the fit depends on the bins."""
    parts: list[Callable[[Mapping[int, Result]], Iterator[Claim]]] = [
        _deterministic,
        _spectrum,
        _near_rest,
        _densities,
        _switch,
        partial(_fit, on_bins=on_bins),
    ]
    return sorted((claim for part in parts for claim in part(results)), key=lambda c: c.figure)


def _get(result: Result, key: str, scale: float = 1.0) -> tuple[float, float]:
    """A value and its standard error, which is 0 for an exact value."""
    values = result.flat()
    value = math.nan if values.get(key) is None else values[key] / scale
    return value, (values.get(f"{key}_se") or 0.0) / scale


def _ratio(top: tuple[float, float], bottom: tuple[float, float]) -> tuple[float, float]:
    if not bottom[0]:
        return math.nan, 0.0
    value = top[0] / bottom[0]
    return value, math.hypot(top[1], value * bottom[1]) / bottom[0]


def _deterministic(results: Mapping[int, Result]) -> Iterator[Claim]:
    kinds = [kind.split()[0] for kind in results[2].tables["fixed_points"]["type"]]
    yield Claim(
        2,
        "Fixed points, from low K: stable, saddle, unstable",
        Wanted("3", 3, 3),
        len(kinds) if kinds == ["stable", "saddle", "unstable"] else 0,
    )

    def hours(figure: int, level: str) -> tuple[float, float]:
        return _get(results[figure], f"{'' if figure == 6 else 'ode.'}{level}.duration", _HOUR)

    yield Claim(
        3,
        "Duration, three variables over seven",
        _AGREE,
        *_ratio(hours(3, "qssa"), hours(3, "full")),
    )
    second = _ratio(hours(5, "manifold-2"), hours(5, "qssa"))
    yield Claim(5, "Duration, Q2 over three variables", _AGREE, *second)
    ten, four = Wanted.near("about 10 h", 10, ROUGH), Wanted.near("roughly 4 h", 4, ROUGH)
    exact = _get(results[9], "exact.duration_mean", _HOUR)
    yield Claim(2, "Duration in the exact simulation", ten, *exact, "h")
    yield Claim(6, "Duration on Q3", ten, *hours(6, "manifold-3"), "h")
    factor, _ = _ratio(hours(6, "full"), hours(6, "manifold-1"))
    yield Claim(
        6,
        "Duration in the adiabatic model",
        four,
        *hours(6, "manifold-1"),
        "h",
        note=f"The paper also calls this too short by a factor of 2. Ours is {factor:.2f}, and "
        "its own 10 h and 4 h make 2.5.",
    )


def _spectrum(results: Mapping[int, Result]) -> Iterator[Claim]:
    result = results[4]
    low, high = (_get(result, f"gap.{end}")[0] for end in ("min", "max"))
    yield Claim(
        4,
        "Fastest eigenvalue over the next, median",
        Wanted.near("about 10", 10, ROUGH),
        *_get(result, "gap.median"),
        note=f"It ranges from {low:.2g} to {high:.2g} along the path, and the median over angles "
        "depends on the centre, which the paper does not give.",
    )
    arcs = len(result.values["positive_angles"])
    yield Claim(4, "Arcs with a positive eigenvalue", Wanted("some", 1), arcs)
    departure, _ = _get(result, "non_normality.departure")
    growth = _get(result, "non_normality.amplification")
    yield Claim(
        4,
        "Largest transient growth at rest",
        Wanted("large", 1 + ROUGH),
        *growth,
        note="In the Euclidean norm of (K, S, Q); the paper names no norm and no size. The "
        f"Jacobian's departure from normality is {departure:.2f}.",
    )


def _near_rest(results: Mapping[int, Result]) -> Iterator[Claim]:
    get = partial(_get, results[7])
    spread = _ratio(get("langevin.sd.K"), get("exact.sd.K"))
    yield Claim(
        7, "Spread of K, Poisson noise over exact", Wanted("far below 1", high=1 - ROUGH), *spread
    )
    lower, upper = (
        _ratio(get(f"lna.{end}"), get(f"exact.{end}")) for end in ("lower_tail", "tail")
    )
    share, error = max(lower, upper, key=lambda ratio: abs(ratio[0] - 1))
    yield Claim(
        7,
        "Linear noise approximation: relative error in the worse tail",
        Wanted("wrong tails", ROUGH),
        abs(share - 1),
        error,
        note=f"It has {lower[0]:.2f} times the exact mass in the lowest tenth of the window, and "
        f"{upper[0]:.2f} times in the highest. It also puts {get('lna.below_zero.K')[0]:.0%} of "
        "its mass at K < 0.",
    )


def _competent_mode(table: Arrays) -> tuple[float, float]:
    """Where the density of ln K peaks above the threshold, and its height over the valley."""
    amounts, index = np.unique(table["K"], return_inverse=True)
    mass = np.bincount(index, table["mass"])
    peak = int(np.where(amounts > _COMPETENT, mass, 0).argmax())
    valley = mass[mass.argmax() : peak + 1].min(initial=np.inf)
    return float(amounts[peak]), float(mass[peak] / valley) if valley else math.nan


def _densities(results: Mapping[int, Result]) -> Iterator[Claim]:
    episodes = results[8].flat()["langevin.manifold-3.episodes"]
    yield Claim(8, "Episodes under the printed noise", Wanted("some", 1), episodes)
    result, bimodal = results[9], Wanted("bimodal", 1 + PRINTED)
    exact, reduced = (_competent_mode(result.tables[name]) for name in ("density_exact", "density"))
    rate, error = _ratio(_get(result, "exact.wait_mean"), _get(result, "wait_mean"))
    yield Claim(
        9,
        "Competent mode over the valley, in both densities",
        bimodal,
        float(np.minimum(exact[1], reduced[1])),
        note=f"The lesser of {exact[1]:.3g} (exact) and {reduced[1]:.3g} (Fokker-Planck), on "
        "logarithmic bins. The paper also aims to preserve the rate of initiation, but does not "
        f"say that it has. At the printed noise, it is {rate:.2f} ± {error:.2f} of the exact one.",
    )


def _switch(results: Mapping[int, Result]) -> Iterator[Claim]:
    result = results[10]
    get, table = partial(_get, result), result.tables["convergence"]
    weighted, error = get("time_weighted.b2")
    yield Claim(
        10,
        "Coefficient b2 of Σ²",
        Wanted.near("1.1e-06", 1.1e-6, PRINTED),
        get("distinct.b2")[0],
        repeats=table["distinct.b2"].tolist(),
        note=f"The range is over 10 to {table['runs'][-1]:,} runs: the estimator does not "
        f"converge. Weighted by time it does, to {weighted:.3g} ± {error:.1g}. The same fit has "
        f"b1 = {get('distinct.b1')[0]:.2g} and b0 = {get('distinct.b0')[0]:.2g}, where the paper "
        "has −0.00014 and 0.15.",
    )
    sizes = result.tables["fluctuations"]
    excess = float(np.nanmean((sizes["time_weighted"] / sizes["poisson"])[sizes["K"] >= 100]))
    yield Claim(
        10, "Σ² over the Poisson variance, K ≥ 100", Wanted("well above 1", 1 + ROUGH), excess
    )
    yield Claim(
        10,
        "1-D Langevin: share of cells that switch",
        Wanted("0", 0, 0),
        get("langevin.qssa.switched")[0],
        note=f"In 2-D, the mRNA goes below zero in {get('langevin.full.cells_below_zero')[0]:.0%} "
        "of the cells, as it must when it is mostly absent.",
    )


def _fit(results: Mapping[int, Result], on_bins: str) -> Iterator[Claim]:
    get = partial(_get, results[11])
    note = (
        f"On our bins, the divergence is {get('best.js_bits')[0]:.3f} bits there, and "
        f"{_get(results[9], 'js_bits')[0]:.3f} at the printed pair. {on_bins}"
    )
    of_k, of_s = (Wanted.near(f"{sigma:g}", sigma, PRINTED) for sigma in PRINTED_SIGMA)
    yield Claim(11, "Best σ for K", of_k, *get("best.sigma.K"), note=note)
    yield Claim(11, "Best σ for S", of_s, *get("best.sigma.S"))
