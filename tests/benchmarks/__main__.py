"""`make bench`, or `make bench ONLY="comk main"`. Run it while nothing else does."""

import sys

from comk_tui.process import limit_blas_threads

limit_blas_threads()

from comk_tui.runner.execution import describe_machine  # noqa: E402
from tests.benchmarks import commands, interface, loops, predictions, simulation, solvers  # noqa: E402

BENCHMARKS = {
    name: function
    for module in (simulation, solvers, commands, loops, interface, predictions)
    for name, function in module.BENCHMARKS.items()
}

chosen = sys.argv[1:] or [name for name in BENCHMARKS if name != "mutants"]
if unknown := set(chosen) - BENCHMARKS.keys():
    sys.exit(f"unknown: {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
print(f"CPU: {describe_machine()['cpu']}, with {simulation.vector_unit()}", flush=True)
for name in chosen:
    BENCHMARKS[name]()
