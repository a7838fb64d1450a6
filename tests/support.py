"""Small models, and ways to run experiments, that many tests share."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import tomli_w
from scipy import stats

from comk_tui.kinds import load_kind
from comk_tui.model.library import load_model
from comk_tui.model.toml_reader import parse_model
from comk_tui.runner.context import InlineContext
from comk_tui.runner.resolving import resolve

ROOT = Path(__file__).parent.parent
SUITES = Path(os.environ.get("COMK_SUITES", ROOT.parent / "shared" / "suites"))
HOUR = 3600.0
COMK = [sys.executable, "-m", "comk_tui"]


def model_text(reactions, species, parameters=None, **tables):
    """A reaction is (equation, rate), or (equation, "=propensity")."""
    entries = [
        {"equation": equation, "propensity": law[1:]}
        if str(law).startswith("=")
        else {"equation": equation, "rate": law}
        for equation, law in reactions
    ]
    document = {"reactions": entries, "species": species, "parameters": parameters or {}}
    return tomli_w.dumps(document | tables)


def network(*args, **tables):
    return parse_model(model_text(*args, **tables))


BIRTH_DEATH = [("-> X", "k"), ("X ->", "g")], {"X": 0}, {"k": 10, "g": 1}
DIMERISATION = [("2 P -> D", "kf"), ("D -> 2 P", "kb")], {"P": 20, "D": 0}, {"kf": 0.05, "kb": 1}


def birth_death(**tables):
    return network(*BIRTH_DEATH, **tables)


def michaelis_menten(enzyme=1.0):
    return network(
        [("E + S -> C", "k1"), ("C -> E + S", "km1"), ("C -> E + P", "k2")],
        {"E": enzyme, "S": 10, "C": 0, "P": 0},
        {"k1": 1, "km1": 1, "k2": 0.5},
        reduction={"slaved": ["C"], "keep": ["S"]},
    )


def plan(kind, model, **keys):
    model = load_model(model) if isinstance(model, str) else model
    experiment, unused = resolve({"kind": kind, "model": "given", "seed": 1} | keys, model)
    assert not unused
    return load_kind(kind).Plan(experiment)


def run(kind, model, context=None, **keys):
    """The result of an experiment, computed in this thread and without a run folder."""
    context = context or InlineContext()
    result = plan(kind, model, **keys).run(context)
    result.warnings = context.warnings
    return result


def unit_bins(top):
    """One bin for each count from 0 to `top`."""
    return {"min": -0.5, "max": top + 0.5, "count": top + 1}


def z_score(result, key, exact):
    values = result.flat()
    return abs(values[key] - exact) / values[f"{key}_se"]


def chi_square(samples, probabilities):
    """The p-value of whole-number samples, with the rare values pooled."""
    expected = np.asarray(probabilities) * len(samples)
    counts = np.bincount(samples.astype(int), minlength=len(expected))[: len(expected)]
    common = expected >= 5
    rest = len(samples) - counts[common].sum(), len(samples) - expected[common].sum()
    terms = (counts[common] - expected[common]) ** 2 / expected[common]
    return stats.chi2.sf(terms.sum() + (rest[0] - rest[1]) ** 2 / max(rest[1], 1), common.sum())


def fitted_order(steps, errors):
    return np.polyfit(np.log(steps), np.log(np.abs(errors)), 1)[0]


def comk(*arguments, code=0, env=None, **options):
    """Run the real command, and check its exit code."""
    done = subprocess.run(
        [*COMK, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        timeout=600,
        **options,
    )
    assert done.returncode == code, done.stderr + done.stdout
    assert "Traceback" not in done.stderr
    return done


def comk_json(*arguments, **options):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(comk(*arguments, "--json", **options).stdout, parse_constant=refuse)


def write_experiment(path, model=None, **keys):
    """`model` is the name of a built-in one, or the arguments of `model_text`."""
    path = Path(path)
    if not isinstance(model, str):
        path.with_name("model.toml").write_text(model_text(*(model or BIRTH_DEATH)))
        model = "model.toml"
    path.write_text(tomli_w.dumps({"model": model, "seed": 1} | keys))
    return path


def stored_bits(folder):
    """All the numbers of a finished run."""
    results = json.loads((Path(folder) / "summary.json").read_text())["results"]
    return results, {path.name: path.read_bytes() for path in Path(folder).glob("tables/*.npz")}


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value
