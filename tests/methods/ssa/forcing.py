"""Running any experiment under one algorithm, wherever that can take the model, and comparing."""

from unittest import mock

import numpy as np
import pytest

from comk_tui.methods.ssa import choice, simulation


def forced(algorithm):
    def choose(process, cells, wanted):
        return choice.choose_algorithm(process, cells, algorithm)

    return mock.patch.object(simulation, "choose_algorithm", choose)


# Each model costs a scalar kernel a compilation, and test_algorithms.py shows that it takes the
# lanes' very paths.
@pytest.fixture(params=["lanes", "rejection", pytest.param("scalar", marks=pytest.mark.slow)])
def algorithm(request):
    with forced(request.param):
        yield request.param


def same_numbers(one, other, tables):
    pairs = [(one.tables[t][c], other.tables[t][c]) for t in tables for c in one.tables[t]]
    values = [{**result.values, "algorithm": None} for result in (one, other)]
    return values[0] == values[1] and all(np.array_equal(a, b) for a, b in pairs)
