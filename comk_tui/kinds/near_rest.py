"""Fluctuations about a stable point: exact, Langevin, and in the linear noise approximation.

Each density is conditioned on a window of counts, which leaves the excursions out.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from comk_tui.arrays import Floats
from comk_tui.dynamics.fixed_points import FixedPoint
from comk_tui.dynamics.linearisation import linear_noise_covariance
from comk_tui.errors import InputError, RunError
from comk_tui.estimators.divergence import jensen_shannon
from comk_tui.estimators.estimates import Estimate, jackknife
from comk_tui.estimators.window import Window
from comk_tui.methods import continuation
from comk_tui.methods.cells import simulate
from comk_tui.methods.fixed_points import find_fixed_points
from comk_tui.methods.langevin.simulation import LangevinModel
from comk_tui.methods.ssa.simulation import plan_exact
from comk_tui.reduction.levels import derive_independent
from comk_tui.reports.densities import EXACT
from comk_tui.results.plot import Axis, Plot, Series
from comk_tui.results.result import Result, columns
from comk_tui.schema import Whole
from comk_tui.settings import CellSettings, Experiment, Noise
from comk_tui.tasks import Context


class Settings(CellSettings):
    window: Annotated[dict[str, Annotated[Whole, Field(ge=2)]], Field(min_length=1, max_length=2)]
    noise: Noise = Field(default_factory=Noise)


class Plan:
    def __init__(self, experiment: Experiment[Settings]) -> None:
        self.experiment = experiment
        continuation.METHOD.require(experiment)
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
        self.window = Window(self.settings.window)
        part = experiment.varied(bins=self.window.bins, episodes=None)
        self.exact = plan_exact(part, self.names, paths=0)
        self.langevin = LangevinModel(part, self.settings.noise, self.names)

    def _rest(self) -> FixedPoint:
        tops = list(self.settings.window.values())
        points = find_fixed_points(self.system, self.settings)
        inside = [p for p in points if p.stable and (p.state[: len(tops)] <= tops).all()]
        if len(inside) != 1:
            raise InputError(f"must hold one stable point, but holds {len(inside)}", "window")
        return inside[0]

    def run(self, context: Context) -> Result:
        result = self.experiment.new_result()
        result.put("rest", dict(zip(self.names, self.rest.state, strict=False)))
        ensembles = {
            "exact": simulate(context, result, "Exact simulation", self.exact),
            "langevin": self.langevin.run(context, result, "langevin."),
        }
        window = self.window
        groups = {key: window.inside(e.histograms(window.bins)) for key, e in ensembles.items()}
        groups["lna"] = self._gaussian(result)[None]
        marginals = {}
        for key, parts in groups.items():
            if not parts.sum() > 0:
                raise RunError(f"no {key} cell was in the window after the burn-in; widen it")
            keys = [f"{s}.{name}" for name in self.names for s in ("mean", "sd")] + ["tail"]
            for name, (value, error) in zip(keys, jackknife(window.moments, parts), strict=True):
                result.put(f"{key}.{name}", value, None if key == "lna" else error)
            marginals[key] = window.marginal(parts.sum(axis=0))
        for key in ("langevin", "lna"):
            result.put(f"{key}.js_bits", *self._divergence(groups["exact"], marginals[key]))
        result.headline += [f"{key}.sd.{self.names[0]}" for key in groups]
        self._report_densities(result, marginals)
        return result

    def _divergence(self, exact_groups: Floats, marginal: Floats) -> Estimate:
        def bits(mass: Floats) -> Floats:
            return np.array([jensen_shannon(self.window.marginal(mass), marginal)])

        return jackknife(bits, exact_groups)[0]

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
        return self.window.gaussian(mean, covariance)

    def _report_densities(self, result: Result, marginals: dict[str, Floats]) -> None:
        name, counts = self.names[0], self.window.counts[0]
        result.tables["density"] = columns(marginals, {name: counts})
        labels = (EXACT, self.langevin.label, "linear noise approximation")
        series = [
            Series(label, counts, m) for label, m in zip(labels, marginals.values(), strict=True)
        ]
        title = "Near rest: " + ", ".join(f"{n} ≤ {top}" for n, top in self.settings.window.items())
        top = max(float(mass.max()) for mass in marginals.values())
        for plot, limits in (("density", None), ("tails", (1e-3 * top, top))):
            axis = Axis("probability per bin", limits is not None, limits)
            result.plots.append(Plot(plot, title, Axis(result.label(name)), axis, series))
