"""Which laws are split into two directions, what the user is told, and how to choose."""

import json
from pathlib import Path

import numpy as np
import pytest

from comk_tui.cli.checking import check
from comk_tui.cli.models import describe
from comk_tui.errors import InputError
from comk_tui.model.evaluation import evaluate
from comk_tui.model.library import load_model, save_model
from comk_tui.model.parser import parse_expression
from comk_tui.model.toml_reader import parse_model
from comk_tui.runner.job import load_job
from comk_tui.runner.model_notes import model_notes, model_warnings
from tests.support import run

VALUES = "species A = 3, B = 2, R = 1; k = 2; g = 0.5; K = 7; N = 9"
DECAY = "B => ; g*B"


def from_antimony(text):
    Path("m.ant").write_text(f"{text}\n{VALUES}")
    return load_model("m.ant")


@pytest.mark.parametrize(
    ("text", "forward", "backward", "ambiguous"),
    [
        ("A -> B; k*A - g*B", "k*A", "g*B", False),
        ("A => B; k*A - g*B", "k*A", "g*B", True),
        ("A -> B; -2*(B^g - A)", "2*A", "2*B^g", False),
        ("A -> B; k*A*(1 - B/(A*K))/(K + A)", "k*A/(K + A)", "k*B/K/(K + A)", False),
        ("A -> B; k*A*(N - B) - g*B", "k*A*(N - B)", "g*B", False),
        ("A -> B; (k*A - g*B)*(1 - R/N)", "k*A*(1 - R/N)", "g*B*(1 - R/N)", False),
        ("A -> B; k*A - g/(1 + K/B)", "k*A", "g*B/(B + K)", False),
        ("A -> B; piecewise(A - B, R > 0, 0)", "A*(R > 0)", "B*(R > 0)", False),
        ("A -> $B; (A - B)/(1 + A + B)", "A/(1 + A + B)", "B/(1 + A + B)", False),
        (f"$A -> B; k*(A - B); {DECAY}", "k*A", "k*B", False),
        ("2 B -> 3 B; k*B*(B - 1) - g*B*(B - 1)*(B - 2)", "k*B*(B-1)", "g*B*(B-1)*(B-2)", False),
        (f"-> B; k - g*B; {DECAY}", "k", "g*B", False),
        ("-> B; k*(1 - B) - g*B", "k*(1 - B)", "g*B", False),
        ("-> B; k*(1 - B/(K + B)) - B", "k*K/(K + B)", "B", False),
        ("A -> ; g*A - k", "g*A", "k", False),
        ("-> B; k*(N - B)", "k*N", "k*B", True),
    ],
)
def test_a_net_rate_is_split(text, forward, backward, ambiguous):
    model = from_antimony(text)
    assert len(model_notes(model)) == 1
    assert len(model_warnings(model)) == ambiguous
    first, second = model.reactions[:2]
    assert (second.reactants, second.products) == (first.products, first.reactants)
    for state in ({}, {"A": 0}, {"B": 5, "R": 0}):
        values = model.parameters | model.species | state
        expected = evaluate([parse_expression(e, values) for e in (forward, backward)], values)
        assert evaluate([first.law, second.law], values) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "ambiguous"),
    [
        ("-> B; k*(1 - B/(K + B))", False),
        ("-> B; k - g*B^2/(K + B^2)", False),
        ("-> B; k*(1 - R)", False),
        ("-> B; k*exp(-B)", False),
        ("A -> B; k*A*(1 - B/N)", False),
        ("$A -> B; k*A*(N - B)", False),
        ("2 A -> A; k*A*(A - 1)", False),
        ("2 B -> 3 B; k*B*(B - 1)", False),
        (f"=> B; k*(N - B); {DECAY}", False),
        (f"-> B; k*(N - B); {DECAY}", True),
        (f"-> B; k*N - k*B; {DECAY}", True),
        (f"-> B; k*(N - 2*B); {DECAY}", True),
        (f"B -> 2 B; k*B*(1 - B/N); {DECAY}", True),
        ("=> B; k - g*B", True),
    ],
)
def test_one_rate_is_left_whole(text, ambiguous):
    model = from_antimony(text)
    assert len(model.reactions) == text.count(">")
    assert not any(reaction.continuous for reaction in model.reactions)
    assert (model_notes(model), len(model_warnings(model))) == ([], ambiguous)


