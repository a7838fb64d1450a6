"""Reading networks, and how `comk model` and `comk check` grow with them."""

import contextlib
import os
import tarfile
import tempfile
import time
from pathlib import Path
from statistics import median

from comk_tui.errors import InputError
from comk_tui.model.library import load_model
from comk_tui.reduction.levels import derive
from tests.benchmarks.commands import measure
from tests.benchmarks.timing import note, paired, report
from tests.model.large import generated
from tests.support import COMK, ROOT

SUITES = Path(os.environ.get("COMK_SUITES", ROOT.parent / "shared" / "suites"))


def unpacked(name, folder):
    """The XML files of one of the suites' archives."""
    with tarfile.open(SUITES / f"{name}.tar.xz") as archive:
        archive.extractall(Path(folder, name), filter="data")
    return sorted(Path(folder, name).rglob("*.xml"))


def cpu_seconds(work, *args):
    began = time.process_time()
    work(*args)
    return time.process_time() - began


def read(path):
    return derive(load_model(str(path)), "full").drift


def reading():
    """Each file is read once, since a model that was read lately is remembered."""
    if not SUITES.is_dir():
        return note("skipped: set COMK_SUITES to the public suites")
    import roadrunner

    roadrunner.Logger.disableLogging()
    with tempfile.TemporaryDirectory() as folder:
        pairs = []
        for path in unpacked("biomodels-more", folder):
            with contextlib.suppress(InputError, RuntimeError):  # one of the two refuses it
                pairs.append(
                    (cpu_seconds(read, path), cpu_seconds(roadrunner.RoadRunner, str(path)))
                )
        pairs = pairs[1:]  # the first pays for the imports
        ratios = [ours / theirs for ours, theirs in pairs]
        ours, theirs = (1000 * median(times) for times in zip(*pairs, strict=True))
        detail = f"{ours:.0f} ms against {theirs:.0f} ms; at worst {max(ratios):.1f} ×"
        what = f"Reading {len(pairs)} BioModels, over libRoadRunner: the median"
        report(what, median(ratios), most=1, detail=detail)
        (egfr,) = (path for path in unpacked("networks", folder) if "egfr" in path.name)
        report("Reading egfr_net", cpu_seconds(read, egfr), most=2, unit="s")


def growth():
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.toml"), Path(folder, "large.toml")
        for command, species in (("check", 2000), ("model", 500)):
            small.write_text(generated(species - 5))
            large.write_text(generated(10 * species - 5))
            memory = measure([*COMK, command, large])[1]  # and this fills the caches
            slow, quick, ratio = paired(
                lambda command=command: measure([*COMK, command, large])[0],
                lambda command=command: measure([*COMK, command, small])[0],
                rounds=1,
            )
            report(
                f"comk {command}: {10 * species:,} species, over {species:,}",
                ratio,
                most=20,
                detail=f"{slow:.1f} s and {memory:.0f} MB, against {quick:.1f} s",
            )
        small.write_text(generated(1000))
        memory = measure([*COMK, "model", small])[1]
        report("comk model on 1,000 species: the memory", memory, most=500, unit="MB")


BENCHMARKS = {function.__name__: function for function in (reading, growth)}
