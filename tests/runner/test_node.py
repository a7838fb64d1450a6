"""Good manners on a shared machine."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from comk_tui.runner import workers
from tests.support import COMK, comk, comk_json, network, run, write_experiment

SMALL = {"kind": "ssa", "time": {"end": 5}}


def v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("environment", "membership", "files", "cores"),
    [
        ({}, "0::/", {"cpu.max": "max 100000"}, 8),
        ({}, "", {"cpu.max": "250000 100000"}, 3),
        ({}, "0::/a/b", {"a/cpu.max": "200000 100000", "a/b/cpu.max": "max 100000"}, 2),
        ({}, "1:cpu:/", v1("cpu", -1), 8),
        ({}, "4:cpu,cpuacct:/docker/1f", v1("cpu,cpuacct", 150000), 2),
        ({}, "4:cpuacct,cpu:/job/7\n3:cpuset:/x", v1("cpu/job/7", 50000), 1),
        ({}, "4:cpu:/job/7\n3:memory:/x", v1("cpu/x", 50000), 8),
        ({"SLURM_CPUS_PER_TASK": "4", "SLURM_CPUS_ON_NODE": "6"}, "", {}, 4),
        ({"NSLOTS": "64"}, "", {}, 8),
        ({"NCPUS": "junk", "PBS_NUM_PPN": "0"}, "", {}, 8),
    ],
)
def test_workers_default_to_what_was_allotted(monkeypatch, environment, membership, files, cores):
    for name, text in (files | {"membership": membership}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    monkeypatch.setattr(workers, "_CGROUPS", Path())
    monkeypatch.setattr(workers, "_MEMBERSHIP", Path("membership"))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(os, "environ", environment)
    assert workers.available_cores() == cores


def test_blas_has_one_thread_in_a_run():
    script = """
import os, sys, threadpoolctl
from comk_tui.cli.app import main
os._exit = lambda code: print({pool["num_threads"] for pool in threadpoolctl.threadpool_info()})
main()
"""
    file = write_experiment("e.toml", kind="ode", time={"end": 1})
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_THREADS")}
    printed = subprocess.check_output(
        [sys.executable, "-c", script, "run", "-q", file], env=environment
    )
    assert printed.endswith(b"{1}\n")


def test_models_that_differ_a_little_get_their_own_kernels():
    for law, mean in (("=5", 5), ("=5 + 0.5*X", 10)):
        model = network([("-> X", law), ("X ->", 1)], {"X": 0})
        result = run("ssa", model, time={"end": 900, "burn_in": 20})
        assert result.flat()["mean.X"] == pytest.approx(mean, rel=0.02)


@pytest.mark.slow
def test_an_edited_model_never_gets_a_stale_kernel():
    for law, mean in (("=5", 5), ("=6", 6), ("=5*(1 + 0*X) + k", 15), ("=5 + 0.5*X", 10)):
        model = [("-> X", law), ("X ->", 1)], {"X": 0}, {"k": 10}
        file = write_experiment("e.toml", model, kind="ssa", time={"end": 900, "burn_in": 20})
        assert comk_json("run", file)["results"]["mean"]["X"] == pytest.approx(mean, rel=0.02)


@pytest.mark.slow
def test_a_home_that_cannot_be_written_only_costs_time():
    Path("home").write_text("a file, in which not even root can make a folder")
    file = write_experiment("e.toml", "comk", kind="fokker_planck", level="manifold-1")
    homeless = {"COMK_CACHE_DIR": "", "HOME": str(Path("home").absolute()), "XDG_CACHE_HOME": ""}
    assert comk_json("run", file, env=homeless)["results"] == comk_json("run", file)["results"]
    file = write_experiment("e.toml", **SMALL)
    assert comk_json("run", file, env=homeless)["results"] == comk_json("run", file)["results"]


@pytest.mark.slow
def test_a_shared_cache_survives_a_crowd_other_cpus_and_damage():
    file, cache = write_experiment("e.toml", **SMALL), {"COMK_CACHE_DIR": "cache"}
    crowd = [
        subprocess.Popen(
            [*COMK, "run", file, "--json", "-q"], stdout=subprocess.PIPE, env=os.environ | cache
        )
        for _ in range(8)
    ]
    outputs = [json.loads(process.communicate(timeout=600)[0]) for process in crowd]
    results = outputs[0]["results"]
    assert [output["results"] for output in outputs] == [results] * 8
    assert len({output["run_dir"] for output in outputs}) == 8

    compiled = {path: path.stat().st_mtime_ns for path in Path("cache").rglob("*.nbc")}
    assert len(compiled) == 2
    plain = comk_json("run", file, env=cache | {"NUMBA_CPU_NAME": "generic"})["results"]
    assert plain["mean"]["X"] == pytest.approx(results["mean"]["X"], rel=1e-9)
    assert len(list(Path("cache/kernels").iterdir())) == 2
    comk("run", file, env=cache)
    assert {path: path.stat().st_mtime_ns for path in compiled} == compiled

    for path in [*compiled, *Path("cache").rglob("*.py")]:
        path.write_bytes(path.read_bytes()[:50])
    assert comk_json("run", file, env=cache)["results"] == results
