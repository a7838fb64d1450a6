import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from comk_tui.estimators.divergence import jensen_shannon
from comk_tui.plots.canvas import Look
from comk_tui.results.plot import Axis, Field, Plot, Series
from comk_tui.tui.widgets.plot_view import PlotView
from comk_tui.tui.widgets.viewport import Viewport
from tests.support import comk, write_experiment
from tests.tui.driver import drive, driven

ODE = {"kind": "ode", "time": {"end": 5}, "description": "[red]Births and deaths"}


@pytest.fixture
def small():
    return write_experiment("small.toml", **ODE)


@pytest.fixture(scope="module")
def finished_runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    file = write_experiment(folder / "e.toml", **ODE, expect={"final.X": {"max": 1}})
    comk("run", file, "--out", folder / "runs/curve", code=3)
    for name, sigma in (("quiet", 0.008), ("loud", 0.015)):
        keys = {"level": "manifold-1", "noise": {"sigma": {"K": sigma, "S": 0.005}}}
        file = write_experiment(folder / "e.toml", "comk", kind="fokker_planck", **keys)
        comk("run", file, "--out", folder / "runs" / name)
    return folder / "runs"


@pytest.fixture
def runs(finished_runs):
    shutil.copytree(finished_runs, "runs")


@driven
async def test_one_key_from_launch_to_a_plot(user, small):
    await user.sees("small.toml", "[red]Births and deaths", "fit_sigma")
    await user.press("r")
    await user.sees("done", "Rate equations at level full")
    for page, text in zip(
        "2345", ("final.X", "rows 1 to 200 of 1,001", 'kind = "ode"', "started on"), strict=True
    ):
        await user.press(page)
        await user.sees(text)
    await user.press("3", "f")
    await user.sees("rows 201 to 400")


@driven
async def test_editing_shows_errors_beside_the_field_then_saves_and_runs(user, small):
    await user.press("e")
    await user.sees("Editing small")
    keys = user.app.screen.draft.keys
    await user.press(*["down"] * keys.index("parameters.k"), "enter", *"2,5")
    await user.until(lambda: re.search(r"parameters.k +2,5 +! '2,5' has a comma", user.screen))
    assert user.matches_snapshot("editor")
    await user.press("enter", "r")
    assert not Path("runs").exists()

    await user.press("enter")
    await user.replace("2.5")
    await user.press("enter", "s")
    await user.replace("sub/mine")
    await user.press("enter")
    await user.until(Path("sub/mine.toml").exists)
    saved = tomllib.loads(Path("sub/mine.toml").read_text())
    assert saved == tomllib.loads(small.read_text()) | {
        "model": "../model.toml",
        "parameters": {"k": 2.5},
    }

    await user.press("r")
    await user.sees("mine-", "done")
    assert user.app.screen.state.result.values["final"]["X"] == pytest.approx(
        2.5 * (1 - np.exp(-5))
    )


@driven
async def test_the_editor_loses_nothing_without_asking(user, small):
    before = small.read_text()
    await user.press("e")
    await user.sees("Editing small")
    await user.press("a", *"sweep.parameters.g", "enter", *"[1, 2]", "enter")
    await user.sees("sweep.parameters.g", "changed")
    await user.press("s", "enter")
    await user.sees("Replace small.toml?")
    await user.press("n", "escape")
    await user.sees("lose the changes")
    await user.press("y")
    await user.sees("Choose an experiment")
    assert small.read_text() == before


@pytest.mark.slow
@driven
async def test_a_live_run_fills_in_and_can_be_cancelled_and_resumed(user):
    write_experiment("long.toml", "comk", kind="ssa", cells=256, time={"end": "6000 h"})
    comk("run", "long.toml", "--detach", "--out", "runs/elsewhere")
    try:
        await user.press("2")
        await user.sees("elsewhere", "running", "cell-hours/s", "left")
        await user.press("enter")
        await user.sees("Density: exact simulation,", "of 256 cells")
        await user.press("k", "y")
        await user.sees("interrupted", "Press u to resume")
        await user.press("u")
        await user.sees("running on")
    finally:
        Path("runs/elsewhere/cancel").touch()


@driven
async def test_an_empty_list_says_what_to_do(user):
    await user.press("2")
    await user.sees("There are no runs in ./runs yet. Press 1")
    await user.press("enter", "d", "m", "c", "s")


def names(user):
    return re.findall(r"(?m)^ [ *]  (\w+) ", user.screen.partition("Description")[2])


@driven
async def test_the_list_sorts_filters_and_deletes(user, runs):
    await user.press("2")
    await user.until(lambda: names(user) == ["loud", "quiet", "curve"])
    await user.press("s")
    await user.until(lambda: names(user) == ["curve", "loud", "quiet"])
    await user.press("slash", *"FOKKER qui", "enter")
    await user.until(lambda: names(user) == ["quiet"])
    await user.press("d", "n")
    assert Path("runs/quiet").exists()
    await user.press("d", "y")
    await user.sees("No run matches")
    await user.press("escape")
    await user.until(lambda: names(user) == ["curve", "loud"])
    assert not Path("runs/quiet").exists()


