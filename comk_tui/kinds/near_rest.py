"""Fluctuations about a stable point: exact, Langevin, and in the linear noise approximation.

Each density is conditioned on a window of counts, which leaves the excursions out. The
moments do not come from its bins: the cells record each count, times 1 inside the window and 0
outside.
"""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from comk_tui.arrays import Floats
from comk_tui.dynamics.fixed_points import FixedPoint
from comk_tui.dynamics.linearisation import linear_noise_covariance
from comk_tui.engine.ensemble import Ensemble
from comk_tui.errors import InputError, RunError
from comk_tui.estimators.divergence import jensen_shannon
from comk_tui.estimators.estimates import Estimate, deviation, jackknife, ratio
from comk_tui.estimators.window import Window
from comk_tui.methods import continuation
from comk_tui.methods.cells import simulate
from comk_tui.methods.fixed_points import find_fixed_points
from comk_tui.methods.langevin.simulation import LangevinModel
from comk_tui.methods.noise_checks import report_noise
from comk_tui.methods.ssa.simulation import plan_exact
from comk_tui.model.expression import ONE, Expr, where_less
from comk_tui.reduction.levels import derive_independent
from comk_tui.reports import names
from comk_tui.reports.answers.comparisons import near_rest_answer
from comk_tui.reports.densities import EXACT
from comk_tui.reports.glossary import PROBABILITY
from comk_tui.results.plot import Axis, Plot, Series
from comk_tui.results.result import Result, columns
from comk_tui.schema import Whole
from comk_tui.settings import CellSettings, Experiment, Noise
from comk_tui.tasks import Context

