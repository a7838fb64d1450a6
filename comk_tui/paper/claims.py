"""What the paper says of each figure, against that figure's result."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from comk_tui.arrays import Arrays
from comk_tui.paper.verdicts import PRINTED, ROUGH, Claim, Wanted
from comk_tui.results.result import Result

_HOUR = 3600.0
_COMPETENT = 1e4  # molecules of ComK
_AGREE = Wanted.near("1", 1, PRINTED)


def check_claims(results: Mapping[int, Result]) -> list[Claim]:
    """Of all the figures, by number."""
    parts: list[Callable[[Mapping[int, Result]], Iterator[Claim]]] = [
        _deterministic,
        _spectrum,
        _near_rest,
        _densities,
        _switch,
        _fit,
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
    full, adiabatic = (results[figure].tables["fixed_points"] for figure in (2, 3))
    kinds = [kind.split()[0] for kind in full["type"]]
    yield Claim(
        2,
        "Fixed points, from low K: stable, saddle, unstable",
        Wanted("3", 3, 3),
        len(kinds) if kinds == ["stable", "saddle", "unstable"] else 0,
    )
    shift = np.abs(adiabatic["K"] / full["K"] - 1).max() if len(adiabatic["K"]) == len(kinds) else 1
    yield Claim(
        3, "The adiabatic model moves no fixed point", Wanted("0", 0, 1e-6), round(float(shift), 9)
    )

    def hours(figure: int, level: str) -> tuple[float, float]:
        return _get(results[figure], f"{'ode.' * (figure != 6)}{level}.duration", _HOUR)

    yield Claim(
        3,
        "Duration, three variables over seven",
        _AGREE,
        *_ratio(hours(3, "qssa"), hours(3, "full")),
    )
    for order in (2, 3):
        ratio = _ratio(hours(5, f"manifold-{order}"), hours(5, "qssa"))
        yield Claim(5, f"Duration, Q{order} over three variables", _AGREE, *ratio)
    ten, four = Wanted.near("about 10 h", 10, ROUGH), Wanted.near("roughly 4 h", 4, ROUGH)
    exact = _get(results[9], "exact.duration_mean", _HOUR)
    yield Claim(2, "Duration in the exact simulation", ten, *exact, "h")
    yield Claim(6, "Duration on Q3", ten, *hours(6, "manifold-3"), "h")
    yield Claim(6, "Duration in the adiabatic model", four, *hours(6, "manifold-1"), "h")
    yield Claim(
        6,
        "Duration, full over adiabatic",
        Wanted.near("a factor of 2", 2, ROUGH),
        *_ratio(hours(6, "full"), hours(6, "manifold-1")),
        note="The paper's own 10 h and 4 h make 2.5.",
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
    yield Claim(4, "Arcs with a positive eigenvalue", Wanted("2 (α, β)", 2, 2), arcs)
    departure = _get(result, "non_normality.departure")
    yield Claim(4, "Departure from normality at rest", Wanted("not 0", PRINTED), *departure)
    growth = _get(result, "non_normality.amplification")
    yield Claim(
        4,
        "Largest transient growth at rest",
        Wanted("large", 1 + ROUGH),
        *growth,
        note="In the Euclidean norm of (K, S, Q).",
    )


def _near_rest(results: Mapping[int, Result]) -> Iterator[Claim]:
    get = partial(_get, results[7])
    spread = _ratio(get("langevin.sd.K"), get("exact.sd.K"))
    yield Claim(
        7, "Spread of K, Poisson noise over exact", Wanted("far below 1", high=1 - ROUGH), *spread
    )
    yield Claim(
        7,
        "Linear noise approximation: mass at K < 0",
        Wanted("wrong tails", 0.01),
        *get("lna.below_zero.K"),
        note="It fails in the lower tail. For 180 < K ≤ 200, its share of the window is "
        f"{get('lna.tail')[0]:.3f}, and the exact one {get('exact.tail')[0]:.3f}.",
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
    yield Claim(9, "Exact: competent mode over the valley", bimodal, exact[1])
    yield Claim(9, "Fokker-Planck: competent mode over the valley", bimodal, reduced[1])
    yield Claim(
        9,
        "Rate of initiation, Fokker-Planck over exact",
        Wanted.near("preserved", 1, ROUGH),
        *_ratio(_get(result, "exact.wait_mean"), _get(result, "wait_mean")),
        note="At the printed noise. The paper sets this as its aim, and gives no figure.",
    )


def _switch(results: Mapping[int, Result]) -> Iterator[Claim]:
    result = results[10]
    get, table = partial(_get, result), result.tables["convergence"]
    for name, printed in (("b2", 1.1e-6), ("b1", -1.4e-4), ("b0", 0.15)):
        weighted, error = get(f"time_weighted.{name}")
        yield Claim(
            10,
            f"Coefficient {name} of Σ²",
            Wanted.near(f"{printed:g}", printed, PRINTED),
            get(f"distinct.{name}")[0],
            repeats=table[f"distinct.{name}"].tolist(),
            note=f"The range is over 10 to {table['runs'][-1]:,} runs: the estimator does not "
            f"converge. Weighted by time it does, to {weighted:.3g} ± {error:.1g}.",
        )
    sizes = result.tables["fluctuations"]
    excess = float(np.nanmean((sizes["time_weighted"] / sizes["poisson"])[sizes["K"] >= 100]))
    yield Claim(
        10, "Σ² over the Poisson variance, K ≥ 100", Wanted("well above 1", 1 + ROUGH), excess
    )
    negative, switched = get("langevin.full.cells_below_zero"), get("langevin.qssa.switched")
    yield Claim(
        10, "2-D Langevin: share of cells with mRNA < 0", Wanted("breaks down", 0.5), *negative
    )
    yield Claim(10, "1-D Langevin: share of cells that switch", Wanted("0", 0, 0), *switched)


def _fit(results: Mapping[int, Result]) -> Iterator[Claim]:
    get = partial(_get, results[11])
    note = (
        f"The divergence is {get('best.js_bits')[0]:.3f} bits there, and "
        f"{_get(results[9], 'js_bits')[0]:.3f} at the printed pair. The paper gives no bins."
    )
    yield Claim(
        11, "Best σ for K", Wanted.near("0.008", 0.008, PRINTED), *get("best.sigma.K"), note=note
    )
    yield Claim(11, "Best σ for S", Wanted.near("0.005", 0.005, PRINTED), *get("best.sigma.S"))
