"""A user's script, written against the release. It uses all that docs/python.md described."""

import math
import warnings
from pathlib import Path

import sympy

from comk_tui import (
    ComkError,
    Equations,
    InputError,
    Model,
    Run,
    RunError,
    __version__,
    build_model,
    load_model,
    open_run,
    run,
)

assert __version__.split(".")[0].isdigit()

model = build_model(
    reactions=[
        {"equation": "-> R", "rate": "make"},
        {"equation": "R -> R + P", "rate": 4},
        {"equation": "R ->", "rate": 2},
        {"equation": "P ->", "propensity": "decay*P"},
    ],
    species={"R": 2, "P": 40},
    parameters={"make": 4, "decay": 0.2},
    name="gene",
    time_unit="min",
    reduction={"fast": ["R"], "keep": ["P"]},
)
assert isinstance(model, Model)
assert (model.name, model.time_unit) == ("gene", "min")
assert (model.species, model.parameters) == ({"R": 2, "P": 40}, {"make": 4, "decay": 0.2})
assert model.reactions == ["-> R", "R -> R + P", "R ->", "P ->"]
pairs = build_model([{"equation": "2 P -> D", "rate": 1}], {"P": 10, "D": 0})
assert pairs.conservation_laws == [{"P": 1, "D": 2}]
model.save(path="saved.toml")
assert load_model(source=Path("saved.toml")).parameters == model.parameters

equations = model.reduce(level="qssa")
make, decay, protein = sympy.symbols("make decay P")
assert isinstance(equations, Equations)
assert (equations.level, list(equations.rates)) == ("qssa", ["P"])
assert equations.constants == {"make": 4, "decay": 0.2}
assert float(equations.definitions["R"].subs(equations.constants)) == 2
assert sympy.simplify(equations.expanded()["P"] - (2 * make - decay * protein)) == 0
assert r"\frac{d P}{dt}" in equations.latex()

times = {"end": 220, "burn_in": 20, "sample_every": "10 min"}
cells = run(kind="ssa", model=model, out="cells", workers=1, seed=1, cells=64, time=times)
assert isinstance(cells, Run)
assert (cells.path, cells.settings["cells"], cells.passed) == (Path("cells"), 64, True)
assert abs(cells.results["mean"]["P"] - 40) < 4 * cells.results["mean"]["P_se"] < 2
assert cells.tables["moments"]["time"][-1] == 220
paths, axes = cells.array(table="trajectory", column="P")
assert (paths.shape, list(axes)) == ((4, 23), ["cell", "time"])
assert "means" in cells.plots
assert cells.figure(name="means").axes
assert open_run(path=cells.path).results == cells.results

Path("decay.toml").write_text('kind = "ode"\nmodel = "saved.toml"\ntime.end = 5\ntrajectories = 1')
with warnings.catch_warnings(record=True) as issued:
    warnings.simplefilter("always")
    curve = run(
        experiment="decay.toml",
        parameters={"make": 0},
        initial={"R": 0},
        expect={"final.P": {"min": 40}},
    )
assert math.isclose(curve.results["final"]["P"], 40 / math.e, rel_tol=1e-6)
assert not curve.passed
assert "does not use trajectories" in curve.warnings[0]
assert curve.warnings[0] in [str(warning.message) for warning in issued]

errors = []
for keys in ({"cells": -1}, {"max_count": 45, "parameters": {"make": 400}}):
    try:
        run(kind="ssa", model=model, time=times, **keys)
    except ComkError as error:
        errors.append(error)
assert isinstance(errors[0], InputError)
assert isinstance(errors[1], RunError)
