"""How large a slow species' fluctuations are on the way to a threshold (the paper's appendix C).

Exact runs are stopped when their first episode begins. `estimators.fluctuation_size` defines Σ².
The paper weights each distinct state once. Every rare state that more runs turn up then counts in
full, so its Σ² grows without end. Weighted by the time spent in each state, Σ² converges.
"""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from comk_tui import limits
from comk_tui.arrays import Floats
from comk_tui.dynamics import noise
from comk_tui.dynamics.system import System
from comk_tui.engine.ensemble import Ensemble
from comk_tui.errors import InputError, RunError, located
from comk_tui.estimators.estimates import jackknife, ratio
from comk_tui.estimators.fluctuation_size import FluctuationSize
from comk_tui.methods import continuation
from comk_tui.methods.cells import simulate
from comk_tui.methods.langevin.companion import check_results
from comk_tui.methods.langevin.simulation import LangevinModel
from comk_tui.methods.ssa.simulation import plan_exact
from comk_tui.model.expression import Expr
from comk_tui.model.tables import Bins
from comk_tui.reduction.levels import derive
from comk_tui.reports import names
from comk_tui.reports.answers.comparisons import fluctuations_answer
from comk_tui.results.plot import Axis, Plot, Series
from comk_tui.results.result import Result, columns
from comk_tui.schema import NonNegative, Whole
from comk_tui.settings import CellSettings, Experiment, Noise
from comk_tui.tasks import Context

_LANGEVIN_CELLS = 256
_SIZES = ("distinct", "time_weighted", "poisson")
_COEFFICIENTS = ("b2", "b1", "b0")


class Settings(CellSettings):
    fit_from: NonNegative = 0.0  # the quadratic is fitted from this count up to the threshold
    fast_max: Annotated[Whole, Field(ge=1)] = 40  # the largest count of any other species


