"""comk-tui."""

import contextlib
import os
import shutil
import tempfile
import time
from pathlib import Path
from statistics import median

from comk_tui.tui.widgets.plot_view import PlotView
from tests.benchmarks.timing import report, seconds
from tests.support import comk, write_experiment
from tests.tui.driver import drive
from tests.tui.test_terminal import Terminal


def interface():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        file = write_experiment(
            "e.toml", "comk", kind="ssa", time={"end": "100 h", "sample_every": "1 min"}
        )
        comk("run", file, "--out", "runs/0")
        drive(_redraws, size=(160, 45))
        for index in range(1, 1000):
            shutil.copytree("runs/0", f"runs/{index}", ignore=shutil.ignore_patterns("*.npz"))
            with Path(f"runs/{index}/experiment.toml").open("a") as settings:
                settings.write(f"\n[parameters]\nk1 = {index}e-6\n")  # no two runs are alike
        starts, lists = [], []
        for _ in range(5):
            with contextlib.closing(Terminal()) as terminal:
                starts.append(_until(terminal, b"", b"fit_sigma"))
                terminal.read(0.5)
                lists.append(_until(terminal, b"2", b"1,000 of 1,000"))
        report("The first screen of comk-tui", median(starts), most=1, unit="s")
        report("Listing 1,000 runs", median(lists), most=1, unit="s")


def _until(terminal, keys, text):
    began = time.perf_counter()
    os.write(terminal.line, keys)
    while text not in terminal.written:
        terminal.read(0.002)
    return time.perf_counter() - began


async def _redraws(user):
    await user.press("2")
    await user.sees("done")
    await user.press("enter")
    await user.sees("One cell")
    view, slowest = user.app.screen.query_one(PlotView), 0

    def redraw():
        view.action_zoom(1)
        "".join(
            strip.render(user.app.console)
            for strip in map(view.render_line, range(view.size.height))
        )

    for _ in view.pages:
        slowest = max(slowest, median(seconds(redraw) for _ in range(5)))
        view.action_turn(1)
    report("The slowest redraw of a plot at 160×45", 1000 * slowest, most=100, unit="ms")


BENCHMARKS = {"interface": interface}
