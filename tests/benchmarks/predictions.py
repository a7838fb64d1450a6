"""How well the derived noise forms predict mutants of ComK. It runs only when asked for."""

import tempfile
import warnings
from pathlib import Path

import comk_tui
from comk_tui.estimators.divergence import jensen_shannon
from tests.support import HOUR

MUTANTS = [
    ("k1", 1),
    ("k1", 1.5),
    ("k1", 0.7),
    ("k5", 1.25),
    ("k5", 1.5),
    ("k5", 0.7),
    ("k2", 1.25),
    ("k2", 0.75),
]


def mutants():
    wild = comk_tui.load_model("comk").parameters
    warnings.simplefilter("ignore")
    for name, factor in MUTANTS:
        with tempfile.TemporaryDirectory() as folder:
            keys = {"model": "comk", "seed": 1, "parameters": {name: factor * wild[name]}}
            time = {"end": "1100 h", "burn_in": "100 h"}
            exact = comk_tui.run(
                kind="ssa", cells=768, time=time, observe="K", out=Path(folder, "exact"), **keys
            )
            truth = exact.results
            line = (
                f"{name} × {factor:<5} exact {truth['fraction_above']:.4f} "
                f"± {truth['fraction_above_se']:.4f}, "
            )
            line += f"{truth['wait_mean'] / HOUR:.0f} ± {truth['wait_mean_se'] / HOUR:.0f} h"
            for form in ("burst", "projected"):
                solved = comk_tui.run(
                    kind="fokker_planck",
                    level="manifold-3",
                    noise={"form": form},
                    out=Path(folder, form),
                    **keys,
                )
                bits = jensen_shannon(*(run.tables["density"]["mass"] for run in (exact, solved)))
                misses = (
                    solved.results[key] / truth[key] - 1 for key in ("fraction_above", "wait_mean")
                )
                line += f"; {form} {bits:.3f} bits, " + ", ".join(f"{miss:+.0%}" for miss in misses)
        print(line, flush=True)


BENCHMARKS = {"mutants": mutants}
