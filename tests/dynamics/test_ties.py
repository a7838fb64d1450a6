"""Events of equal priority."""

from pathlib import Path

import pytest

from comk_tui.model.library import load_model, save_model
from comk_tui.runner.job import load_job
from tests.methods.ssa.forcing import algorithm  # noqa: F401
from tests.support import chi_square, network, run

pytestmark = pytest.mark.usefixtures("algorithm")
KEYS = {"cells": 1500, "trajectories": 1500, "time": {"end": 2, "sample_every": 2}}


def last_words(model):
    return run("ssa", model, **KEYS).tables["trajectory"]["X"][1::2]


def rivals(priorities, **tables):
    events = [{"at": 1, "priority": p, "set": {"X": n}} for n, p in enumerate(priorities)]
    return network([("X ->", 0)], {"X": 9}, events=events, **tables)


def test_each_tied_event_is_as_likely_to_go_last():
    words = last_words(rivals([1, 2, 1, 1], event_ties="random"))
    assert 1 not in words
    assert chi_square(words, [1 / 3, 0, 1 / 3, 1 / 3]) > 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("ties", "outcomes"), [("first", {1}), ("random", {0, 1})])
def test_export_keeps_the_rule_for_ties(ties, outcomes):
    model = rivals([3, 3], event_ties=ties)
    save_model(model, Path("m.xml"))
    assert set(last_words(model)) == set(last_words(load_model("m.xml"))) == outcomes


@pytest.mark.parametrize(
    ("second", "matters"),
    [
        ("at time > t, priority = 1: X = 2", True),
        ("at time >= 1, priority = 1, fromTrigger = false: Y = X", True),
        ("at time >= 2, priority = 1: X = 2", False),
        ("at time >= 1, priority = 2*t: X = 2", False),
        ("at time >= 1, priority = 1: Y = X", False),
    ],
)
def test_the_rate_equations_warn_of_a_tie_that_matters(second, matters):
    first = "X => Y; X; X = 0; Y = 0; t = 1; at time >= 1, priority = 1: X = 1"
    Path("m.ant").write_text(f"{first}\n{second}")
    for kind, warns in (("ode", matters), ("ssa", False)):
        job = load_job(None, {"kind": kind, "model": "m.ant", "time": {"end": 3}})
        assert ["draw lots" in warning for warning in job.warnings] == [True] * warns
