"""A reduced level against a short exact simulation. The oracle is the master equation."""

import re

import pytest

from comk_tui.model.toml_reader import parse_model
from tests.crosscheck.master_equation import MasterEquation
from tests.crosscheck.networks import Network, Parameter, Reaction
from tests.support import network, run

MISSES = "misses what a short exact simulation"
EPISODES = {"species": "P", "enter": 25, "reset": 20}
TIME = {"burn_in": 20, "end": 300}


def buffered(bound):
    """P is Poisson with mean 20, whatever share of it binds and is released at great speed."""
    reactions = [({}, {"P": 1}, "v"), ({"P": 1}, {}, "1")]
    reactions += [({"P": 1}, {"B": 1}, "on"), ({"B": 1}, {"P": 1}, "100")]
    parameters = {"v": Parameter(20, 1), "on": Parameter(100 * bound, 0)}
    reactions = [Reaction(*reaction) for reaction in reactions]
    return Network((), reactions, parameters, {"P": 20, "B": 0}, {"P": 60, "B": 24}, ["B"])


def reduced(kind, net, **keys):
    keys = {"level": "qssa", "noise": {"form": "poisson"}, "time": TIME} | keys
    return run(kind, parse_model(net.toml()), reduction=net.reduction, **keys)


def quoted(result, key):
    (warning,) = [warning for warning in result.warnings if MISSES in warning]
    return float(re.search(rf"{key} = ([\d.]+) for", warning)[1])


@pytest.mark.parametrize(
    ("kind", "wait"), [("ssa", "wait_mean"), ("fokker_planck", "wait_from_reset")]
)
def test_fast_binding_leaves_the_density_alone_but_shortens_the_waits(kind, wait):
    net = buffered(0.15)
    exact = MasterEquation(net, 5000)
    result = reduced(kind, net, episodes=EPISODES, initiation={"start": "initial"}, cells=512)
    truth = exact.episodes("P", 25, 20)["wait_mean"]
    assert result.values["sd"]["P"] == pytest.approx(20**0.5, rel=0.03)
    assert result.values[wait] > 1.5 * truth
    assert quoted(result, wait) == pytest.approx(truth, rel=0.08)
    first = exact.first_passage("P", 25)
    assert quoted(result, "initiation.mean") == pytest.approx(first, rel=0.08)


@pytest.mark.parametrize("kind", ["ssa", "fokker_planck"])
def test_a_level_that_is_right_gets_no_warning(kind):
    assert reduced(kind, buffered(1e-4), episodes=EPISODES).warnings == []
    assert reduced(kind, buffered(0.15)).warnings == []


def test_a_short_run_is_compared_over_its_own_window():
    keys = {"time": {"end": 1}, "initial": {"P": 0}, "cells": 512}
    assert reduced("ssa", buffered(1e-4), **keys).warnings == []


def test_episodes_that_are_too_rare_to_see_are_not_judged():
    result = reduced("fokker_planck", buffered(0.15), episodes=EPISODES | {"enter": 50})
    assert not any(MISSES in warning for warning in result.warnings)


def test_a_network_that_is_far_busier_than_at_rest_is_given_up():
    """Far from rest, P and B exchange 1e12 times a lifetime, and the full network would hang."""
    reactions = [("-> P", 20), ("P ->", 1), ("B -> P", "=B*(1e4 + 1e12*(P > 28))")]
    reactions += [("P -> B", "=P*(1e4 + 1e12*(P > 28))/1000")]
    model = network(reactions, {"P": 20, "B": 0}, reduction={"fast": ["B"], "keep": ["P"]})
    result = run("ssa", model, level="qssa", noise={"form": "poisson"}, time=TIME)
    assert result.values["mean"]["P"] == pytest.approx(20, rel=0.02)
    assert result.warnings == []
