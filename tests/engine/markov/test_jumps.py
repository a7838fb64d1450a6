import itertools

import numpy as np
import pytest
from scipy import linalg

from comk_tui.engine.markov.dissection import dissect_jumps
from comk_tui.engine.markov.lattice import Chain


@pytest.mark.parametrize(("shape", "reach"), [((60,), (4,)), ((13, 17), (1, 3)), ((2, 40), (1, 2))])
def test_a_chain_with_long_and_diagonal_jumps_has_its_null_vector(shape, reach):
    places = np.indices(shape).reshape(len(shape), -1).T
    pairs = itertools.permutations(range(len(places)), 2)
    near = [(a, b) for a, b in pairs if (abs(places[a] - places[b]) <= reach).all()]
    sources, targets = np.transpose(near)
    rates = np.random.default_rng(0).lognormal(size=len(near))
    generator = np.zeros((len(places),) * 2)
    generator[sources, targets] = rates
    (exact,) = linalg.null_space(generator.T - np.diag(generator.sum(axis=1))).T
    numbers = np.arange(len(places)).reshape(1, *shape)
    chain = Chain(numbers, sources, targets, dissect_jumps(numbers, reach))
    assert chain.stationary(rates) == pytest.approx(exact / exact.sum())
