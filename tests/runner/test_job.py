import re
import tomllib
from pathlib import Path

import pytest

from comk_tui import limits
from comk_tui.errors import InputError
from comk_tui.runner.job import load_job
from comk_tui.runner.overrides import parse_override
from tests.support import ROOT

CLEAN = """\
kind = "ssa"
model = "comk"
seed = 1
cells = 1000
[parameters]
k1 = 2e-4
[time]
end = 36000
"""


def load(text=CLEAN, *overrides):
    Path("run.toml").write_text(text)
    return load_job(Path("run.toml"), dict(map(parse_override, overrides)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1000", "1e3"),
        ("1000", '"1000"'),
        ("2e-4", '" 0.0002 "'),
        ("36000", '"10h"'),
        ("36000", '"10 Hours"'),
        ("36000", '"600 min"'),
        ('kind = "ssa"', 'Kind = "SSA"'),
        ('"comk"', '"ComK"'),
        ("[time]\nend", "[TIME]\nEnd"),
    ],
)
def test_other_spellings_are_the_same_experiment(old, new):
    assert load(CLEAN.replace(old, new)).files == load().files


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("k1 =", "k41 =", "parameters.k41: unknown parameter 'k41'; did you mean 'k14'?"),
        ("k1 =", "K =", "parameters.K: K is a species; set it under [initial]"),
        ("cells", "cels", "cels: unknown key 'cels'; did you mean 'cells'?"),
        ("cells", "k2", "did you mean 'parameters.k2'?"),
        ("end =", "ends =", "time.ends: unknown key 'ends'; did you mean 'end'?"),
        ("end = 36000", "", "time.end: is missing"),
        ('"ssa"', '"sssa"', "kind: unknown kind 'sssa'; did you mean 'ssa'?"),
        ('"comk"', '"comq"', "model: unknown model 'comq'; did you mean 'comk'?"),
        ('"comk"', '"gone.toml"', "model: there is no file gone.toml"),
        ("1000", "0", "cells: must be greater than or equal to 1, not 0"),
        ("1000", "2.5", "cells: expected a whole number"),
        ("1000", "true", "cells: expected a number"),
        ("1000", "1e12", "cells: must be less than or equal to 10000000"),
        ("seed = 1", "seed = -1", "seed: must be greater"),
        ("seed = 1", "Seed = 1\nseed = 2", "seed: is given twice"),
        ("2e-4", '"0,0002"', "parameters.k1: '0,0002' has a comma"),
        ("36000", "10 h", 'a value with a unit needs quotes, as "10 h"'),
        ("36000", '"1 h"\nburn_in = "2 h"', "time.burn_in: must be less than time.end"),
        ("36000", "36000\nsample_every = 1e-9", "time.sample_every: gives more than the limit"),
        ("seed = 1", 'observe = ["k"]', "observe: unknown species 'k'; did you mean 'K'?"),
        ("seed = 1", 'level = "manifold-99"', "level: the manifold's order must be 1 to 10"),
        ("seed = 1", "episodes = { enter = 100 }", "episodes.reset: must not exceed enter"),
        ("seed = 1", "episodes = { species = 'S' }", "episodes.enter: is missing"),
        ("seed = 1", "bins = { K.count = 1e4, S.count = 1e4 }", "bins: 100,000,000 bins are over"),
        ("seed = 1", "expect = { x = { value = 1 } }", "expect.x: value and a tolerance"),
        ("seed = 1", "sweep = { cells = 5 }", "sweep.cells: must be a list"),
        ("seed = 1", "sweep = { cells = [5, -5] }", "(in the sweep, at cells = -5)"),
        ("seed = 1", "sweep.seed = { min = 1, max = 1e6, count = 1e6 }", "limit of 10,000 points"),
        ("seed = 1", "sweep.noise.form = ['linear']", 'not made of reactions; use kind "langevin"'),
        ("seed = 1", "sweep.solver.rtol = [1e-6]", "kind ssa does not use this key"),
        ("seed = 1", "cluster = { type = 'slurm', queue = 'a; rm x' }", "cluster.queue: must look"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_mend(old, new, message):
    with pytest.raises(InputError) as error:
        load(CLEAN.replace(old, new))
    assert str(error.value).startswith("run.toml: ")
    assert message in str(error.value)


def test_set_reaches_any_key_and_keeps_the_other_defaults():
    job = load(CLEAN, "time.end=2 h", "Parameters.k2=0.1", "bins.K.count=6", "episodes.enter=5e3")
    settings = job.experiment.settings
    assert settings.time.end == 7200
    assert settings.parameters == {"k1": 2e-4, "k2": 0.1}
    assert {name: (b.count, b.scale) for name, b in settings.bins.items()} == {
        "K": (6, "log"),
        "S": (45, "log"),
    }
    assert (settings.episodes.enter, settings.episodes.reset) == (5e3, 200)


def test_a_bad_set_is_blamed_on_set():
    with pytest.raises(InputError, match=r"run.toml, with --set: parameters.k41"):
        load(CLEAN, "parameters.k41=1")
    with pytest.raises(InputError, match="must be key=value"):
        load(CLEAN, "cells")


def test_keys_of_another_kind_get_a_warning():
    assert load(CLEAN, "kind=ode").warnings == ["kind ode does not use cells"]


def test_a_missing_seed_is_drawn_and_recorded():
    text = CLEAN.replace("seed = 1", "")
    seeds = {tomllib.loads(load(text).files["experiment.toml"])["seed"] for _ in range(2)}
    assert len(seeds) == 2


@pytest.mark.parametrize(
    "overrides",
    [(), ("episodes=false", "bins=false"), ("sweep.time.end=['1 h', 60]", "expect.mean.K={min=1}")],
)
def test_the_stored_experiment_resolves_to_itself(overrides):
    job = load(CLEAN, *overrides)
    for name, text in job.files.items():
        Path(name).write_text(text)
    assert load_job(Path("experiment.toml")).files == job.files


def test_the_docs_state_every_limit():
    page = (ROOT / "docs" / "limits.md").read_text()
    for name, value in vars(limits).items():
        if name.isupper():
            assert re.search(rf"\| {value:,} ", page), name
