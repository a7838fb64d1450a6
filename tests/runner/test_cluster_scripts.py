"""What job scripts ask for, and how the answers of batch systems are read."""

import os
import shlex
import sys
from pathlib import Path

import dask
import dask_jobqueue  # noqa: F401  first, or leaving a dask.config.set would drop its defaults
import pytest

from comk_tui.errors import InputError, OutageError
from comk_tui.runner.cluster import ClusterTable, batch
from comk_tui.runner.cluster.batch import Listing
from comk_tui.runner.cluster.script import start_scheduler
from comk_tui.schema import validate


def script(system, name="run", site=None, **keys):
    table = validate(ClusterTable, {"type": system, "host": "127.0.0.1"} | keys)
    settings = {f"jobqueue.{system}.{key}": value for key, value in (site or {}).items()}
    with dask.config.set(settings), start_scheduler(table, name) as jobs:
        return jobs.job_script()


def directives(text):
    return {line.partition(" ")[2] for line in text.splitlines()[1:] if line.startswith("#")}


@pytest.mark.parametrize(
    ("system", "prefix", "lines"),
    [
        ("slurm", "#SBATCH", "-J {};-p short;-A lab;--cpus-per-task=8;--mem=15G;-t 02:00:00"),
        ("pbs", "#PBS", "-N {};-q short;-A lab;-l select=1:ncpus=8:mem=15GB;-l walltime=02:00:00"),
        ("sge", "#$", "-N {};-q short;-P lab;-pe smp 8;-l mem_free=1908M;-l h_rt=02:00:00"),
    ],
)
def test_the_job_script(system, prefix, lines):
    keys = {"cores": 8, "memory": "16GB", "walltime": "02:00:00", "queue": "short"}
    text = script(system, "a $(rm x)\nb", account="lab", directives=["--qos=low"], **keys)
    wanted = [*lines.format("comk-a___rm_x__b").split(";"), "--qos=low"]
    assert {f"{prefix} {line}" for line in wanted} <= set(text.splitlines())
    assert "tcp://127.0.0.1:" in text
    assert "--nthreads 8" in text
    assert "rm x" not in text


