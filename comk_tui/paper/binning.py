"""How the fitted noise and the divergences depend on the bins, which the paper does not give.

The exact density is on the fit's own bins. It and each solved density are moved to other bins in
the same way, with the mass of a bin spread evenly over it. The equation is solved at a few values
of each σ, and ln(mass) is interpolated between them by polynomials in ln σ.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from comk_tui.arrays import Floats
from comk_tui.estimators.divergence import jensen_shannon
from comk_tui.kinds import load_kind
from comk_tui.model.tables import Bins
from comk_tui.paper.figures import PRINTED_SIGMA
from comk_tui.results.result import Result
from comk_tui.runner.context import InlineContext
from comk_tui.settings import Experiment, Settings

_SOLVED_AT = np.geomspace(0.005, 0.02, 5), np.geomspace(0.003, 0.008, 3)
_FEWER = 3  # times, in the coarse logarithmic bins
_LINEAR_TOPS = {"K": 5e4, "S": 2e3}  # above nearly all of the mass
_LINEAR_COUNTS = (25, 100, 400)
_NO_MASS = 1e-30


class BinnedFit(NamedTuple):
    """The best noise on one choice of bins, and divergences in bits."""

    bins: str
    sigma_k: float
    sigma_s: float
    best_bits: float
    printed_bits: float  # at the paper's pair


def fits_on_other_bins(experiment: Experiment[Settings], result: Result) -> list[BinnedFit]:
    """From the experiment that fits `linear` noise, and its result. Its own bins come first."""
    from scipy.interpolate import BarycentricInterpolator
    from scipy.optimize import minimize

    own, context = experiment.settings.bins, InlineContext()
    plan: Any = load_kind("fit").Plan(experiment.varied(episodes=None))
    exact = result.tables["density_exact"]["mass"].reshape([b.count for b in own.values()])
    points = np.array(list(itertools.product(*_SOLVED_AT)))
    equation = plan.fit.equation(context, points)
    masses = [plan.fit.density(context, equation, point).mass for point in points]
    logs = np.log(np.maximum(masses, _NO_MASS)).reshape(*map(len, _SOLVED_AT), *exact.shape)
    weights = [BarycentricInterpolator(np.log(axis), np.eye(len(axis))) for axis in _SOLVED_AT]

    def fit(label: str, bins: Mapping[str, Bins]) -> BinnedFit:
        of_k, of_s = (bin_shares(own[name], bins[name]) for name in own)
        target = of_k @ exact @ of_s.T

        def bits(place: Floats) -> float:
            mass = np.exp(np.einsum("a,b,ab...", weights[0](place[0]), weights[1](place[1]), logs))
            return jensen_shannon(target, of_k @ mass @ of_s.T)

        printed, bounds = np.log(PRINTED_SIGMA), [np.log(axis[[0, -1]]) for axis in _SOLVED_AT]
        best = minimize(bits, np.mean(bounds, axis=1), method="Nelder-Mead", bounds=bounds)
        sigma_k, sigma_s = np.exp(best.x).tolist()
        return BinnedFit(label, sigma_k, sigma_s, float(best.fun), bits(printed))

    coarse = {name: b.model_copy(update={"count": b.count // _FEWER}) for name, b in own.items()}
    linear = [
        {name: Bins(min=0, max=top, count=count) for name, top in _LINEAR_TOPS.items()}
        for count in _LINEAR_COUNTS
    ]
    return [fit(_label(bins), bins) for bins in (own, coarse, *linear)]


def bin_shares(old: Bins, new: Bins) -> Floats:
    """The share of each old bin (columns) in each new one (rows). The end bins take the rest."""
    edges = old.edges()
    below = np.clip((new.edges()[:, None] - edges[:-1]) / np.diff(edges), 0, 1)
    below[0], below[-1] = 0, 1
    return np.diff(below, axis=0)


def _label(bins: Mapping[str, Bins]) -> str:
    return f"{' × '.join(str(b.count) for b in bins.values())}, {bins['K'].scale}"


def dependence_on_bins(fits: Sequence[BinnedFit]) -> str:
    """In a sentence or two, with the ranges."""

    def span(field: str, digits: int) -> str:
        values = [getattr(fit, field) for fit in fits]
        return f"{min(values):.{digits}f} to {max(values):.{digits}f}"

    return (
        f"The fit depends on the bins, which the paper does not give. Over {len(fits)} choices, "
        f"the best σ is {span('sigma_k', 4)} for K and {span('sigma_s', 4)} for S. The divergence "
        f"is {span('best_bits', 3)} bits there, and {span('printed_bits', 3)} at the printed pair."
    )
