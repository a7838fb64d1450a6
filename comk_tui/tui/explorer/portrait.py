"""The explorer's computation: a phase plane, in the calling thread."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from comk_tui.model.network import Model
from comk_tui.results.plot import Plot
from comk_tui.results.result import Result
from comk_tui.results.wording import format_value
from comk_tui.runner.resolving import run_inline
from comk_tui.units import readable_unit

_RELAXATIONS = 20  # the default length of a trajectory, in the slowest time scale at a fixed point


@dataclass(frozen=True)
class Portrait:
    plot: Plot
    facts: list[str]
    end: float


def _phase_plane(model: Model, **keys: Any) -> Result:
    return run_inline({"kind": "phase_plane", "model": model.name, "resolution": 160} | keys, model)


def natural_length(model: Model, level: str) -> float:
    table = _phase_plane(model, level=level, time={"end": 1}, curves=[]).tables["fixed_points"]
    rates = np.abs([column for name, column in table.items() if name.endswith("-real")])
    if not (rates > 0).any():
        return 100.0
    length = _RELAXATIONS / rates[rates > 0].min()
    factor = readable_unit(length, model.time_unit)[1]
    return float(f"{length * factor:.1g}") / factor


def portrait(model: Model, level: str, parameters: dict[str, float], end: float | None) -> Portrait:
    end = end or natural_length(model, level)
    result = _phase_plane(model, level=level, parameters=parameters, time={"end": end})
    facts = []
    if model.episodes:
        values = result.values["ode"][level]
        duration = format_value(values["duration"], None, model.time_unit)
        count = values["episodes"]
        facts.append(f"Duration: {duration}" + f", in the first of {count} episodes" * (count > 1))
    for point in result.values["fixed_points"]:
        place = ", ".join(f"{name} {value:.4g}" for name, value in list(point["at"].items())[:2])
        facts.append(f"{point['type'].capitalize()}: {place}")
    title = f"{model.name} at level {level}, for {format_value(end, None, model.time_unit)}"
    return Portrait(replace(result.plots[0], title=title), [*facts, *result.warnings], end)
