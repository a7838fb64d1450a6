"""Reading networks, and how `comk model` and `comk check` grow with them."""

import contextlib
import tarfile
import tempfile
import time
from pathlib import Path
from statistics import median

from comk_tui import limits
from comk_tui.errors import InputError
from comk_tui.model.library import load_model
from comk_tui.reduction.levels import derive
from tests.benchmarks.commands import measure
from tests.benchmarks.timing import note, report
from tests.model.large import generated
from tests.support import COMK, SUITES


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
        note("skipped: set COMK_SUITES to the public suites")
        return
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
    """The small networks are too large for a reduction to be tried, which takes a set time."""
    with tempfile.TemporaryDirectory() as folder:

        def cost(words, species):
            Path(folder, "m.toml").write_text(generated(species - 5))
            return measure([*COMK, *words.split(), Path(folder, "m.toml")])

        memory = cost("model", 1000)[1]  # and this fills the caches
        report("comk model on 1,000 species: the memory", memory, most=500, unit="MB")
        for words, small, large in (
            ("check", 2000, limits.SPECIES),
            ("model --level full", 2000, limits.SPECIES),
            ("model", 1000, limits.SURVEY_REACTIONS // 2),
        ):
            (quick, _), (slow, memory) = cost(words, small), cost(words, large)
            report(
                f"comk {words}: {large:,} species, over {small:,}",
                slow / quick,
                most=2 * large / small,
                detail=f"{slow:.1f} s and {memory:.0f} MB, against {quick:.1f} s",
            )


BENCHMARKS = {function.__name__: function for function in (reading, growth)}
