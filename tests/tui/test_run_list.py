"""The list of runs and a run's own screen: what they say of each run."""

import re
from pathlib import Path

import numpy as np
import pytest

import comk_tui
from comk_tui.results.folder import RunFolder
from comk_tui.results.plot import Axis, Plot, Series
from comk_tui.results.progress import Progress
from comk_tui.results.result import Result
from comk_tui.results.storage import save_plots
from comk_tui.runner.ownership import Ownership
from comk_tui.runner.progress import Stop
from comk_tui.tui.runs.difference import Difference, differences
from tests.tui.driver import drive, driven


def test_a_wide_list_has_each_runs_facts_and_previews_the_chosen_one(runs):
    answer = RunFolder(Path("runs/loud")).result().answer

    async def flow(user):
        await user.press("2")
        await user.sees("runs/loud", answer.text[:40], "probability per bin")
        row = rf"loud +done.* +noise.sigma.X=0.35 +{re.escape(answer.brief)} +1.5 s"
        assert re.search(row, user.screen)
        assert re.search(r"curve +missed +ode", user.screen)
        await user.press("down", "down")
        await user.sees("runs/curve", "Missed: final.X", "Rate equations at level full")

    drive(flow, size=(160, 45))


@pytest.mark.parametrize("size", [(80, 24), (160, 45)])
def test_a_finished_run_leads_with_its_answer(runs, size):
    result = RunFolder(Path("runs/loud")).result()
    order = [result.answer.text[:30], result.answer.table[1][0], "mean.X"]

    async def flow(user):
        await user.press("2")
        await user.sees("loud")
        await user.press("enter")
        await user.sees(order[0], result.plots[0].title, result.plots[0].caption[:40])
        await user.press("f")
        await user.until(lambda: order[0] not in user.screen)
        await user.press("2")
        await user.sees(*order)
        assert sorted(order, key=user.screen.index) == order

    assert result.plots[0].caption
    drive(flow, size=size)


@driven
async def test_marked_runs_are_deleted_together_but_a_running_one_is_kept(user, runs, small):
    comk_tui.run(small, out="outside")
    Path("runs/quiet/summary.json").unlink()
    owner = Ownership(RunFolder(Path("runs/quiet")), Stop())
    try:
        await user.press("2")
        await user.sees("outside", "running", "4 of 4")
        await user.press("a", "down", "m")
        await user.sees("3 marked", "d Delete 3")
        await user.press("d")
        await user.sees("Delete these 3 runs")
        await user.press("y")
        await user.sees("2 of 2", "1 marked")
    finally:
        owner.release("interrupted")
    assert not Path("outside").exists()
    assert not Path("runs/curve").exists()
    assert [run.path.name for run in RunFolder.all_in(Path("runs"))] == ["quiet", "loud"]
    assert RunFolder.find("last").path.name == "loud"


@driven
async def test_a_live_run_shows_its_stages_its_time_and_its_plots_then_its_answer(user, runs):
    folder = RunFolder(Path("runs/loud"))
    aside = folder.summary_file.rename("aside")
    owner = Ownership(folder, Stop())
    try:
        await user.press("2")
        await user.sees("running")
        await user.press("enter")
        await user.sees("Starting", "Waiting for the first plots")
        owner.record(Progress("Warming up", "", 1, 1, 2.0, None, 0, True))
        owner.record(Progress("Simulating", "cells", 1, 4, 0.5, None, None, False, compiling=True))
        x = np.arange(3.0)
        plot = Plot("p", "So far", Axis("t"), Axis("y"), [Series("", x, x)], caption="Half of it.")
        save_plots(folder.preview_file, [plot])
        await user.sees("done in 2.0 s", "25%, compiling", "So far", "Half of it.")
        await user.until(lambda: re.search(r"running on \S+ · [1-9]\d* s", user.screen))
        aside.rename(folder.summary_file)
    finally:
        owner.release("done")
    await user.sees("Answer", "Density")


def test_differences_have_errors_and_allow_for_units_of_time():
    one, other = Result("h"), Result("min")
    one.put("wait", 2.0, 0.03, time=True)
    other.put("wait", 180.0, 2.4, time=True)
    one.put("rate", 60.0)
    other.put("rate", 1.0)
    assert differences(one, other) == {"wait": Difference("+1.000 ± 0.050 h", "+50", True)}


def test_only_numbers_differ_and_noise_is_not_significant():
    one = Result(values={"mean": 10.0, "mean_se": 3.0, "zero": 0, "stable": True, "wait": None})
    other = Result(values={"mean": 8.0, "mean_se": 4.0, "zero": 2, "stable": False, "wait": 1.0})
    found = differences(one, other)
    assert found["mean"] == Difference("-2.0 ± 5.0", "-20", False)
    assert found["zero"] == Difference("+2", "", False)
    assert not {"stable", "wait"} & found.keys()