def test_the_defaults(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my envs/python")
    text = script("slurm")
    assert {"--cpus-per-task=1", "--mem=4G", "-t 01:00:00"} <= directives(text)
    assert shlex.split(text, comments=True)[0] == "/my envs/python"


@pytest.mark.parametrize(
    ("system", "walltime", "line"),
    [
        ("slurm", "2-12:30", "-t 2-12:30"),
        ("pbs", "2-12:30", "-l walltime=60:30:00"),
        ("pbs", "1-00:00:05", "-l walltime=24:00:05"),
        ("sge", "90:15", "-l h_rt=01:30:15"),
    ],
)
def test_a_walltime_means_the_same_on_every_system(system, walltime, line):
    assert line in directives(script(system, walltime=walltime))


def test_a_sites_settings_are_kept_and_the_table_adds_to_them():
    site = {
        "cores": 12,
        "memory": "24GiB",
        "walltime": "04:00:00",
        "queue": "long",
        "python": "/site/python",
        "job-extra-directives": ["--constraint=ib"],
        "worker-extra-args": ["--worker-port", "9000:9100"],
        "job-script-prologue": ["module load comk"],
        "scheduler-options": {"contact_address": "tcp://127.0.0.1:8786", "interface": "lo"},
    }
    text = script("slurm", site=site, directives=["--qos=low"])
    wanted = {"--cpus-per-task=12", "--mem=24G", "-t 04:00:00", "-p long", "--constraint=ib"}
    assert wanted | {"--qos=low"} <= directives(text)
    assert "module load comk\n/site/python -m" in text
    assert "--worker-port 9000:9100" in text
    text = script("slurm", site=site, cores=2, walltime="10:00", queue="short")
    assert {"--cpus-per-task=2", "-t 10:00", "-p short", "--mem=24G"} <= directives(text)


def test_a_sites_scheduler_options_are_kept():
    site = {"jobqueue.slurm.scheduler-options": {"host": "127.0.0.1", "allowed_failures": 9}}
    with dask.config.set(site), start_scheduler(ClusterTable(type="slurm"), "run") as jobs:
        assert (jobs.scheduler.ip, jobs.scheduler.allowed_failures) == ("127.0.0.1", 9)


def test_sge_is_not_asked_twice_for_cores_or_memory():
    text = script("sge", site={"resource-spec": "h_vmem=2G"}, cores=4, directives=["-pe omp 4"])
    assert (text.count("-pe "), text.count("mem")) == (1, 2)  # h_vmem, and Dask's --memory-limit
    text = script("sge", site={"resource-spec": "arch=lx"}, cores=4, parallel_environment="shm")
    assert {"-l arch=lx", "-pe shm 4", "-l mem_free=954M"} <= directives(text)


@pytest.mark.parametrize(
    "directive",
    [
        "--output=logs/%j.out",
        "--exclude=node[01-04,07]",
        '--constraint="[intel|amd]&ib"',
        "--comment='two words'",
        "-o logs/$JOB_NAME.$JOB_ID",
        "-l h=!node1*",
    ],
)
def test_ordinary_directives_are_taken(directive):
    assert validate(ClusterTable, {"type": "slurm", "directives": [directive]}).directives == [
        directive
    ]


@pytest.mark.parametrize(
    "keys",
    [
        *(
            {"directives": [f"--qos=a{rest}"]}
            for rest in ("\nid", "\rid", "; id", "$(id)", "`id`", " | id", " && id", "\\", '"')
        ),
        {"directives": ["--wrap=id"]},
        {"directives": ["id"]},
        {"python": "python; id"},
        {"interface": "$(id)"},
        {"parallel_environment": "smp\nid"},
        {"memory": "1.2.3GB"},
    ],
)
def test_values_that_could_hold_a_command_are_refused(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        validate(ClusterTable, {"type": "slurm"} | keys)


SQUEUE = "1 RUNNING None\n2 PENDING Priority\n3 COMPLETING None\n4 PENDING DependencyNeverSatisfied"
PBS_QSTAT = """Job id            Name             User              Time Use S Queue
----------------  ---------------- ----------------  -------- - -----
1.head            comk-a           ann               00:00:07 R workq
2.head            comk-a           ann                      0 Q workq
3.head            comk-a           ann               00:10:00 C workq"""
SGE_QSTAT = """job-ID  prior   name   user  state submit/start at     queue     slots ja-task-ID
----------------------------------------------------------------------------------
      1 0.55500 comk-a ann   r     01/02/2025 10:00:00 all.q@n1      8
      2 0.00000 comk-a ann   qw    01/02/2025 10:00:00               8
      3 0.55500 comk-a ann   dr    01/02/2025 10:00:00 all.q@n2      8
      4 0.00000 comk-a ann   Eqw   01/02/2025 10:00:00               8"""


@pytest.fixture
def answer(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path.cwd()}:{os.environ['PATH']}")

    def install(text, ending=""):
        for name in ("squeue", "qstat"):
            Path(name).write_text(f"#!/bin/sh\necho '{text}'\n{ending}\n")
            Path(name).chmod(0o755)

    return install


@pytest.mark.parametrize(
    ("system", "text", "ending", "more"),
    [
        ("slurm", SQUEUE, "", {"4": "stuck"}),
        ("pbs", PBS_QSTAT, "echo 'qstat: Unknown Job Id 4.head' >&2; exit 153", {}),
        ("sge", SGE_QSTAT, "", {"4": "stuck"}),
    ],
    ids=["slurm", "pbs", "sge"],
)
def test_the_queue_is_read(answer, system, text, ending, more):
    answer(text, ending)
    jobs = batch.list_jobs(system, ["1", "2", "3", "4"])
    assert {job: jobs[job].state for job in jobs} == {"1": "running", "2": "queued"} | more
    assert system != "slurm" or jobs["2"] == Listing("queued", "Priority")


@pytest.mark.parametrize("system", ["slurm", "pbs", "sge"])
def test_a_batch_system_that_is_down_is_not_taken_for_an_empty_queue(answer, system):
    answer("", "echo 'cannot connect to server' >&2; exit 1")
    with pytest.raises(OutageError, match="cannot connect to server"):
        batch.list_jobs(system, ["1"])


def test_a_jobs_output_is_found_where_the_directives_send_it():
    logs = batch.Logs("#SBATCH -J a\n#SBATCH --output=logs/%j.out")
    logs.make_folders()
    assert "no output" in logs.last_words("12", since=0)
    Path("logs/12.out").write_text("ImportError: numpy\nbye\n")
    Path("logs/123.out").write_text("Error of another job\n")
    assert logs.last_words("12", since=0) == "logs/12.out says: ImportError: numpy"
