"""Real processes, stopped in every way. Waits are for what is on disk, never for the clock."""

import errno
import fcntl
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from comk_tui.errors import ComkError
from comk_tui.results.folder import RunFolder
from comk_tui.runner import ownership
from comk_tui.runner.checkpoints import Checkpoints
from comk_tui.runner.progress import Stop
from tests.support import COMK, comk, comk_json, stored_bits, wait_until, write_experiment

RUN = RunFolder(Path("run"))
MANY_CELLS = {"kind": "ssa", "cells": 256, "tasks": 16, "time": {"end": "150 h"}}
BRIEF = MANY_CELLS | {"time": {"end": "2 h"}}
ENDLESS = {"kind": "ssa", "cells": 2, "time": {"end": "1e9 h"}}


@pytest.fixture
def start():
    processes = []

    def launch(*arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(subprocess.Popen([*COMK, *map(str, arguments)], **quiet))
        return processes[-1]

    yield launch
    for process in processes:
        process.kill()
        process.wait()
    if RUN.status() == "running" and RUN.progress()["pid"] != os.getpid():  # a detached one
        RUN.cancel_file.touch()


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    comk("run", write_experiment(folder / "e.toml", "comk", **BRIEF), "--out", folder / "run")
    return folder / "run"


def task_files():
    return sorted(RUN.tasks.glob("*.npz"))


def saved_fraction():
    pieces = [Checkpoints(RUN.tasks).load(*path.stem.split("-")) for path in task_files()]
    return sum(piece.fraction for piece in pieces)


def is_computing():
    return any(stage["done"] > 0 for stage in RUN.progress().get("stages", []))


@pytest.mark.slow
def test_kills_at_varied_moments_change_no_bit(start):
    unbroken = Path("unbroken")
    comk("run", write_experiment("e.toml", "comk", **MANY_CELLS), "--out", unbroken)
    moments = [
        RUN.experiment_file.exists,
        lambda: RUN.progress().get("pid") == process.pid,
        lambda: len(task_files()) >= 1,
        lambda: len(task_files()) >= 7,
        lambda: len(task_files()) >= 16,
    ]
    command = ["run", unbroken / "experiment.toml", "--out", "run"]
    for number, moment in enumerate(moments):
        process = start(*command, "--workers", 1 + number % 2)
        wait_until(moment)
        process.kill()
        process.wait()
        assert RUN.status() == "interrupted" or number == len(moments) - 1
        finished = {path: path.stat().st_mtime_ns for path in task_files()}
        command = ["resume", "run"]
    comk(*command)
    assert stored_bits("run") == stored_bits(unbroken)
    assert sum(path.stat().st_mtime_ns == stamp for path, stamp in finished.items()) >= 12


@pytest.mark.slow
def test_one_long_cell_goes_on_from_where_it_was_killed(start):
    file = write_experiment("e.toml", "comk", kind="ssa", cells=1, time={"end": "60000 h"})
    comk("run", file, "--out", "whole")
    process = start("run", file, "--out", "run")
    wait_until(task_files)
    process.kill()
    process.wait()
    assert 0 < saved_fraction() < 1
    comk("resume", "run")
    assert stored_bits("run") == stored_bits("whole")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_stops_the_run_and_keeps_its_work(start, number):
    process = start("run", write_experiment("e.toml", "comk", **ENDLESS), "--out", "run")
    wait_until(is_computing)
    shown = RUN.progress()["stages"][0]
    process.send_signal(number)
    assert process.wait(60) == 128 + number
    assert RUN.status() == "interrupted"
    assert saved_fraction() >= shown["done"] / shown["total"]


@pytest.mark.slow
def test_a_detached_run_outlives_a_hang_up_until_it_is_cancelled(start):
    file = write_experiment("e.toml", "comk", **ENDLESS)
    shell = [
        "sh",
        "-c",
        '"$@" && kill -HUP 0',
        "sh",
        *COMK,
        "run",
        file,
        "--out",
        "run",
        "--detach",
    ]
    assert (
        subprocess.run(shell, start_new_session=True, capture_output=True).returncode
        == -signal.SIGHUP
    )
    wait_until(is_computing)
    assert comk_json("list", ".")["status"] == "running"
    assert "running already" in comk("resume", "run", code=1).stderr
    assert "has no results, because it is running" in comk("export", "run", code=1).stderr
    assert "run is interrupted" in comk("cancel", "run").stdout
    assert comk_json("show", "run")["message"] == "cancelled"
    assert "not running" in comk("cancel", "run", code=1).stderr


def copy_unfinished(source):
    shutil.copytree(
        source, "run", ignore=shutil.ignore_patterns("summary.json", "progress.json", "claims")
    )


def test_damaged_task_files_are_done_again(unbroken):
    copy_unfinished(unbroken)
    cut, flipped, emptied, swapped, other = task_files()[:5]
    cut.write_bytes(cut.read_bytes()[:-100])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    emptied.write_bytes(b"")
    shutil.copy(other, swapped)
    assert comk("resume", "run").stderr.count("is damaged, so its work is done again") == 4
    assert stored_bits("run") == stored_bits(unbroken)


@pytest.mark.parametrize("name", ["summary.json", "tables/density.npz"])
def test_damaged_results_show_as_such_and_are_rebuilt(unbroken, name):
    shutil.copytree(unbroken, "run")
    Path("run", name).write_text('{"for')
    assert "is damaged" in comk("show", "run", code=1).stderr
    comk("resume", "run")
    assert stored_bits("run") == stored_bits(unbroken)


def test_a_disk_that_takes_no_more_leaves_a_resumable_run(unbroken):
    def small_files_only():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    done = comk(
        "run", unbroken / "experiment.toml", "--out", "run", code=1, preexec_fn=small_files_only
    )
    assert f"cannot write in run/tasks: {os.strerror(errno.EFBIG)}" in done.stderr
    assert "comk resume run" in done.stderr
    assert (RUN.status(), list(RUN.tasks.iterdir())) == ("interrupted", [])
    comk("resume", "run")
    assert stored_bits("run") == stored_bits(unbroken)


def test_a_run_on_another_host_is_judged_by_its_heartbeat(unbroken):
    copy_unfinished(unbroken)
    progress = RUN.path / "progress.json"
    progress.write_text(
        json.dumps({"status": "running", "host": "node7", "pid": 1, "locked": True})
    )
    assert comk_json("list", ".")["status"] == "running"
    assert "on node7" in comk("resume", "run", code=1).stderr
    os.utime(progress, (time.time() - 100,) * 2)
    assert comk_json("list", ".")["status"] == "interrupted"
    assert comk_json("resume", "run")["status"] == "done"


@pytest.fixture(params=["with locks", "without locks"])
def folder(request, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    if request.param == "without locks":
        monkeypatch.setattr(fcntl, "flock", unsupported)
    return RunFolder.create("x", {"experiment.toml": ""}, RUN.path)


def test_of_many_who_claim_a_run_at_once_one_gets_it(folder):
    barrier, won, lost = threading.Barrier(8), [], []

    def contend():
        barrier.wait()
        try:
            won.append(ownership.Ownership(folder, Stop()))
        except ComkError as error:
            lost.append(error)

    threads = [threading.Thread(target=contend) for _ in range(8)]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    assert (len(won), len(lost), folder.status()) == (1, 7, "running")
    won[0].release("interrupted")
    ownership.Ownership(folder, Stop()).release("failed")
    assert folder.status() == "failed"


def test_an_owner_that_was_taken_for_dead_gives_way(folder):
    stop = Stop()
    owner = ownership.Ownership(folder, stop)
    (folder.claims / "2").mkdir()
    wait_until(lambda: stop.signal)
    folder.write_progress({"status": "running", "host": "node7"})
    owner.release("interrupted")
    assert folder.progress()["host"] == "node7"


OWNER_WITHOUT_FLOCK = """
import errno, fcntl, pathlib, sys
def unsupported(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock = unsupported
from comk_tui.results.folder import RunFolder
from comk_tui.runner.ownership import Ownership, Stop
owner = Ownership(RunFolder(pathlib.Path("run")), Stop())
sys.stdin.read()
"""


@pytest.mark.parametrize("folder", ["without locks"], indirect=True)
def test_without_flock_a_killed_run_can_be_resumed_at_once(folder):
    command = [sys.executable, "-c", OWNER_WITHOUT_FLOCK]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as owner:
        wait_until(lambda: folder.status() == "running")
        with pytest.raises(ComkError, match="running already"):
            ownership.Ownership(folder, Stop())
        owner.kill()
    assert folder.status() == "interrupted"
    progress = folder.progress()
    assert folder.owner_lives(progress | {"pid_space": "another container"})
    folder.lock_file.write_text(f"{os.getpid()}\nnode7\n")  # a marker, as filelock leaves them
    ownership.Ownership(folder, Stop()).release("failed")
    assert folder.status() == "failed"
