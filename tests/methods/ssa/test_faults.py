"""What is no fault, and where `max_count` stops a run."""

import re

import pytest

from comk_tui.errors import InputError, RunError
from tests.support import network, plan, run

pytestmark = pytest.mark.usefixtures("algorithm")


@pytest.mark.parametrize("law", ["S*I/(S + I)", "S*I/(S + I + K)"])
def test_a_reaction_without_its_reactants_may_be_zero_by_zero(law):
    reactions = [("S + I -> 2 I", f"={law}"), ("I ->", 1), ("S ->", 1)]
    model = network(reactions, {"S": 9, "I": 3}, {"K": 0})
    result = run("ssa", model, time={"end": 100, "burn_in": 50})
    assert result.values["mean"]["S"] == result.values["mean"]["I"] == 0


def test_zero_by_zero_with_the_reactants_there_is_a_fault():
    model = network([("S ->", "=S*I/I")], {"S": 3, "I": 0})
    with pytest.raises(RunError, match="is nan"):
        run("ssa", model, time={"end": 1})


def test_max_count_stops_at_the_step_that_passes_it():
    model = network([("-> X", 100)], {"X": 0, "B": 1000})
    keys = {"cells": 1, "max_count": 50}
    with pytest.raises(RunError, match="X passed 50 at time") as stop:
        run("ssa", model, time={"end": 3}, **keys)
    moment = float(re.search(r"at time ([\d.]+)", str(stop.value))[1])
    before = run("ssa", model, time={"end": moment * 0.99999}, **keys)
    after = run("ssa", model, time={"end": moment * 1.00001}, cells=1)
    assert [result.tables["trajectory"]["X"][-1] for result in (before, after)] == [50, 51]


def test_max_count_sees_an_event_and_the_start():
    model = network([("X ->", 100)], {"X": 5}, events=[{"at": 2, "set": {"X": 51}}])
    with pytest.raises(RunError, match="X passed 50 at time 2;"):
        run("ssa", model, time={"end": 3}, max_count=50)
    with pytest.raises(InputError, match="max_count: is below the 5 molecules of X"):
        plan("ssa", model, time={"end": 3}, max_count=4)


def test_the_default_max_count_stops_an_explosion():
    with pytest.raises(RunError, match=r"X passed 1e\+08, and is \S+ at time"):
        run("ssa", network([("X -> 10000 X", 1)], {"X": 1}), time={"end": 1e3})
