import csv
import io
from pathlib import Path

import numpy as np
import pytest

from comk_tui.results.folder import RunFolder
from tests.support import comk, comk_json, stored_bits, write_experiment


def rows(run):
    return list(csv.DictReader(io.StringIO(comk("export", run, "--table", "sweep").stdout)))


def test_two_keys_give_their_product_and_a_heatmap():
    sweep = {
        "parameters.k": [3, 1, 2],
        "parameters.g": {"min": 1, "max": 100, "count": 3, "scale": "log"},
    }
    file = write_experiment("s.toml", kind="ode", time={"end": 40}, sweep=sweep)
    assert comk_json("run", file, "--out", "s")["results"] == {"points": 9, "failed": 0}
    for row in rows("s"):
        assert float(row["final.X"]) == pytest.approx(
            float(row["parameters.k"]) / float(row["parameters.g"])
        )
    (plot,) = RunFolder(Path("s")).result().plots
    assert (plot.x.log, plot.y.log) == (False, True)
    assert plot.field.values == pytest.approx(np.outer([1, 2, 3], [1, 0.1, 0.01]))


def test_a_point_is_what_a_run_of_its_own_gives_on_any_number_of_workers():
    keys = {"kind": "ssa", "time": {"end": 50}}
    file = write_experiment("s.toml", sweep={"parameters.k": [5, 20, 5]}, **keys)
    for workers in (1, 2):
        comk("run", file, "--out", workers, "--workers", workers)
    assert stored_bits("1") == stored_bits("2")
    alone = comk_json("run", write_experiment("a.toml", parameters={"k": 20}, **keys))
    assert float(rows("1")[1]["mean.X"]) == alone["results"]["mean"]["X"]


def test_a_point_that_fails_is_recorded_and_the_others_finish():
    model = [("-> X", "=top - X")], {"X": 0}, {"top": 1}
    sweep = {"parameters.top": [2, 2.5, 3]}
    file = write_experiment("s.toml", model, kind="ssa", time={"end": 99}, sweep=sweep)
    assert "1 of 3 points failed" in comk("run", file, "--out", "s", code=1).stderr
    table = rows("s")
    assert [row["status"] for row in table] == ["done", "failed", "done"]
    assert "reaction 1 (-> X) is -0.5" in table[1]["message"]
    assert (table[1]["mean.X"], round(float(table[2]["mean.X"]))) == ("", 3)


def test_levels_can_be_swept_and_times_are_plotted_in_hours():
    sweep = {"level": ["QSSA", "manifold-1"]}
    comk(
        "run",
        write_experiment("s.toml", "comk", kind="ode", time={"end": "20 h"}, sweep=sweep),
        "--out",
        "s",
    )
    (plot,) = RunFolder(Path("s")).result().plots
    assert (plot.x.categories, plot.y.label) == (("qssa", "manifold-1"), "duration (h)")
    assert plot.series[0].y == pytest.approx([10.2836, 3.9067], rel=1e-4)


def test_text_that_a_spreadsheet_would_run_stays_text():
    sweep = {"description": ["=1+1", "[bold]x"]}
    done = comk(
        "run", write_experiment("s.toml", kind="ode", time={"end": 1}, sweep=sweep), "--out", "s"
    )
    assert "[bold]x" in done.stdout
    assert [row["description"] for row in rows("s")] == ["'=1+1", "[bold]x"]


def test_an_expectation_holds_for_every_point_and_a_miss_names_one():
    expect = {"final.X": {"min": 1.9, "max": 3.1}, "points": {"equals": 3}, "peak.X": {"max": 4.1}}
    sweep = {"parameters.k": [2, 4, 3]}
    file = write_experiment("s.toml", kind="ode", time={"end": 50}, sweep=sweep, expect=expect)
    verdicts = comk_json("run", file, code=3)["expect"]
    assert [(verdict["passed"], verdict["got"]) for verdict in verdicts] == [
        (False, "4 at parameters.k = 4 (1 of 3 points miss)"),
        (True, "3"),
        (True, "2 to 4 at every point"),
    ]