def test_a_backward_rate_that_is_switched_off_in_the_file_can_be_switched_on():
    assert len(from_antimony("-> B; k - off*B; off = 0").reactions) == 2


def test_a_telegraph_gene_has_its_exact_noise_in_every_format():
    """The variance of M is r p + r² p (1 − p)/(1 + a + b), where p = a/(a + b) is G's mean."""
    Path("m.ant").write_text("-> G; (1 - G)/2; G -> ; G/2; -> M; 20*G; M -> ; M; G = 0; M = 0")
    model = load_model("m.ant")
    save_model(model, Path("m.toml"))
    save_model(model, Path("m.xml"))
    for file in ("m.ant", "m.toml", "m.xml"):
        sd = run("ssa", load_model(file), time={"end": 300, "burn_in": 20}).values["sd"]
        assert [sd["G"], sd["M"]] == pytest.approx([0.5, np.sqrt(60)], rel=0.02)


def test_reversible_in_a_model_file_is_the_authors_word():
    text = """
        reactions = [
          { equation = "-> X", propensity = "5 - X", reversible = true },
          { equation = "X ->", rate = 1 },
        ]
        species = { X = 0 }"""
    for key, count, warnings in (
        ("reversible = true", 3, 1),
        ("split = true", 3, 0),
        ("split = false", 2, 0),
    ):
        model = parse_model(text.replace("reversible = true", key))
        assert (len(model.reactions), len(model_warnings(model))) == (count, warnings)


def job(kind="ssa", **keys):
    return load_job(None, {"kind": kind, "model": "m.ant", "time": {"end": 1}} | keys)


def test_an_experiment_chooses_the_reading_and_its_run_keeps_that():
    from_antimony(f"on: -> B; k*(N - B); {DECAY}")
    assert 'net_rates.split = ["on"]' in job().warnings[0]
    for key, count in (("split", 3), ("whole", 2)):
        chosen = job(net_rates={key: "on"})
        for name, text in chosen.files.items():
            Path(name).write_text(text)
        for loaded in (chosen, load_job(Path("experiment.toml"))):
            assert (len(loaded.experiment.model.reactions), loaded.warnings) == (count, [])
            assert len(loaded.notes) == (key == "split")


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"split": "onn"}, "net_rates.split: unknown reaction 'onn'; did you mean 'on'"),
        ({"split": "on", "whole": "on"}, "in both"),
        ({"split": "off"}, "net_rates.split: reaction 'off' .* cannot be split"),
    ],
)
def test_a_bad_choice_is_refused(choice, message):
    from_antimony(f"on: -> B; k*(N - B); off: {DECAY}")
    with pytest.raises(InputError, match=message):
        job(net_rates=choice)


def test_a_reading_matters_only_to_noise_that_comes_from_reactions():
    from_antimony("A => B; A - B")
    given = {"sigma": {"A": 1}}
    assert job().warnings
    assert job("langevin").warnings
    assert job("ode").warnings == job("langevin", noise=given).warnings == []


def test_the_commands_list_splits_and_warn_of_dropped_constraints(capsys):
    from_antimony("swap: A -> B; A - B; constraint low: A < 4")
    describe("m.ant", "full", None, json=True)
    check(["m.ant"], [], json=True)
    shown = capsys.readouterr()
    for content in map(json.loads, shown.out.splitlines()):
        assert "reaction 'swap' (A -> B) is split" in content["notes"][0]
        assert content["warnings"] == job("ode").warnings
    assert shown.err.count("the constraint A < 4 is dropped") == 2
