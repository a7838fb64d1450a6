"""What a list says of each run, and which run is the last."""

import json
import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import tomli_w

import comk_tui
from comk_tui.errors import ComkError, InputError
from comk_tui.results.catalogue import Catalogue, read_entry
from comk_tui.results.changes import describe_changes
from comk_tui.results.folder import RunFolder
from comk_tui.results.result import Result, Verdict
from tests.support import BIRTH_DEATH, ROOT, comk, model_text, write_experiment

MODEL = model_text(*BIRTH_DEATH, time_unit="s")


@pytest.fixture(autouse=True)
def _own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("COMK_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))


def create(out=None, name="e", source=MODEL, **keys):
    """Each is dated after the one before, however coarse the file system's clock is."""
    settings = {"kind": "ssa", "model": "model.toml", "cells": 8, "time": {"end": 3600.0}} | keys
    text = tomli_w.dumps({key: value for key, value in settings.items() if value is not None})
    for run, created in RunFolder.dated_in(Path("runs")):
        os.utime(run.experiment_file, (created - 10,) * 2)
    files = {"model.toml": source, "experiment.toml": text}
    return RunFolder.create(name, files, out and Path(out))


def changed():
    return [describe_changes(entry.changed) for entry in Catalogue(Path("runs")).entries()]


def test_a_run_is_told_from_the_others_of_its_experiment():
    create(seed=2**40)
    create(seed=2**41, cells=64, time={"end": 172800.0})
    create(seed=2**42, parameters={"k": 0.25})
    create(seed=2**43, kind="ode", cells=None)
    create(seed=7, sweep={"parameters.k": [1, 2]}, parameters={"k": 1.0})
    create(name="other", cells=3)
    assert changed() == [
        "",
        "cells=64, time.end=48 h",
        "k=0.25",
        "kind=ode",
        "seed=7, k=[1, 2]",
        "",
    ]


def test_a_parameter_that_is_not_the_models_own_shows_even_if_all_runs_have_it():
    create(parameters={"k": 0.25, "g": BIRTH_DEATH[2]["g"]})
    assert changed() == ["k=0.25"]
    create(parameters={"k": 0.25})
    create()
    assert changed() == ["k=0.25", "k=0.25", f"k={BIRTH_DEATH[2]['k']:g}"]


def test_changes_to_the_model_file_show_but_not_its_comments():
    reactions, species, parameters = BIRTH_DEATH
    create()
    create(source="# a comment\n" + MODEL)
    create(source=model_text(reactions, species, parameters | {"k": 3}, time_unit="s"))
    create(source=model_text(reactions[:1], species, parameters, time_unit="s"))
    assert changed() == ["", "", "k=3", "model=edited"]


def test_unreadable_settings_spoil_no_list():
    create().experiment_file.write_text("kind = ")
    (create().path / "model.toml").write_text("time_unit = 3\nparameters = 1")
    create(events=[{"at": 1.0, "set": {f"a_long_name_{n}": n for n in range(9)}}] * 2)
    assert len(changed()) == 3


@pytest.mark.parametrize(
    ("passed", "failure", "verdict", "colour"),
    [
        ([], None, "done", "green"),
        ([True], None, "passed", "green"),
        ([True, False], None, "missed", "red"),
        ([True], "1 of 2 points failed", "partial", "red"),
    ],
)
def test_the_verdict_goes_beyond_the_status(passed, failure, verdict, colour):
    verdicts = [Verdict("x", "1", "2", one) for one in passed]
    (folder := create()).save(Result(verdicts=verdicts, failure=failure), {"seconds": 75.2})
    entry = read_entry(folder)
    assert (entry.status, entry.verdict, entry.colour) == ("done", verdict, colour)
    assert entry.took == "75 s"


def test_runs_of_the_release_have_a_headline_and_changes():
    shutil.copytree(ROOT / "tests/released/runs", "old")
    entries = {entry.folder.name: entry for entry in Catalogue(Path("old")).entries()}
    assert entries["ssa"].headline == "mean.P 40.32 ± 0.35"
    assert "make=[2, 8]" in describe_changes(entries["sweep"].changed)


def test_last_is_the_newest_wherever_it_went():
    odd = ("runs/a/b/deep", "runs/named/inside", "runs/../up", Path("absolute").absolute())
    for out in (None, "beside", None, "runs/named", *odd):
        folder = create(out)
        assert RunFolder.find("last") == folder
    assert len(RunFolder.all_in(Path("runs"))) == 8


def test_a_run_that_goes_by_two_paths_is_listed_once():
    create(Path("runs/one").absolute())
    assert RunFolder.all_in(Path("runs")) == [RunFolder(Path("runs/one"))]


def test_out_leaves_nothing_in_the_working_folder_and_is_known_only_there(monkeypatch):
    Path("here").mkdir()
    Path("there").mkdir()
    monkeypatch.chdir("here")
    folder = create("../out")
    assert (RunFolder.find("last"), list(Path().iterdir())) == (folder, [])
    monkeypatch.chdir("../there")
    assert RunFolder.all_in(Path("runs")) == []


def test_last_is_known_where_runs_cannot_be_written():
    create()
    Path("runs/.elsewhere").touch()  # which stops even root, as permissions would not
    assert create("beside") == RunFolder.find("last")


def test_a_last_run_that_is_gone_is_never_replaced_quietly():
    first, second = create(), create("beside")
    second.path.rename("moved")
    with pytest.raises(InputError, match=f"beside, has been moved or deleted.*{first.path}"):
        RunFolder.find("last")
    assert RunFolder.all_in(Path("runs")) == [first]
    Path("moved").rename("runs/moved")
    assert RunFolder.find("last").name == "moved"


def test_runs_that_start_at_once_are_all_remembered():
    files = {"experiment.toml": ""}
    with ThreadPoolExecutor(8) as pool:
        made = set(pool.map(lambda n: RunFolder.create("e", files, Path(f"out{n}")), range(32)))
    assert set(RunFolder.all_in(Path("runs"))) == made


def test_a_run_that_is_the_working_folder_is_not_deleted():
    with pytest.raises(ComkError, match="holds the working folder"):
        create(".").delete()
    assert Path("experiment.toml").exists()


def test_the_commands_and_python_agree_on_last_and_list_the_verdict():
    file = write_experiment("e.toml", kind="ode", time={"end": 5}, expect={"final.X": {"min": 1}})
    comk_tui.run(file)
    run = comk_tui.run(file, out="beside", parameters={"k": 0.5})
    assert comk_tui.open_run("last").results == run.results
    exported = comk("export", "last", "--table", "trajectory").stdout
    assert float(exported.split(",")[-1]) == pytest.approx(run.results["final"]["X"])
    assert re.search(r"beside +missed +ode .* s +k=0.5 +\S", comk("list").stdout)
    first, last = map(json.loads, comk("list", "--json").stdout.splitlines())
    assert (first["verdict"], last["verdict"], last["status"]) == ("passed", "missed", "done")
    assert last["changed"] == {"parameters.k": "0.5"}