@driven
async def test_two_marked_runs_are_compared(user, runs):
    await user.press("2")
    await user.sees("loud")
    await user.press("m", "down", "m", "c")
    bits = jensen_shannon(
        *(np.load(f"runs/{name}/tables/density.npz")["mass"] for name in ("loud", "quiet"))
    )
    await user.sees(f"{bits:.4g} bits", "A: Density", "B: Density")
    await user.press("n")
    await user.sees("Density of K", "A: Fokker-Planck", "B: Fokker-Planck")
    await user.press("2")
    await user.until(lambda: re.search(r"noise.sigma.K +0.015 +0.008", user.screen))
    assert "sigma.S" not in user.screen


@driven
async def test_a_run_shows_its_verdicts_and_is_exported_and_rerun(user, runs):
    await user.press("2")
    await user.sees("curve")
    await user.press("down", "down", "enter")
    await user.sees("with warnings: press 2")
    assert user.matches_snapshot("run")
    await user.press("2")
    await user.sees("at most 1", "FAIL")
    await user.press("w", "enter")
    await user.until(Path("export/curve/trajectory.png").exists)
    assert Path("export/curve/trajectory.csv").read_text().startswith("time,X\n0,0\n")
    await user.press("e")
    await user.sees("Editing curve")
    await user.press("r")
    await user.sees("curve-", "done")


@driven
async def test_damaged_folders_show_as_such(user, runs):
    Path("runs/loud/summary.json").write_text("{")
    Path("runs/quiet/plots.npz").write_text("x")
    Path("runs/curve/summary.json").unlink()
    Path("runs/curve/progress.json").write_text('{"stages": [{"title": 1}], "status": 7}')
    Path("runs/curve/preview.npz").write_text("x")
    await user.press("2")
    await user.sees("damaged", "interrupted")
    await user.press("down", "enter")
    await user.sees("plots.npz is damaged", "Press u to rebuild")
    await user.press("u")
    await user.sees("Density: Fokker-Planck")
    await user.press("escape", "down", "enter")
    await user.sees("There are no plots.")


@driven
async def test_the_explorer_follows_the_parameter(user):
    await user.press("3")
    await user.sees("Duration: 10.4143 h", "Saddle")
    await user.press(*["right"] * 8)  # k1 to 4.69e-4, just past the fold
    await user.until(lambda: "0.0004689*" in user.screen and "Saddle" not in user.screen)
    await user.press("r", "l")
    await user.sees("level full", "Duration: 10.1178 h", "Saddle")
    await user.press("enter")
    await user.replace("-1")
    await user.press("enter")
    await user.sees("RK has no physical steady state")
    await user.press("m", *"switch", "enter")
    await user.sees("switch at level full", "K 424.1")


@driven
async def test_help_and_the_palette_offer_the_keys_at_hand(user, small):
    await user.press("question_mark")
    await user.sees("Run this experiment", "Quit; runs go on")
    assert user.matches_snapshot("help")
    await user.press("escape", "colon", *"edit its")
    await user.sees("Key: e")
    await user.press("enter")
    await user.sees("Editing small")


@pytest.mark.parametrize("look", [Look(), Look(colour=False, unicode=False)], ids=["rich", "plain"])
def test_plots_follow_the_size_of_the_terminal(runs, look):
    async def flow(user):
        await user.press("2")
        await user.sees("loud")
        await user.press("enter", "c", "plus", "x", "z")
        for width, height in ((80, 24), (200, 60), (10, 4), (80, 24)):
            await user.pilot.resize_terminal(width, height)
            if width > 10:
                await user.sees("probability per bin =")
                assert width - 12 < max(map(len, user.screen.splitlines()[5:15])) <= width
        assert look.unicode or user.screen.isascii()

    drive(flow, look=look)


@driven
async def test_awkward_data_survives_every_key(user, runs):
    await user.press("2")
    await user.sees("loud")
    await user.press("enter")
    await user.sees("Density")
    axis, edges = Axis("a"), np.arange(4.0)
    for values in ([], [np.nan] * 3, [0.0] * 3, [-7.0] * 3):
        y = np.array(values)
        field = Field(edges, edges, np.resize(y, (3, 3)), axis)
        line = Plot("p", "Awkward", axis, axis, [Series("s", y, y)])
        user.app.screen.query_one(PlotView).show([[line, Plot("f", "", axis, axis, field=field)]])
        await user.press("c", "x", "y", "z", "plus", "left", "0")
        await user.sees("Awkward")


def test_the_cursor_reads_values_and_zoom_keeps_it_in_place():
    x = np.linspace(0, 10, 101)
    plot, view = Plot("p", "", Axis("t"), Axis("y"), [Series("square", x, x**2)]), Viewport()
    view.cursor = np.array([0.3, 0.5])
    assert view.apply(plot)[1] == "t = 3, square = 9"
    view.zoom(5)
    zoomed, reading = view.apply(plot)
    assert (zoomed.x.limits, reading) == (pytest.approx((2.4, 4.4)), "t = 3, square = 9")
    view.pan(100, 0)
    assert view.apply(plot)[0].x.limits == pytest.approx((8, 10))