class Plan:
    def __init__(self, experiment: Experiment[Settings]) -> None:
        self.experiment = experiment
        continuation.METHOD.require(experiment)
        experiment.require_counts()
        self.settings = s = experiment.settings
        model = experiment.model
        if s.episodes is None or s.episodes.species not in model.species:
            raise InputError("must name the slow species, and the threshold to stop at", "episodes")
        self.name, top = s.episodes.species, int(s.episodes.enter)
        with located("model"):
            reduced = derive(model, "qssa")
        if reduced.variables != (self.name,):
            raise InputError(f"needs a [reduction] that leaves {self.name} alone at qssa", "model")
        if s.time.burn_in or not model.species[self.name] <= top or top < s.fit_from + 3:
            message = "must lie above the start and fit_from, and the runs can have no burn-in"
            raise InputError(message, "episodes.enter")
        full = System.of_species(model)
        terms = _drift_and_variance(full, self.name)
        others = [n for n in model.species if n != self.name and any(n in t.symbols for t in terms)]
        tops = {self.name: top} | dict.fromkeys(others, s.fast_max)
        if np.prod([t + 1.0 for t in tops.values()]) > limits.BINS:
            raise InputError(f"gives more than the limit of {limits.BINS:,} states", "fast_max")
        self.bins = {n: Bins(min=-0.5, max=t + 0.5, count=t + 1) for n, t in tops.items()}
        states = np.indices([t + 1 for t in tops.values()])
        at_states = replace(full, variables=tuple(tops)).function(terms)(states)
        drift, variance = at_states.reshape(2, top + 1, -1)
        self.estimator = FluctuationSize(drift, variance, s.fit_from)
        self.counts = self.estimator.counts
        self.poisson = reduced.function(_drift_and_variance(reduced, self.name))([self.counts])[1]

        ends_only = s.time.model_copy(update={"sample_every": s.time.end})
        self.tasks = {}
        for runs in [*(10**power for power in range(1, 8) if 10**power < s.cells), s.cells]:
            part = experiment.varied(cells=runs, bins=self.bins, time=ends_only)
            self.tasks[runs] = plan_exact(part, [self.name], paths=0, stop=True)
        few = experiment.varied(cells=min(s.cells, _LANGEVIN_CELLS), bins={})
        self.langevin = {
            level: LangevinModel(few.varied(level=level), Noise(), stop=True)
            for level in ("full", "qssa")
        }

    def result_names(self) -> list[str]:
        switching = names.with_errors("switched", "wait_mean")
        found = switching + names.under("distinct", _COEFFICIENTS)
        found += names.under("time_weighted", names.with_errors(*_COEFFICIENTS))
        for level in self.langevin:
            own = [*switching, *names.with_errors("cells_below_zero"), *names.of_langevin(level)]
            found += names.under(f"langevin.{level}", own)
        return found

    def run(self, context: Context) -> Result:
        result, estimates = self.experiment.new_result(), {}
        for runs, task in self.tasks.items():
            ensemble = simulate(context, result, f"Exact simulation of {runs:,}", task)
            groups = ensemble.histograms(self.bins)
            if ensemble.density(self.bins)[1] > 1e-12:
                raise RunError(f"another species passed {self.settings.fast_max}; raise fast_max")
            groups = groups.reshape(len(groups), *self.estimator.drift.shape)
            estimates[runs] = (
                self.estimator.size(groups.sum(axis=0) > 0),
                self.estimator.size(groups.sum(axis=0)),
            )
        self._report_switching(result, ensemble, "")
        distinct, weighted = estimates[self.settings.cells]
        result.put(
            "distinct", dict(zip(_COEFFICIENTS, self.estimator.quadratic(distinct), strict=True))
        )
        fits = jackknife(lambda times: self.estimator.quadratic(self.estimator.size(times)), groups)
        for key, estimate in zip(_COEFFICIENTS, fits, strict=True):
            result.put(f"time_weighted.{key}", *estimate)
        result.headline += ["wait_mean", "time_weighted.b2"]
        for level, model in self.langevin.items():
            ensemble = model.run(context, result, f"langevin.{level}.", warn=False)
            self._report_switching(result, ensemble, f"langevin.{level}.")
            check_results(context, model, ensemble, wait_key=f"langevin.{level}.wait_mean")
            dipped = np.where(ensemble.tallies.steps_below_zero > 0, 1.0, 0.0)
            result.put(f"langevin.{level}.cells_below_zero", *ratio(dipped, np.ones(len(dipped))))

        sizes = dict(zip(_SIZES, (distinct, weighted, self.poisson), strict=True))
        result.tables["fluctuations"] = columns(sizes, {self.name: self.counts})
        self._report_convergence(result, estimates)
        result.plots += self._plots(result, estimates)
        self._name_units(result)
        return fluctuations_answer(result, self.experiment, self.name)

    def _name_units(self, result: Result) -> None:
        """Σ² adds a variance per time to a squared rate, so it holds in one unit of time only."""
        unit = f"with time in {result.time_unit}" if result.time_unit else ""
        for name in ("fluctuations", "convergence"):
            sizes = (key for key in result.tables[name] if key.startswith(_SIZES))
            result.units[name] = dict.fromkeys(sizes, unit)

    def _report_switching(self, result: Result, ensemble: Ensemble, prefix: str) -> None:
        observed, begun = ensemble.tallies.observed, ensemble.tallies.begun
        result.put(f"{prefix}switched", *ratio(begun, np.ones(len(begun))))
        result.put(f"{prefix}wait_mean", *ratio(observed, begun), time=True)

    def _report_convergence(
        self, result: Result, estimates: dict[int, tuple[Floats, Floats]]
    ) -> None:
        table: dict[str, list[float]] = {"runs": list(estimates)}
        for pair in estimates.values():
            for name, size in zip(("distinct", "time_weighted"), pair, strict=True):
                seen = size[self.estimator.fitted(size)]
                values = [seen.mean() if len(seen) else np.nan, *self.estimator.quadratic(size)]
                for key, value in zip(("mean", *_COEFFICIENTS), values, strict=True):
                    table.setdefault(f"{name}.{key}", []).append(value)
        result.tables["convergence"] = columns(table, {})
        brief = [key for key in table if not key.endswith(("b1", "b0"))]
        result.tables["convergence_summary"] = columns({key: table[key] for key in brief}, {})
        result.shown_tables.append("convergence_summary")

    def _plots(self, result: Result, estimates: dict[int, tuple[Floats, Floats]]) -> list[Plot]:
        distinct, weighted = estimates[self.settings.cells]
        fitted = self.counts[self.counts >= self.settings.fit_from]
        sizes = [
            Series("each distinct state once (the paper)", self.counts, distinct, "dot"),
            Series("weighted by time", self.counts, weighted, "dot"),
            Series("Poisson variance", self.counts, self.poisson),
            *(
                Series(
                    "quadratic fits",
                    fitted,
                    np.polyval(self.estimator.quadratic(size), fitted),
                    "dashed",
                    -1,
                )
                for size in (distinct, weighted)
            ),
        ]
        growth = [
            Series(f"{runs:,} runs", self.counts, pair[0], "dot")
            for runs, pair in estimates.items()
        ]
        x, unit = Axis(result.label(self.name)), result.time_unit
        y = Axis(f"Σ² (with time in {unit})" if unit else "Σ²")
        of_sizes = (
            f"Σ² at each count of {self.name}: the variance that its own reactions give, plus that "
            "of its drift over the states of the other species. What lies above the Poisson "
            "variance is lost when those species are eliminated."
        )
        of_growth = (
            "Σ² with each distinct state counted once, from more and more runs. A rare state "
            "counts in full once it is seen, so this estimate need not settle."
        )
        title = f"The size of fluctuations, from {self.settings.cells:,} runs"
        grows = "The paper's estimator grows with the number of runs"
        return [
            Plot("fluctuations", title, x, y, sizes, caption=of_sizes),
            Plot("growth", grows, x, y, growth, caption=of_growth),
        ]


def _drift_and_variance(system: System, name: str) -> list[Expr]:
    row = system.variables.index(name)
    return [system.drift[row], noise.poisson(system).variances(len(system.variables))[row]]
