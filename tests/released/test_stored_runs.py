"""Run folders that the release made. What they hold opens exactly, and reruns agree with it."""

import hashlib
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

import comk_tui
from comk_tui.results.folder import RunFolder
from comk_tui.results.result import Result
from tests.released.surface import FINISHED, INPUTS, RECORD, RUNS, comk
from tests.tui.driver import driven

RELEASED = json.loads(RECORD.read_text())
each_finished_run = pytest.mark.parametrize("name", FINISHED)


def summary(name):
    return json.loads((RUNS / name / "summary.json").read_text())


def tables(name):
    """Read by numpy alone."""
    return {path.stem: dict(np.load(path)) for path in (RUNS / name).glob("tables/*.npz")}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_data_is_whole_and_names_no_machine():
    for folder in RUNS.iterdir():
        assert [path.name for path in folder.glob("claims/*/*")] == ["host"]
        assert RunFolder(folder).progress().items() >= {"host": "host", "pid": 1}.items()
        assert (folder / "log.txt").read_text().count(" started on host with ") == 1
    assert {summary(name)["machine"]["cpu"] for name in FINISHED} == {"cpu"}
    for path, content in contents(RUNS).items():
        text = content.replace(b"\0", b"")  # numpy keeps text as UTF-32
        assert not re.search(rb"/(tmp|home|root|work|Users)/", text), path
        assert path.suffix != ".npz" or zipfile.is_zipfile(path)
    tasks = (RUNS / "interrupted/tasks").iterdir()
    assert sorted(np.load(path)["_progress"][0] for path in tasks) == [0, 0, 1, 1]


def test_they_are_listed(runs):
    listed = map(json.loads, comk("list", "--json").stdout.splitlines())
    assert {Path(run["run_dir"]).name: (run["kind"], run["status"]) for run in listed} == {
        **{name: (summary(name)["kind"], "done") for name in FINISHED},
        "interrupted": ("ssa", "interrupted"),
    }
    assert "A pulse of transcription" in comk("list").stdout
    assert "Exact simulation" in comk("show", "interrupted").stdout


@each_finished_run
def test_they_are_shown(runs, name):
    shown, stored = comk("show", name, "--json").json(), summary(name)
    for key in ("status", "results", "warnings", "expect"):
        assert shown[key] == stored[key]
    text = comk("show", name).stdout
    assert f"Results of runs/{name}" in text
    assert RunFolder(runs / name).result().plots[0].title in text


@each_finished_run
def test_their_tables_are_exported(runs, name):
    comk("export", name, "--tables", "csv")
    written = {p.name: hashlib.sha256(p.read_bytes()).hexdigest() for p in Path("csv").iterdir()}
    assert written == RELEASED["csv"][name]
    first = summary(name)["tables"][0]
    assert comk("export", name, "--table", first).stdout == Path(f"csv/{first}.csv").read_text()


@pytest.mark.parametrize(
    "name", [n if n == "sweep" else pytest.param(n, marks=pytest.mark.slow) for n in FINISHED]
)
def test_their_figures_are_exported(runs, name):
    comk("export", name, "--figures", "figures", "--format", "svg")
    assert RELEASED["outputs"][name]["plots"]
    for plot in RELEASED["outputs"][name]["plots"]:
        assert "</svg>" in Path(f"figures/{plot}.svg").read_text(encoding="utf-8")


@each_finished_run
def test_they_open_in_python(runs, name):
    run, stored = comk_tui.open_run(name), summary(name)
    assert (run.results, run.warnings, run.passed) == (stored["results"], stored["warnings"], True)
    assert (run.settings["kind"], run.plots) == (stored["kind"], RELEASED["outputs"][name]["plots"])
    np.testing.assert_equal(run.tables, tables(name))


@driven
async def test_they_open_in_the_interface(user, runs):
    await user.press("2")
    await user.sees(*FINISHED, "interrupted")
    await user.press("slash", *"pulse", "enter")
    await user.until(lambda: "sweep" not in user.screen)
    await user.press("o")
    await user.sees("Rate equations at level full")
    await user.press("2")
    await user.sees("final.P", "20.0")


@each_finished_run
def test_resuming_a_finished_one_computes_and_changes_nothing(runs, name):
    before = contents(runs / name)
    assert comk("resume", name, "--json").json()["results"] == summary(name)["results"]
    assert contents(runs / name) == before


@pytest.mark.parametrize(
    ("name", "source"),
    [*((name, name) for name in ("ode", "sweep", "sbml")), ("sbml", INPUTS / "sbml.toml")],
    ids=["ode", "sweep", "sbml", "sbml from its file"],
)
def test_rerun_rate_equations_agree(runs, name, source):
    comk("run", runs / source, "--out", "again")
    again = RunFolder(Path("again")).result()
    stored = Result(values=summary(name)["results"]).flat()
    # The time of a peak is ill-defined where the curve is flat.
    sharp = {key: value for key, value in stored.items() if not key.startswith("peak_time")}
    assert {key: again.flat()[key] for key in sharp} == pytest.approx(sharp, rel=1e-5)
    for table, columns in tables(name).items():
        for key, column in columns.items():
            if column.dtype.kind == "f" and not key.startswith("peak_time"):
                assert again.tables[table][key] == pytest.approx(column, rel=1e-5, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("ssa", ["mean.P", "sd.P", "mean.R", "fraction_above", "duration_mean", "initiation.mean"]),
        ("fit", ["best.sigma.P", "best.js_bits", "exact.mean.P"]),
    ],
    ids=["ssa", "fit"],
)
def test_rerun_simulations_agree_within_their_errors(runs, name, keys):
    again = Result(values=comk("run", runs / name, "--json").json()["results"]).flat()
    stored = Result(values=summary(name)["results"]).flat()
    for key in keys:
        assert abs(again[key] - stored[key]) < 4 * np.sqrt(2) * stored[f"{key}_se"], key
