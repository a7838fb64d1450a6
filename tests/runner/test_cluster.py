"""Against a real Dask scheduler, and worker processes that these tests start, all on loopback."""

import json
import os
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from comk_tui.results.folder import RunFolder
from tests.local_cluster import local_cluster
from tests.support import COMK, comk, stored_bits, wait_until, write_experiment

FIT = {
    "kind": "fit",
    "level": "manifold-2",
    "cells": 256,
    "time": {"end": "200 h"},
    "grid": {"cells_per_bin": 2},
    "fit": {"sigma": {name: {"min": 0.003, "max": 0.02, "count": 3} for name in "KS"}},
}


@pytest.fixture
def cluster(tmp_path):
    with local_cluster(tmp_path) as started:
        yield started


def run_until_a_task_is_done(file, address):
    process = subprocess.Popen(
        [*COMK, "run", file, "--out", "remote", "--scheduler", address, "-q"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    wait_until(lambda: list(Path("remote/tasks").glob("*.npz")) or process.poll() is not None)
    assert process.poll() is None, process.stderr.read()
    return process


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_bits(cluster):
    address, processes = cluster
    file = write_experiment("e.toml", "comk", **FIT)
    comk("run", file, "--out", "local")
    process = run_until_a_task_is_done(file, address)
    processes[1].kill()
    assert process.wait(600) == 0, process.stderr.read()
    assert stored_bits("remote") == stored_bits("local")
    assert [path.name for path in Path("node2").iterdir()] == ["log"]


@pytest.mark.slow
def test_a_lost_scheduler_leaves_a_resumable_run(cluster):
    address, processes = cluster
    process = run_until_a_task_is_done(write_experiment("e.toml", "comk", **FIT), address)
    processes[0].kill()
    message = process.communicate(timeout=600)[1]
    assert (process.returncode, RunFolder(Path("remote")).status()) == (1, "interrupted")
    assert "the cluster failed" in message
    assert "Traceback" not in message
    comk("resume", "remote")


@pytest.mark.slow
def test_a_scheduler_that_is_not_there_is_a_clear_error():
    with socket.socket() as ours:  # bound, so that nobody else's, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        file = write_experiment("e.toml", kind="ode", time={"end": 1})
        assert "cannot use the cluster" in comk("run", file, "--scheduler", address, code=1).stderr


def fake_slurm(sbatch):
    """A job's id is the pid of its script, and is listed in the file `jobs`."""
    Path("bin").mkdir()
    commands = {
        "sbatch": sbatch,
        "scancel": 'kill "$1"; echo "$1" >> cancelled',
        "squeue": 'for j in $(cat jobs); do [ -e "ended-$j" ] || echo "$j RUNNING None"; done',
    }
    for name, body in commands.items():
        Path("bin", name).write_text(f"#!/bin/sh\n{body}\n")
        Path("bin", name).chmod(0o755)
    return {"PATH": f"{Path('bin').absolute()}:{os.environ['PATH']}"}


SLURM = {"kind": "ssa", "time": {"end": 50}, "cluster": {"type": "slurm", "host": "127.0.0.1"}}


# The worker takes the script's place, and listens on loopback only.
RUN_HERE = """
sed '/dask_worker/{s/^/exec /;s/--nanny/--no-nanny/;s/$/ --host 127.0.0.1/}' "$1" > job.sh
sh -c 'sh -c "echo \\$\\$ > id; exec sh job.sh > slurm-\\$\\$.out 2>&1"; touch ended-$(cat id)' \
    > /dev/null 2>&1 &
until [ -s id ] && ! grep -qsx "$(cat id)" jobs; do sleep 0.05; done
cat id >> jobs
echo "Submitted batch job $(cat id)"
"""


@pytest.mark.slow
def test_a_cluster_table_starts_its_jobs_replaces_them_and_ends_them():
    file = write_experiment("e.toml", **SLURM | {"cells": 32, "tasks": 32, "time": {"end": 10000}})
    process = subprocess.Popen(
        [*COMK, "run", file, "--out", "remote", "-q", "--json"],
        env=os.environ | fake_slurm(RUN_HERE),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        wait_until(lambda: list(Path("remote/tasks").glob("*.npz")) or process.poll() is not None)
        os.kill(int(Path("jobs").read_text()), signal.SIGKILL)
        printed, said = process.communicate(timeout=600)
    finally:
        process.terminate()
    assert (process.returncode, said.count("replacing it")) == (0, 1), said
    assert json.loads(printed)["warnings"] == []
    comk("run", file, "--out", "local", "--workers", 1)
    assert stored_bits("remote") == stored_bits("local")
    assert Path("cancelled").read_text() == Path("jobs").read_text()


@pytest.mark.slow
def test_a_wrong_python_leaves_its_cause_and_a_resumable_run():
    table = SLURM["cluster"] | {"python": "/nowhere/python"}
    file = write_experiment("e.toml", **SLURM | {"cluster": table})
    said = comk("run", file, "--out", "run", code=1, env=fake_slurm(RUN_HERE)).stderr
    assert "/nowhere/python" in said
    assert "comk resume run" in said
    assert RunFolder(Path("run")).status() == "interrupted"


def test_jobs_that_the_batch_system_refuses_are_a_clear_error():
    path = fake_slurm("echo 'invalid partition' >&2; exit 1")
    assert (
        "invalid partition"
        in comk("run", write_experiment("e.toml", **SLURM), code=1, env=path).stderr
    )
