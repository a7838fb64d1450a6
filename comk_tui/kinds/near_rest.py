"""Fluctuations about a stable point: exact, Langevin, and in the linear noise approximation.

Each density is conditioned on a window of counts, which leaves the excursions out.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from comk_tui.analysis.divergence import jensen_shannon
from comk_tui.analysis.estimates import jackknife
from comk_tui.analysis.fixed_points import FixedPoint
from comk_tui.analysis.linear import linear_noise_covariance
from comk_tui.arrays import Floats
from comk_tui.errors import InputError, RunError
from comk_tui.experiment import cells, plane, reference
from comk_tui.experiment.diffusion import LangevinModel
from comk_tui.experiment.settings import CellSettings, Experiment, Noise
from comk_tui.model.tables import Bins
from comk_tui.reduction.levels import derive_independent
from comk_tui.results.plot import Axis, Plot, Series
from comk_tui.results.result import Result, columns
from comk_tui.schema import Whole
from comk_tui.tasks import Context

_MOST_BINS = 256  # on an axis; beyond that, a bin holds several counts
_TAIL = 0.1  # the part of the first axis, at its top, whose mass is reported


class Settings(CellSettings):
    window: Annotated[dict[str, Annotated[Whole, Field(ge=2)]], Field(min_length=1, max_length=2)]
    noise: Noise = Field(default_factory=Noise)


class Plan:
    def __init__(self, experiment: Experiment[Settings]) -> None:
        self.experiment = experiment
        experiment.require_counts()
        self.settings, model = experiment.settings, experiment.model
        self.names = list(self.settings.window)
        self.system = derive_independent(
            model, "full", [n for n in self.names if n in model.combinations]
        )
        for name in self.names:
            model.check_variable(name, f"window.{name}")
            if name not in self.system.variables:
                raise InputError("follows from the rest by a conservation law", f"window.{name}")
        self.rest = self._rest()
        self.bins = {name: _bins(top) for name, top in self.settings.window.items()}
        # The mean count in each bin of the window. The last bin, for all that is above, is not in
        # it.
        self.counts = [
            (np.maximum(bins.edges()[:-2], -0.5) + bins.edges()[1:-1]) / 2
            for bins in self.bins.values()
        ]
        part = experiment.varied(bins=self.bins, episodes=None)
        self.exact = cells.plan_exact(part, self.names, paths=0)
        self.langevin = LangevinModel(part, self.settings.noise, self.names)

    def _rest(self) -> FixedPoint:
        tops = list(self.settings.window.values())
        points = plane.find_fixed_points(self.system, self.settings)
        inside = [p for p in points if p.stable and (p.state[: len(tops)] <= tops).all()]
        if len(inside) != 1:
            raise InputError(f"must hold one stable point, but holds {len(inside)}", "window")
        return inside[0]

    def run(self, context: Context) -> Result:
        result = self.experiment.new_result()
        result.put("rest", dict(zip(self.names, self.rest.state, strict=False)))
        ensembles = {
            "exact": cells.simulate(context, result, "Exact simulation", self.exact),
            "langevin": self.langevin.run(context, result, "langevin."),
        }
        window = (slice(None), *[slice(-1)] * len(self.names))
        groups = {key: e.histograms(self.bins)[window] for key, e in ensembles.items()}
        groups["lna"] = self._gaussian(result)[None]
        marginals = {}
        for key, parts in groups.items():
            if not parts.sum() > 0:
                raise RunError(f"no {key} cell was in the window after the burn-in; widen it")
            keys = [f"{s}.{name}" for name in self.names for s in ("mean", "sd")] + ["tail"]
            for name, (value, error) in zip(keys, jackknife(self._moments, parts), strict=True):
                result.put(f"{key}.{name}", value, None if key == "lna" else error)
            marginals[key] = self._marginal(parts.sum(axis=0))
        for key in ("langevin", "lna"):
            (bits,) = jackknife(
                lambda mass, key=key: np.array(
                    [jensen_shannon(self._marginal(mass), marginals[key])]
                ),  # type: ignore[misc]
                groups["exact"],
            )
            result.put(f"{key}.js_bits", *bits)
        result.headline += [f"{key}.sd.{self.names[0]}" for key in groups]
        self._report_densities(result, marginals)
        return result

    def _marginal(self, mass: Floats, axis: int = 0) -> Floats:
        marginal = np.moveaxis(mass, axis, 0).reshape(mass.shape[axis], -1).sum(axis=1)
        return marginal / (marginal.sum() or np.nan)

    def _moments(self, mass: Floats) -> Floats:
        moments = []
        for axis, counts in enumerate(self.counts):
            mean = self._marginal(mass, axis) @ counts
            moments += [mean, np.sqrt(self._marginal(mass, axis) @ (counts - mean) ** 2)]
        tail = self.counts[0] > (1 - _TAIL) * self.settings.window[self.names[0]]
        return np.array([*moments, self._marginal(mass)[tail].sum()])

    def _gaussian(self, result: Result) -> Floats:
        """The linear noise approximation of the full network, on the window's bins."""
        size = len(self.names)
        mean = self.rest.state[:size]
        covariance = linear_noise_covariance(self.system, self.rest)[:size, :size]
        if not np.linalg.det(covariance) > 0:
            raise RunError("the linear noise approximation has no fluctuations at this point")
        for name, centre, variance in zip(self.names, mean, np.diag(covariance), strict=True):
            result.put(f"lna.unconditioned_sd.{name}", math.sqrt(variance))
            result.put(
                f"lna.below_zero.{name}", math.erfc((centre + 0.5) / math.sqrt(2 * variance)) / 2
            )
        offsets = np.stack(np.meshgrid(*self.counts, indexing="ij"), axis=-1) - mean
        mass = np.exp(-np.sum(offsets @ np.linalg.inv(covariance) * offsets, axis=-1) / 2)
        for axis, bins in enumerate(self.bins.values()):  # the lowest bin may be narrower
            edges = bins.edges()
            np.moveaxis(mass, axis, 0)[0] *= (edges[1] + 0.5) / (edges[1] - edges[0])
        return mass

    def _report_densities(self, result: Result, marginals: dict[str, Floats]) -> None:
        name, counts = self.names[0], self.counts[0]
        result.tables["density"] = columns(marginals, {name: counts})
        labels = (reference.LABEL, self.langevin.label, "linear noise approximation")
        series = [
            Series(label, counts, m) for label, m in zip(labels, marginals.values(), strict=True)
        ]
        title = "Near rest: " + ", ".join(f"{n} ≤ {top}" for n, top in self.settings.window.items())
        top = max(float(mass.max()) for mass in marginals.values())
        for plot, limits in (("density", None), ("tails", (1e-3 * top, top))):
            axis = Axis("probability per bin", limits is not None, limits)
            result.plots.append(Plot(plot, title, Axis(result.label(name)), axis, series))


def _bins(top: int) -> Bins:
    """Bins of whole counts, with an edge just above `top`, and one more bin beyond it."""
    width = math.ceil((top + 1) / _MOST_BINS)
    count = math.ceil((top + 1) / width)
    return Bins(min=top + 0.5 - count * width, max=top + 0.5 + width, count=count + 1)
