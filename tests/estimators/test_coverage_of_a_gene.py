"""Over 200 seeds, two standard errors must cover the exact value about 95% of the time.

The model is a gene with bursts and feedback, under every kind that gives an error. The oracle is
its master equation.
"""

import numpy as np
import pytest
from scipy import optimize
from scipy.spatial.distance import jensenshannon

from comk_tui.model.toml_reader import parse_model
from tests.crosscheck.master_equation import MasterEquation
from tests.crosscheck.networks import Network, Parameter, Reaction
from tests.support import run

pytestmark = pytest.mark.slow

SEEDS = range(200)
LEAST = 0.9  # over three binomial deviations below 95%
REACTIONS = [
    Reaction({}, {"M": 1}, "6 + v*P**2/(900 + P**2)", False),
    Reaction({"M": 1}, {}, "8"),
    Reaction({"M": 1}, {"M": 1, "P": 1}, "20"),
    Reaction({"P": 1}, {}, "1"),
]
GENE = Network(
    (), REACTIONS, {"v": Parameter(10, 1)}, {"P": 25, "M": 1}, {"P": 160, "M": 14}, ["M"]
)
ENTER, RESET, WIDTH, BINS = 42, 25, 4, 30
TIME = {"end": 100, "burn_in": 20, "sample_every": 20}
EPISODES = {"species": "P", "enter": ENTER, "reset": RESET}
DENSITY = {"bins": {"P": {"min": -0.5, "max": WIDTH * BINS - 0.5, "count": BINS}}}


@pytest.fixture(scope="module")
def exact():
    return MasterEquation(GENE, 30_000)


def results(kind, seeds=SEEDS, **keys):
    model = parse_model(GENE.toml())
    return [run(kind, model, seed=seed, reduction=GENE.reduction, **keys) for seed in seeds]


def check(runs, truth):
    values, shares = [one.flat() for one in runs], {}
    for key, value in truth.items():
        misses = np.array([abs(one[key] - value) / one[f"{key}_se"] for one in values])
        shares[key] = float(np.mean(misses < 2))
        assert np.mean(misses < 1) < 0.9, f"the errors of {key} are far too wide"
    print(shares)
    assert min(shares.values()) >= LEAST, shares


def bits(exact, mass):
    marginal = exact.marginal("P")
    binned = np.bincount(np.minimum(np.arange(len(marginal)) // WIDTH, BINS - 1), marginal)
    return jensenshannon(binned, mass, base=2) ** 2


def solved_density(noise):
    (solved,) = results("fokker_planck", [1], level="qssa", noise=noise, **DENSITY)
    return solved.tables["density"]["mass"]


def test_exact_simulation(exact):
    runs = results("ssa", time=TIME, episodes=EPISODES, initiation={"start": "initial"}, tasks=1)
    truth = exact.episodes("P", ENTER, RESET) | {"initiation.mean": exact.first_passage("P", ENTER)}
    for name in "PM":
        truth[f"mean.{name}"], truth[f"sd.{name}"] = exact.moments(name)
    check(runs, truth)


def test_moments_near_rest(exact):
    runs = results("near_rest", window={"P": 39}, time=TIME | {"end": 40}, tasks=1)
    mean, sd = exact.moments("P", exact.counts["P"] <= 39)
    check(runs, {"exact.mean.P": mean, "exact.sd.P": sd})


def test_the_fitted_noise_and_its_divergence(exact):
    def divergence(sigma):
        return bits(exact, solved_density({"sigma": {"P": sigma}}))

    best = optimize.minimize_scalar(divergence, bounds=(0.2, 0.8), options={"xatol": 1e-4})
    runs = results("fit", level="qssa", time=TIME, tasks=1, **DENSITY)
    check(runs, {"best.sigma.P": best.x, "best.js_bits": best.fun})


def test_the_wait_of_fluctuations(exact):
    runs = results("fluctuations", episodes=EPISODES, time={"end": 200}, tasks=1)
    check(runs, {"wait_mean": exact.first_passage("P", ENTER)})
