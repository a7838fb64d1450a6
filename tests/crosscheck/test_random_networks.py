"""Every kind on random gene networks. `python -m tests.crosscheck 0 300` tells what they found."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import pytest

from comk_tui.process import limit_blas_threads
from tests.crosscheck.survey import cross_check, needless_share, report, silent_misses


@pytest.mark.parametrize("seed", [0, 2])
def test_no_result_is_silently_wrong_and_none_moves(seed):
    against_oracles, invariance = cross_check(seed)
    assert len(against_oracles) >= 5
    assert len(invariance) >= 4
    assert silent_misses([*against_oracles, *invariance]) == []


@pytest.mark.slow
def test_of_300_networks_none_is_silently_wrong_and_few_right_results_warn():
    workers, spawn = min(os.cpu_count(), 4), multiprocessing.get_context("spawn")
    limit_blas_threads()  # for the workers
    with ProcessPoolExecutor(workers, spawn) as pool:
        found = list(pool.map(cross_check, range(300)))
    silent = {
        seed: silent_misses([*judged, *varied]) for seed, (judged, varied) in enumerate(found)
    }
    judged, varied = ([outcome for pair in found for outcome in pair[part]] for part in (0, 1))
    print(report(judged), report(varied), sep="\n\n")
    assert {seed: misses for seed, misses in silent.items() if misses} == {}
    assert needless_share(judged) < 0.1
