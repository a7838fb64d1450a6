import numpy as np
import pytest
from scipy import linalg, stats

from comk_tui.errors import RunError
from comk_tui.estimators.divergence import jensen_shannon
from tests.support import DIMERISATION, birth_death, fitted_order, network, run, z_score

DECAY = network([("X ->", 1)], {"X": 100})


def final(result, column):
    return result.tables["moments"][column][-1]


def test_the_weak_order_is_one_and_the_convention_is_itos():
    """Geometric Brownian motion has E[X²] = X₀² exp((σ² − 2) t); Stratonovich's has 2σ²."""
    steps, exact, errors = [0.2, 0.1, 0.05], 1e4 * np.exp(0.16 - 2), []
    for step in steps:
        time = {"end": 1, "step": step, "sample_every": 1}
        result = run("langevin", DECAY, cells=400_000, time=time, noise={"sigma": {"X": 0.4}})
        errors.append(final(result, "X-mean") ** 2 + final(result, "X-sd") ** 2 - exact)
    assert fitted_order(steps, errors) == pytest.approx(1, abs=0.15)
    assert abs(2 * errors[2] - errors[1]) < 0.01 * exact


def test_samples_fall_on_their_steps():
    time = {"end": 3, "step": 0.1, "sample_every": 0.3}
    result = run("langevin", DECAY, cells=1, time=time, noise={"sigma": {"X": 0}})
    assert result.tables["trajectory"]["X"] == pytest.approx(100 * 0.9 ** np.arange(0, 31, 3))


def test_the_chemical_langevin_equation_has_the_moments_of_a_linear_network():
    """Shared reactions correlate the noise. Without that, B's variance would be far off."""
    model = network([("A -> B", 1), ("B -> C", 0.5)], {"A": 1000, "B": 200, "C": 100})
    result = run("langevin", model, cells=20_000, time={"end": 1, "step": 0.001, "sample_every": 1})
    from_a, from_b = linalg.expm([[-1, 0], [1, -0.5]])[1]
    variance = 1000 * from_a * (1 - from_a) + 200 * from_b * (1 - from_b)
    assert final(result, "B-mean") == pytest.approx(1000 * from_a + 200 * from_b, rel=1e-3)
    assert final(result, "B-sd") == pytest.approx(np.sqrt(variance), rel=0.015)
    assert sum(final(result, f"{name}-mean") for name in "ABC") == pytest.approx(1300, rel=1e-12)


def test_linear_noise_keeps_a_conservation_law_too():
    model, noise = network(*DIMERISATION), {"sigma": {"D": 0.1}}
    table = run("langevin", model, time={"end": 5}, noise=noise, observe=["P", "D"]).tables[
        "trajectory"
    ]
    assert table["P"] + 2 * table["D"] == pytest.approx(20)


def test_the_stationary_density_is_the_closed_form():
    time, bins = (
        {"end": 510, "burn_in": 10, "step": 0.002},
        {"X": {"min": 0, "max": 40, "count": 40}},
    )
    mass = run("langevin", birth_death(), time=time, bins=bins).tables["density"]["mass"]
    exact = np.diff(stats.gamma(40, loc=-10, scale=0.5).cdf(np.arange(41)))
    assert jensen_shannon(mass, exact) < 2e-4 < jensen_shannon(mass, np.roll(exact, 1)) / 50


@pytest.mark.slow
def test_comks_density_and_wait_agree_with_fokker_planck():
    keys = {"level": "manifold-3", "noise": {"sigma": {"K": 0.015, "S": 0.005}}}
    solved = run("fokker_planck", "comk", **keys)
    time = {"end": "1100 h", "burn_in": "100 h", "step": "5 s"}
    simulated = run("langevin", "comk", cells=256, time=time, **keys)
    masses = [result.tables["density"]["mass"] for result in (solved, simulated)]
    assert jensen_shannon(*masses) < 0.001
    for key in ("fraction_above", "mean.S", "wait_mean"):
        assert z_score(simulated, key, solved.flat()[key]) < 3, key
    assert simulated.values["mass_unphysical"] == pytest.approx(
        solved.values["mass_unphysical"], rel=0.3
    )
    assert not simulated.warnings


def test_steps_below_zero_are_counted_and_leave_the_mean_right():
    time = {"end": 2010, "burn_in": 10, "step": 0.01}
    result = run("langevin", birth_death(), parameters={"k": 0.2}, time=time)
    assert result.values["steps_below_zero"] > 0.3 * 64 * 201_000
    assert "below zero" in result.warnings[0]
    assert z_score(result, "mean.X", 0.2) < 3


def test_a_step_too_large_for_the_drift_gets_a_warning():
    keys = {"parameters": {"k": 100}, "initial": {"X": 100}}
    (warning,) = run("langevin", birth_death(), time={"end": 500, "step": 0.5}, **keys).warnings
    assert "too large for the drift" in warning
    chosen = run("langevin", birth_death(), time={"end": 500}, **keys)
    assert (chosen.values["step"], chosen.warnings) == (0.02, [])


@pytest.mark.parametrize(
    ("reactions", "message"),
    [
        ([("2 X -> 3 X", 1)], "blows up"),
        ([("-> Y", "=5 - X"), ("-> X", 1)], r"reaction 1 \(-> Y\) is -"),
    ],
)
def test_a_fault_says_why(reactions, message):
    with pytest.raises(RunError, match=message):
        run("langevin", network(reactions, {"X": 4, "Y": 0}), time={"end": 100})


@pytest.mark.parametrize("kind", ["langevin", "ssa"])
def test_any_rule_can_be_observed(kind):
    model = birth_death(rules={"glow": "3*X + exp(-X) + (X + 1)^1.5"})
    keys = {"noise": {"sigma": {"X": 0.1}}} if kind == "langevin" else {}
    table = run(kind, model, time={"end": 5}, observe=["X", "glow"], **keys).tables["trajectory"]
    x = table["X"]
    assert x.max() > 3
    assert table["glow"] == pytest.approx(3 * x + np.exp(-x) + (x + 1) ** 1.5, rel=1e-12)


def test_free_sites_may_step_below_zero_as_a_species_does():
    sites = network([("-> G", "=3*(N - G)"), ("G ->", 0.2)], {"G": 0}, {"N": 2})
    result = run("langevin", sites, time={"end": 100, "burn_in": 5})
    assert z_score(result, "mean.G", 2 * 3 / 3.2) < 4
    assert any("went below zero" in warning for warning in result.warnings)
