"""The oracle itself, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from tests.crosscheck.master_equation import MasterEquation
from tests.crosscheck.networks import Network, Parameter, Reaction


def gene(birth, law="v", top=3):
    reactions = [Reaction({}, {"P": 1}, law, False), Reaction({"P": 1}, {}, "1")]
    network = Network((), reactions, {"v": Parameter(birth, 1)}, {"P": 0}, {"P": top})
    return MasterEquation(network, 1000)


def test_birth_and_death_is_poisson_with_known_passage_times():
    exact, law = gene(10), stats.poisson(10)
    assert exact.marginal("P")[:25] == pytest.approx(law.pmf(np.arange(25)), rel=1e-6)
    assert exact.correlation_time("P") == pytest.approx(1, rel=1e-6)
    counts = np.arange(15)
    climbs = law.cdf(counts) / (10 * law.pmf(counts))  # from each count to the next
    assert exact.first_passage("P", 14) == pytest.approx(climbs.sum(), rel=1e-6)
    episodes = exact.episodes("P", 14, 9)
    assert episodes["wait_mean"] == pytest.approx(climbs[8:].sum(), rel=1e-6)
    assert episodes["duration_mean"] / episodes["interval_mean"] == pytest.approx(law.sf(14), 1e-6)


def test_a_two_state_switch_has_exponential_episodes():
    episodes = gene(0.25, "v*(1 - P)", top=1).episodes("P", 0.5, 0.5)
    exact = {"fraction_above": 0.2, "duration_mean": 1, "duration_sd": 1}
    assert episodes == pytest.approx(exact | {"interval_mean": 5, "wait_mean": 4})
