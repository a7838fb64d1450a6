"""`python -m tests.crosscheck FIRST STOP` checks those seeds, and prints all that it finds."""

import sys

from comk_tui.process import limit_blas_threads

limit_blas_threads()

from tests.crosscheck.survey import cross_check, needless_share, report  # noqa: E402

judged, varied = [], []
for seed in range(*map(int, sys.argv[1:])):
    against_oracles, invariance = cross_check(seed)
    judged += against_oracles
    varied += invariance
    for outcome in [*against_oracles, *invariance]:
        if outcome.misses or outcome.warnings:
            verdict = "SILENT" if outcome.silent_miss else "warned" if outcome.misses else "right"
            print(seed, outcome.title, verdict, outcome.misses, outcome.warnings, flush=True)
print(report(judged), report(varied), sep="\n\n")
print(f"{needless_share(judged):.1%} of the right results carry a warning")
