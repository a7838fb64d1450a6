"""Every kind on random gene networks. `python -m tests.crosscheck 0 300` takes more of them."""

import pytest

from tests.crosscheck.survey import cross_check, silent_misses


@pytest.mark.parametrize(
    "seed", [0, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in [1, *range(3, 22)])]
)
def test_no_result_is_silently_wrong_and_none_moves(seed):
    against_oracles, invariance = cross_check(seed)
    assert len(against_oracles) >= 5
    assert len(invariance) >= 4
    assert silent_misses([*against_oracles, *invariance]) == []
