import numpy as np
import pytest
from scipy import linalg

from comk_tui.engine.markov.lattice import Lattice
from comk_tui.errors import RunError


def generator(chain, rates):
    matrix = np.zeros((chain.size, chain.size))
    matrix[chain.targets, chain.sources] = rates
    return matrix - np.diag(matrix.sum(axis=0))


@pytest.mark.parametrize("shape", [(2,), (57,), (2, 2), (2, 31), (17, 23)])
def test_a_random_chain_agrees_with_dense_algebra(shape):
    chain, rng = Lattice(shape), np.random.default_rng(0)
    rates = rng.uniform(0.5, 2, len(chain.sources))
    null = linalg.null_space(generator(chain, rates))[:, 0]
    assert chain.stationary(rates, chain.size // 3) == pytest.approx(null / null.sum(), rel=1e-9)
    entry, exits = rng.uniform(size=(2, chain.size))
    times = linalg.solve(np.diag(exits) - generator(chain, rates), entry)
    assert chain.occupation(rates, entry, exits) == pytest.approx(times, rel=1e-11)


def wells(barrier):
    """A chain in detailed balance with two unequal wells, and its exact distribution."""
    chain = Lattice((61, 21))
    x, y = (g.ravel() for g in np.mgrid[-1.5:1.5:61j, -1:1:21j])
    energy = barrier * (x**2 - 1) ** 2 + x + 5 * y**2
    weights = np.exp(-energy)
    return (
        chain,
        np.exp((energy[chain.sources] - energy[chain.targets]) / 2),
        weights / weights.sum(),
    )


@pytest.mark.parametrize("root", [0, 640])
def test_wells_that_exchange_once_in_1e43_keep_their_weights(root):
    chain, rates, exact = wells(100)
    assert chain.stationary(rates, root) == pytest.approx(exact, rel=1e-10, abs=0)


def test_a_root_too_rare_for_floats_is_replaced():
    chain = Lattice((2000,))
    rates = np.where(chain.targets > chain.sources, 3.0, 1.0)
    assert chain.stationary(rates, 0)[-3:] == pytest.approx([2 / 27, 2 / 9, 2 / 3])


def test_wells_that_never_exchange_are_an_error():
    chain, rates, _ = wells(400)
    with pytest.raises(RunError, match="no unique stationary density"):
        chain.stationary(rates)
