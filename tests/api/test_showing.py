"""What a notebook and a terminal show, and the manual's examples."""

import re

import pytest

import comk_tui
from tests.support import ROOT


def test_a_model_shows_its_reactions_and_values(gene):
    lines = [line.split() for line in repr(gene).splitlines()]
    assert repr(gene).startswith("Model gene: 1 species, 2 reactions")
    assert ["X", "->", "g*X"] in lines
    assert ["k", "10"] in lines
    assert ">X -&gt;</td>" in gene._repr_html_()


def test_a_large_model_is_abridged_and_its_text_is_not_markup():
    reactions = [{"equation": f"X{i} ->", "rate": 1} for i in range(30)]
    model = comk_tui.build_model(reactions, {f"X{i}": 1 for i in range(30)}, name="<b>")
    assert "and 6 more" in repr(model)
    assert "<b>" not in model._repr_html_()


def test_equations_show_as_text_and_as_latex(gene):
    equations = gene.reduce("full")
    assert "dX/dt = -X*g + k" in repr(equations)
    assert equations._repr_latex_() == f"$${equations.latex()}$$"


def test_a_run_shows_its_answer_its_verdicts_and_its_warnings(gene):
    keys = {"kind": "ode", "time": {"end": 1}, "cells": 2, "expect": {"final.X": {"min": 11}}}
    with pytest.warns(UserWarning, match="does not use cells"):
        run = comk_tui.run(model=gene, save=False, **keys)
    for shown in (repr(run), run._repr_html_()):
        for part in (run.answer.text, "MISSED", "does not use cells", "trajectory"):
            assert part in shown
    assert run.figure()._repr_png_().startswith(b"\x89PNG")


def test_a_run_that_was_stored_without_an_answer_shows_its_values():
    summary = min((ROOT / "tests/released/runs").glob("*ode*/summary.json"))
    run = comk_tui.open_run(summary.parent)
    assert run.answer is None
    assert "final." in repr(run)


def test_the_manuals_examples_print_what_they_say(capsys):
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    printed = capsys.readouterr().out.splitlines()
    for line in ("{'P': -P*decay + 10*make}", "[100, 200, 400]", "2.0 20.0"):
        assert line in printed
        assert f"# {line}" in page
    for shown in ("model", "equations", "run"):
        for name in dir(names[shown]):
            assert name.startswith("_") or re.search(rf"`{name}[`(]", page), name
