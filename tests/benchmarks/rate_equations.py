"""The rate equations: public models beside libRoadRunner, large networks, events, a first run."""

import contextlib
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from statistics import median

import comk_tui
from comk_tui.errors import ComkError
from comk_tui.methods.ode.native import library
from tests.benchmarks.commands import measure
from tests.benchmarks.loading import cpu_seconds, unpacked
from tests.benchmarks.timing import note, paired, report, seconds
from tests.methods.ode.networks import tangled
from tests.model.large import generated
from tests.support import COMK, SUITES, model_text, write_experiment

END, SAMPLES = 100, 100


def warm_up():
    if not library.cached_solver():
        note(f"compiling the solver took {seconds(library.compile_solver):.0f} s")
    ours("comk")


def ours(model, end=END):
    """Load it and run it in memory, with the default tolerances: 1e-9 and at most 1e-12."""
    with warnings.catch_warnings(action="ignore"):
        time = {"end": end, "sample_every": end / SAMPLES}
        comk_tui.run(kind="ode", model=str(model), time=time, save=False)


def peer(path):
    import roadrunner

    roadrunner.Logger.disableLogging()
    runner = roadrunner.RoadRunner(str(path))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-9, 1e-12
    runner.simulate(0, END, SAMPLES + 1)


def peak_megabytes(command, folder):
    """Through a small process, since a child starts with its parent's peak."""
    script = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    script += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    command = [sys.executable, "-c", script, *command]
    return (
        int(subprocess.check_output(command, cwd=folder, stderr=subprocess.DEVNULL).split()[-1])
        / 1024
    )


def biomodels():
    """Each file is run once, since both sides remember a model that they have read."""
    if not SUITES.is_dir():
        note("skipped: set COMK_SUITES to the public suites")
        return
    warm_up()
    times = {}
    with tempfile.TemporaryDirectory() as folder:
        first, *paths = [*SUITES.glob("biomodels/*.xml"), *unpacked("biomodels-more", folder)]
        ours(first), peer(first)  # this pays for the imports
        for path in paths:
            with contextlib.suppress(ComkError, RuntimeError):  # one of the two refuses it
                times[path.stem] = cpu_seconds(ours, path), cpu_seconds(peer, path)
    ratios = {name: mine / theirs for name, (mine, theirs) in times.items()}
    mine, theirs = (1000 * median(column) for column in zip(*times.values(), strict=True))
    detail = f"{mine:.0f} ms against {theirs:.0f} ms"
    what = f"ode on {len(times)} BioModels, over libRoadRunner"
    report(f"{what}: the median", median(ratios.values()), most=2, detail=detail)
    worst = sorted(ratios, key=ratios.get, reverse=True)
    detail = ", ".join(f"{name[-4:]} has {ratios[name]:.1f}" for name in worst[:4])
    report(f"{what}: the worst", ratios[worst[0]], most=20, detail=detail)


def large_networks():
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.toml"), Path(folder, "large.toml")
        file = write_experiment(Path(folder, "e.toml"), small.name, kind="ode", time={"end": END})
        for name, make, species in (("genes", generated, 1000), ("random binding", tangled, 300)):
            small.write_text(make(1000))
            memory = peak_megabytes([*COMK, "run", file], folder)
            report(f"ode on 1,000 species ({name}): the memory", memory, most=500, unit="MB")
            small.write_text(make(species))
            large.write_text(make(10 * species))
            slow, quick = cpu_seconds(ours, large), cpu_seconds(ours, small)
            what = f"ode on {10 * species:,} species, over {species:,} ({name})"
            report(what, slow / quick, most=20, detail=f"{slow:.1f} s against {quick:.2f} s")


def egfr():
    if not SUITES.is_dir():
        note("skipped: set COMK_SUITES to the public suites")
        return
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        (path,) = (path for path in unpacked("networks", folder) if "egfr" in path.name)
        mine, theirs = cpu_seconds(ours, path), cpu_seconds(peer, path)
    detail = f"{mine:.1f} s against {theirs:.1f} s"
    report("ode on egfr_net, over libRoadRunner", mine / theirs, most=2, detail=detail)


def events():
    """A dose at every unit of time, which then decays."""
    warm_up()
    doses = [{"when": "time >= due", "set": {"X": "X + 1", "due": "due + 1"}}]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "m.toml")
        path.write_text(model_text([("X ->", 0.1)], {"X": 0}, {"due": 1}, events=doses))
        each = 1000 * cpu_seconds(ours, path, 20_000) / 20_000
        report("An event, with the steps up to the next", each, most=0.1, unit="ms")
        file = write_experiment(Path(folder, "e.toml"), path.name, kind="ode")
        few, many = (
            peak_megabytes([*COMK, "run", file, f"--set=time.end={end}"], folder)
            for end in (1000, 100_000)
        )
        report("Peak memory after 100,000 events, over 1,000", many / few, most=1.05)


def first_run():
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        file = write_experiment(Path(folder, "e.toml"), "comk", kind="ode", time={"end": "30 h"})
        cold, warm, ratio = paired(
            lambda: measure([*COMK, "run", file], COMK_CACHE_DIR=tempfile.mkdtemp(dir=folder))[0],
            lambda: measure([*COMK, "run", file])[0],
        )
    detail = f"{cold:.2f} s against {warm:.2f} s"
    report("A small ode run with an empty cache, over a full one", ratio, most=3, detail=detail)


BENCHMARKS = {
    "ode-biomodels": biomodels,
    "ode-large": large_networks,
    "ode-egfr": egfr,
    "ode-events": events,
    "ode-first": first_run,
}
