"""The two pages that follow the chosen model."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

from comk_tui.model.library import described_models, local_models
from comk_tui.tui.explorer.portrait import portrait
from comk_tui.tui.model.parts import ReaderProcess
from comk_tui.tui.model.sheet import Paragraph, wrapped
from tests.support import BIRTH_DEATH, birth_death, model_text, network, write_experiment
from tests.tui.driver import drive, driven

ENZYME = model_text(
    [("E + S -> C", "k1"), ("C -> E + S", "km1"), ("C -> E + P", "k2")],
    {"E": 1, "S": 10, "C": 0, "P": 0},
    {"k1": 1, "km1": 1, "k2": 0.5},
    reduction={"fast": ["C"], "keep": ["S"]},
)


def chain(length):
    names = [f"X{n}" for n in range(length)]
    steps = [(f"{a} -> {b}", "g") for a, b in zip(["", *names], [*names, ""], strict=True)]
    return steps, dict.fromkeys(names, 0), {"g": 1}


async def go_to(user, title):
    await user.press(re.search(rf"(\d) {title}", user.screen)[1])


def test_the_folders_own_models_come_first():
    write_experiment("experiment.toml", kind="ode")
    Path("models").mkdir()
    Path("models/cell.xml").write_text('<?xml version="1.0"?>\n<sbml level="3"/>')
    Path("loop.ant").write_text("-> X; 1")
    Path("broken.toml").write_text("reactions = [")
    Path("other.xml").write_text("<notes/>")
    Path("folder.toml").mkdir()
    assert local_models() == ["broken.toml", "loop.ant", "model.toml", "models/cell.xml"]
    assert list(described_models())[:5] == [*local_models(), "comk"]


@driven
async def test_the_model_page_shows_each_part_and_reads_a_mended_file_again(user):
    Path("mine.toml").write_text(ENZYME.replace('"k2"', '"k3"'))
    await go_to(user, "Model")
    await user.sees("mine.toml", "k3", "Mend the file")
    await user.press("1")
    Path("mine.toml").write_text(ENZYME)
    await go_to(user, "Model")
    await user.sees("k1*E*S", "E + C = 1")
    await user.press("right")
    await user.sees("Species at the start", "km1")
    await user.press("l")
    await user.sees("dP/dt = k2*C")
    await user.press("l")
    await user.sees("Quasi-steady-state", "C = k1*total(E + C)*S/(k1*S + km1 + k2)")
    await user.press("right")
    await user.sees("Relaxation times")


def test_a_level_that_cannot_be_derived_spoils_no_other_part():
    Path("m.toml").write_text(model_text(*chain(2), reduction={"keep": ["X0"]}))
    parts = list(ReaderProcess("m.toml").parts())
    assert [part["part"] for part in parts if "error" in part] == ["qssa"]
    assert "sections" in parts[-1]


@driven
async def test_a_model_that_takes_for_ever_gives_way_to_the_next(user):
    os.mkfifo("endless.toml")  # reading it never returns
    await go_to(user, "Model")
    for reference, shown in (("endless.toml", "Reading the model"), ("missing", "unknown model")):
        await user.press("m")
        await user.sees("Choose a model")
        await user.replace(reference)
        await user.press("enter")
        await user.sees(reference, shown)
    await user.rests()


def test_a_long_name_leaves_the_numbers_in_their_columns():
    rows = [("A", "1 s", "2 s", "3 s"), ("a_very_long_name", "4 min", "5 s", "6 s")]
    lines = [line for line, _ in wrapped([Paragraph("", rows)], 20)]
    assert lines == ["", "A    1 s    2 s  3 s", rows[1][0], "     4 min  5 s  6 s"]


@pytest.mark.parametrize("width", [12, 40, 200])
def test_wrapping_loses_nothing(width):
    rows = [
        ("a_long_label", "A + B -> C", "k*" * 40 + "A - total(A + B)/" + "x" * 50),
        ("2", "", ""),
    ]
    lines = [line for line, _ in wrapped([Paragraph("", rows)], width)]
    assert max(len(line.rstrip()) for line in lines) <= width
    assert "".join(lines).replace(" ", "") == "".join(map("".join, rows)).replace(" ", "")


def test_one_variable_is_shown_by_its_rate():
    rate, courses = portrait(birth_death(), "full", {"k": 20}, None, []).plots
    curve, _, rest = rate.series
    assert curve.y == pytest.approx(20 - curve.x)
    assert (rest.label, *rest.x, *rest.y) == ("stable node", pytest.approx(20), 0)
    assert courses.series[0].y[-1] == pytest.approx(20)


@pytest.mark.parametrize(("length", "remark"), [(9, "No nullclines"), (41, "sought only in up to")])
def test_many_variables_are_shown_as_far_as_is_quick(length, remark):
    shown = portrait(network(*chain(length)), "full", {}, None, ["X8", "X2"])
    assert remark in shown.facts[-1]
    plane = shown.plots[0]
    assert (plane.x.label, plane.y.label) == ("X8", "X2")
    assert plane.series[0].y[-1] == pytest.approx(1, rel=1e-3)


def test_a_model_with_an_event_is_followed_past_it():
    model = network(*BIRTH_DEATH, events=[{"at": 500, "set": {"k": 30}}])
    (courses,) = portrait(model, "full", {}, None, []).plots
    line = courses.series[0]
    assert np.interp([400, 900], line.x, line.y) == pytest.approx([10, 30])


def test_a_rate_that_depends_on_time_is_followed():
    model = network([("-> X", 1), ("X ->", "=X*(1 + exp(-time))")], {"X": 0})
    (courses,) = portrait(model, "full", {}, None, []).plots
    assert courses.series[0].y[-1] == pytest.approx(1, rel=0.01)


def test_a_path_that_blows_up_still_shows_the_steady_states():
    model = network([("-> X", "=X^2"), ("X ->", 1)], {"X": 2})
    shown = portrait(model, "full", {}, None, [])
    assert (shown.plots, shown.facts) == ([], ["Stable node: X 0", "Unstable node: X 1"])
    assert shown.warnings


def test_the_explorer_takes_chosen_axes_and_another_model():
    Path("chain.toml").write_text(model_text(*chain(3)))
    Path("single.toml").write_text(model_text(*BIRTH_DEATH))

    async def flow(user):
        await go_to(user, "Explorer")
        await user.sees("Stable node: X0 1, X1 1", "Time courses", "Rate constant of")
        await user.press("a", *"X2", "enter", "enter")
        await user.sees("Stable node: X2 1, X1 1", "dX2/dt = 0")
        await user.press("m")
        await user.sees("Choose a model")
        await user.press("down", "enter")
        await user.sees("How fast X changes", "Stable node: X 10")
        await user.press("m")
        await user.sees("Choose a model")
        await user.replace("missing.toml")
        await user.press("enter", "right", "l", "a", "v")
        await user.sees("there is no file missing.toml")

    drive(flow, size=(160, 45))
