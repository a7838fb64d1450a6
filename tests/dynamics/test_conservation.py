"""Sparse elimination, against dense linear algebra."""

import numpy as np
import pytest

from comk_tui import limits
from comk_tui.dynamics.conservation import conservation_laws, format_sum
from comk_tui.errors import InputError
from comk_tui.reduction.levels import derive_independent
from tests.support import network


def random_network(seed):
    rng = np.random.default_rng(seed)
    names = [f"X{index}" for index in range(rng.integers(4, 12))]

    def side():
        chosen = rng.choice(names, rng.integers(1, 3), replace=False)
        return " + ".join(f"{rng.choice([1, 1, 2, 3, 0.1])} {name}" for name in chosen)

    reactions = [(f"{side()} -> {side()}", "=1") for _ in range(rng.integers(1, len(names)))]
    return network(reactions, dict(zip(names, rng.uniform(1, 2, len(names)).tolist(), strict=True)))


@pytest.mark.parametrize("seed", range(30))
def test_the_laws_are_a_basis_of_what_is_conserved(seed):
    model = random_network(seed)
    laws = np.array([[law.get(n, 0) for n in model.species] for law in conservation_laws(model)])
    assert laws @ model.stoichiometry == pytest.approx(0, abs=1e-9)
    nullity = len(model.species) - np.linalg.matrix_rank(model.stoichiometry)
    assert len(laws) == np.linalg.matrix_rank(laws) == nullity


@pytest.mark.parametrize("seed", range(30))
def test_independent_variables_give_back_every_species(seed):
    model = random_network(seed)
    system = derive_independent(model, "full", ["X3", "X1"])
    assert len(system.variables) == np.linalg.matrix_rank(model.stoichiometry)
    amounts = system.function(system.species.values())(system.initial)
    assert amounts == pytest.approx(list(model.species.values()))


@pytest.mark.parametrize("sites", [3, 500])
def test_a_factor_that_binds_many_sites_has_a_law_with_positive_weights(sites):
    reactions = [(f"T + G{i} -> C{i}", 1) for i in range(sites)]
    species = {"T": 1} | {f"{kind}{i}": 1 for i in range(sites) for kind in "GC"}
    laws = conservation_laws(network(reactions, species))
    total = {"T": 1} | {f"C{i}": 1 for i in range(sites)}
    assert sorted(laws, key=len) == [*({f"G{i}": 1, f"C{i}": 1} for i in range(sites)), total]


def test_elimination_is_given_up_at_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "ELIMINATION_STEPS", 2)
    chain = network([(f"{a} -> {b}", 1) for a, b in ("AB", "BC", "CD")], dict.fromkeys("ABCD", 1))
    with pytest.raises(InputError, match="conservation laws takes more than the limit of 2 steps"):
        conservation_laws(chain)


def test_sums_are_written_with_their_gains_first():
    assert format_sum({"E": -1, "P": 1, "D": 2.0, "Z": 0}) == "P + 2*D - E"
    assert (format_sum({"A": -0.5, "B": -1}), format_sum({})) == ("-0.5*A - B", "0")