_INSIDE = "in the window"  # no user's name has a space
_TAILS = ("tail", "lower_tail")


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
        size = len(self.names)
        self.covariance = linear_noise_covariance(self.system, self.rest)[:size, :size]
        self.sd = math.sqrt(max(self.covariance[0, 0], 0))
        self.window = Window(self.settings.window, self.sd)
        rules = self._conditioned()
        part = replace(experiment, model=replace(model, rules=model.rules | rules))
        part = part.varied(bins=self.window.bins, episodes=None)
        self.exact = plan_exact(part, [*self.names, *rules], paths=0)
        self.langevin = LangevinModel(part, self.settings.noise, [*self.names, *rules])

    def _conditioned(self) -> dict[str, Expr]:
        """1, each species, and whether the first is in either tail; all 0 outside the window."""
        amounts = {name: self.experiment.model.quantity(name) for name in self.names}
        inside, first = ONE, amounts[self.names[0]]
        for name, top in self.settings.window.items():
            inside = where_less(amounts[name], top + 0.5, inside, 0)
        return {
            _INSIDE: inside,
            f"{_INSIDE}'s tail": where_less(self.window.tail_from, first, inside, 0),
            f"{_INSIDE}'s lower_tail": where_less(first, self.window.lower_tail_to, inside, 0),
        } | {f"{name} {_INSIDE}": inside * amount for name, amount in amounts.items()}

    def _rest(self) -> FixedPoint:
        tops = list(self.settings.window.values())
        points = find_fixed_points(self.system, self.settings)
        inside = [p for p in points if p.stable and (p.state[: len(tops)] <= tops).all()]
        if len(inside) != 1:
            raise InputError(f"must hold one stable point, but holds {len(inside)}", "window")
        return inside[0]

    def result_names(self) -> list[str]:
        moments = [*names.of_each(("mean", "sd"), self.names), *_TAILS]
        langevin = names.with_errors(*moments, "js_bits") + names.of_langevin(self.settings.level)
        gaussian = names.of_each(("unconditioned_sd", "below_zero"), self.names)
        return [
            *names.under("exact", names.with_errors(*moments)),
            *names.under("langevin", langevin),
            *names.under("lna", [*moments, *gaussian, *names.with_errors("js_bits")]),
            *names.under("rest", self.names),
            "noise",
        ]

    def run(self, context: Context) -> Result:
        result = self.experiment.new_result()
        result.put("rest", dict(zip(self.names, self.rest.state, strict=False)))
        ensembles = {
            "exact": simulate(context, result, "Exact simulation", self.exact),
            "langevin": self.langevin.run(context, result, "langevin."),
        }
        window = self.window
        groups = {key: window.marginals(e.histograms(window.bins)) for key, e in ensembles.items()}
        marginals = {}
        for key, parts in groups.items():
            if not parts.sum() > 0:
                raise RunError(f"no {key} cell was in the window after the burn-in; widen it")
            self._report_moments(result, key, ensembles[key])
            marginals[key] = parts.sum(axis=0) / parts.sum()
        marginals["lna"] = self._report_gaussian(result)
        part = self.experiment.varied(bins=window.bins, episodes=None)
        form = self.settings.noise.form
        report_noise(context, result, part, form, "langevin.", kind="langevin", compare=False)
        if window.width > max(self.sd / 2, 1):
            context.warn(
                f"the window is so wide that a bin holds {window.width} counts of {self.names[0]}, "
                f"whose sd is about {self.sd:.3g}, so js_bits is too low; narrow the window"
            )
        for key in ("langevin", "lna"):
            result.put(f"{key}.js_bits", *self._divergence(groups["exact"], marginals[key]))
        result.headline += [f"{key}.sd.{self.names[0]}" for key in marginals]
        self._report_densities(result, marginals)
        return near_rest_answer(result, self.experiment, self.settings.window, form)

    def _divergence(self, exact_groups: Floats, marginal: Floats) -> Estimate:
        def bits(mass: Floats) -> Floats:
            return np.array([jensen_shannon(mass, marginal)])

        return jackknife(bits, exact_groups)[0]

    def _report_moments(self, result: Result, key: str, ensemble: Ensemble) -> None:
        observed = ensemble.tallies.observed

        def integrals(name: str) -> tuple[Floats, Floats]:
            """Each cell's time integrals of a quantity and of its square."""
            about = ensemble.integrals(name)
            sums = about.sums + about.origin * observed
            return sums, about.squares + about.origin * (about.sums + sums)

        inside, _ = integrals(_INSIDE)
        for name in self.names:
            sums, squares = integrals(f"{name} {_INSIDE}")
            result.put(f"{key}.mean.{name}", *ratio(sums, inside))
            result.put(f"{key}.sd.{name}", *deviation(sums, squares, inside))
        for tail in _TAILS:
            result.put(f"{key}.{tail}", *ratio(integrals(f"{_INSIDE}'s {tail}")[0], inside))

    def _report_gaussian(self, result: Result) -> Floats:
        """Report the full network's linear noise approximation, and return its mass by bin."""
        mean, covariance = self.rest.state[: len(self.names)], self.covariance
        if not np.linalg.det(covariance) > 0:
            raise RunError("the linear noise approximation has no fluctuations at this point")
        for name, centre, variance in zip(self.names, mean, np.diag(covariance), strict=True):
            result.put(f"lna.unconditioned_sd.{name}", math.sqrt(variance))
            result.put(
                f"lna.below_zero.{name}", math.erfc((centre + 0.5) / math.sqrt(2 * variance)) / 2
            )
        gaussian = self.window.gaussian(mean, covariance)
        result.put("lna.mean", dict(zip(self.names, gaussian.means, strict=True)))
        result.put("lna.sd", dict(zip(self.names, gaussian.sds, strict=True)))
        result.put("lna.tail", gaussian.tail)
        result.put("lna.lower_tail", gaussian.lower_tail)
        return gaussian.mass

    def _report_densities(self, result: Result, marginals: dict[str, Floats]) -> None:
        name, counts = self.names[0], self.window.counts
        result.tables["density"] = columns(marginals, {name: counts})
        result.units["density"] = dict.fromkeys(marginals, PROBABILITY)
        labels = (EXACT, self.langevin.label, "linear noise approximation")
        series = [
            Series(label, counts, m) for label, m in zip(labels, marginals.values(), strict=True)
        ]
        window = ", ".join(f"{n} ≤ {top}" for n, top in self.settings.window.items())
        top = max(float(mass.max()) for mass in marginals.values())
        x, tails = Axis(result.label(name)), Axis(PROBABILITY, True, (1e-3 * top, top))
        whole = f"The share of the time in each bin of {name}, counting only times with {window}."
        rare = f"The density of {name} while {window}, on a log axis so that rare amounts show."
        result.plots += [
            Plot(
                "density",
                f"Density of {name} near rest",
                x,
                Axis(PROBABILITY),
                series,
                caption=whole,
            ),
            Plot("tails", f"Tails of {name} near rest", x, tails, series, caption=rare),
        ]
