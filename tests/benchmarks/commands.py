"""Whole commands, as processes."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from comk_tui.runner import checkpoints
from tests.benchmarks import simulation, works
from tests.benchmarks.timing import paired, report, seconds
from tests.support import COMK, HOUR, write_experiment


def measure(command, **environment):
    """The seconds and the peak megabytes of a command, run in a folder of its own."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(command, cwd=folder, env=os.environ | environment, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, command
        return time.perf_counter() - began, usage.ru_maxrss / 1024


def main_job(*options, **environment):
    return measure([*COMK, "run", "fit_sigma", *options], **environment)


def main():
    import comk_tui

    with tempfile.TemporaryDirectory() as cache:
        first, memory = main_job("--workers=2", COMK_CACHE_DIR=cache)
        name, peer = simulation.fastest_peer(works.comk)
        # The peer would take a quarter of an hour, so its rate is scaled by the number of
        # reactions.
        work = works.comk()
        steps = [
            simulation.ours(work, cells=256, time={"end": end}).values["steps"] / 256
            for end in (work.end, 1100 * HOUR)
        ]
        theirs, warm, ratio = paired(
            lambda: 1024 * steps[1] / steps[0] / peer(),
            lambda: main_job("--workers=2", COMK_CACHE_DIR=cache)[0],
            2,
        )
        report(
            f"{name}'s simulation alone, over the main job",
            ratio,
            least=30,
            detail=f"{theirs:.0f} s against {warm:.1f} s",
        )
        report(
            "The first run's extra time, over the main job",
            max(first - warm, 0) / warm,
            most=1,
            detail=f"{first:.1f} s in all",
        )
        report("The main job's peak memory", memory, most=1024, unit="MB")
        took, memory = measure([*COMK, "reproduce", "--workers=2"], COMK_CACHE_DIR=cache)
        report("comk reproduce, over the main job", took / warm, most=4, detail=f"{took:.0f} s")
        report("Its peak memory", memory, most=2048, unit="MB")

    # Far less than the noise between two runs, so it is timed from within.
    spent, save = [], checkpoints.Checkpoints.save
    checkpoints.Checkpoints.save = lambda *args: spent.append(seconds(lambda: save(*args)))
    with tempfile.TemporaryDirectory() as folder:
        whole = seconds(lambda: comk_tui.run("fit_sigma", out=Path(folder, "run"), workers=2))
    checkpoints.Checkpoints.save = save
    report(
        "Checkpoints' share of the main job",
        100 * sum(spent) / whole,
        most=3,
        unit="%",
        detail=f"{len(spent)} files",
    )


def scaling():
    def simulate(hours, workers):
        with tempfile.TemporaryDirectory() as folder:
            file = write_experiment(
                Path(folder, "e.toml"),
                "comk",
                kind="ssa",
                cells=256,
                initial=works.REST,
                time={"end": f"{hours} h"},
            )
            _, memory = measure(
                [*COMK, "run", file, f"--workers={workers}", "--out", Path(folder, "run")]
            )
            stages = json.loads(Path(folder, "run", "progress.json").read_text())["stages"]
            return stages[0]["seconds"], memory

    fixed = simulate(0.001, 2)[0]  # loading the kernels
    (short, small), (long, large) = simulate(300, 2), simulate(3000, 2)
    report("Ten times the simulated time: the time", (long - fixed) / (short - fixed), most=12)
    report("Ten times the simulated time: the memory", large / small, most=1.05)
    one, two, ratio = paired(
        lambda: simulate(1100, 1)[0] - fixed, lambda: simulate(1100, 2)[0] - fixed
    )
    report(
        "One worker's time, over that of two",
        ratio,
        least=1.8,
        detail=f"{one:.1f} s against {two:.1f} s",
    )


def start_up():
    with tempfile.TemporaryDirectory() as folder:
        file = write_experiment(Path(folder, "e.toml"), "comk", kind="ode", time={"end": "30 h"})
        ours, imports = (
            [*COMK, "run", file],
            [sys.executable, "-c", "import numba, scipy.integrate"],
        )
        mine, theirs, ratio = paired(lambda: measure(ours)[0], lambda: measure(imports)[0], 11)
        bare = paired(lambda: measure([*ours, "--quiet"])[0], lambda: measure(imports)[0], 11)[2]
    report(
        "A small ode run, over importing numba and scipy",
        ratio,
        most=1.5,
        detail=f"{mine:.2f} s against {theirs:.2f} s",
    )
    report("The same with --quiet, which draws no plot", bare, most=1.5)


def compilation():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "big.toml").write_text(works.sparse().model.source)
        file = Path(folder, "e.toml")
        file.write_text('kind = "ssa"\nmodel = "big.toml"\ntime.end = 0.01\n')
        first, again = (measure([*COMK, "run", file], COMK_CACHE_DIR=folder)[0] for _ in range(2))
    report(
        "The first run of 100 species and 200 reactions",
        first,
        most=60,
        unit="s",
        detail=f"then {again:.1f} s",
    )


BENCHMARKS = {function.__name__: function for function in (main, scaling, start_up, compilation)}
