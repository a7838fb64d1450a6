"""With default settings, on models whose answers are known, and whatever the bins."""

import numpy as np
import pytest
from scipy import stats

from comk_tui.errors import RunError
from tests.support import birth_death, network, run, unit_bins

EPISODES = {"species": "X", "enter": 120, "reset": 100}
RESULTS = ["mean.X", "sd.X", "fraction_above", "wait_mean", "wait_from_reset"]


def solve(model, **keys):
    return run("fokker_planck", model, **keys)


def picked(result, keys=RESULTS):
    return [result.flat()[key] for key in keys]


def poisson_wait(mean, start, end):
    """From one count up to another, for birth at `mean` and death at 1."""
    n = np.arange(start, end)
    return (stats.poisson.cdf(n, mean) / stats.poisson.pmf(n, mean)).sum() / mean


def test_thresholds_count_whole_molecules():
    result = solve(birth_death(), parameters={"k": 100}, episodes=EPISODES)
    waits = poisson_wait(100, 100, 121), poisson_wait(100, 99, 121)
    assert picked(result) == pytest.approx([100, 10, stats.poisson.sf(120, 100), *waits], rel=0.005)
    assert not result.warnings
    assert result.tables["density"]["mass"].sum() == pytest.approx(1)


def test_bins_only_report():
    keys = {"parameters": {"k": 100}, "episodes": EPISODES}
    cut = solve(birth_death(), bins={"X": unit_bins(105)}, **keys)
    assert picked(cut) == picked(solve(birth_death(), **keys))
    assert cut.values["mass_beyond_bins"] == pytest.approx(stats.poisson.sf(105, 100), rel=0.005)
    edge = cut.tables["density"]["mass"][-1]
    assert edge == pytest.approx(stats.poisson.sf(104, 100), rel=0.005)
    assert "lies beyond [bins]" in cut.warnings[0]


def test_bins_may_name_one_of_two_variables():
    model = network([("-> X", 60), ("X ->", 1), ("-> Y", 40), ("Y ->", 1)], {"X": 0, "Y": 0})
    mass = solve(model, bins={"Y": unit_bins(90)}).tables["density"]["mass"]
    assert mass == pytest.approx(stats.poisson.pmf(range(91), 40), abs=1e-3)


@pytest.mark.parametrize(("unit", "pace"), [(1e-9, 1), (1e4, 1e-7)])
def test_units_move_nothing(unit, pace):
    plain = picked(solve(birth_death(), parameters={"k": 100}, episodes=EPISODES))
    scaled = solve(
        birth_death(),
        parameters={"k": 100 * unit * pace, "g": pace},
        system_size=1 / unit,
        episodes=EPISODES | {"enter": 120 * unit, "reset": 100 * unit},
    )
    factors = [unit, unit, 1, 1 / pace, 1 / pace]
    assert np.divide(picked(scaled), factors) == pytest.approx(plain, rel=1e-4)
    assert not scaled.warnings


def test_a_signed_variable_has_no_wall_at_zero():
    model = network([("-> V", "=-V")], {"V": 0}, signed=["V"])
    result = solve(model, noise={"sigma": {"V": 2**0.5}, "exponent": {"V": 0}})
    assert picked(result, ["mean.V", "sd.V", "grid_change"]) == pytest.approx([0, 1, 0], abs=1e-4)
    assert not result.warnings


def test_a_heavy_tail_is_followed_until_the_sd_settles():
    result = solve(birth_death(), noise={"sigma": {"X": 1.3}})
    assert result.values["sd"]["X"] == pytest.approx(10 / np.sqrt(2 / 1.69 - 1), rel=0.005)
    assert not result.warnings


def test_an_infinite_sd_is_not_given():
    result = solve(birth_death(), noise={"sigma": {"X": 1.6}})
    assert picked(result, ["mean.X", "sd.X"]) == [pytest.approx(10, rel=1e-3), None]
    assert "there is no sd.X" in result.warnings[0]


def test_growth_without_end_has_no_density():
    result = solve(network([("-> X", 3)], {"X": 0}))
    assert result.values["mean"]["X"] is None
    assert "there is no stationary density" in result.warnings[0]


def test_both_wells_of_schloegls_model_are_found():
    reactions = [("-> X", "=0.015*X*(X - 1) + 200"), ("X ->", "=1e-4*X*(X - 1)*(X - 2)/6 + 3.5*X")]
    result = solve(
        network(reactions, {"X": 82}), episodes={"species": "X", "enter": 249, "reset": 100}
    )
    assert picked(result, ["mean.X", "fraction_above"]) == pytest.approx(
        [454.86, 0.77974], rel=0.02
    )


def test_a_population_that_can_die_out_is_quasi_stationary():
    result = solve(network([("X -> 2 X", 2), ("X ->", 1), ("2 X -> X", 0.005)], {"X": 10}))
    n = np.arange(1, 600)
    chances = np.cumprod([1, *(2 * n / ((n + 1) * (1 + 0.005 * n)))])
    assert result.values["mean"]["X"] == pytest.approx(
        chances @ range(1, 601) / chances.sum(), rel=0.01
    )
    assert result.values["quasi_stationary"]
    (warning,) = result.warnings
    assert "X = 0 are absorbing" in warning


@pytest.mark.parametrize(
    ("reactions", "species", "state"),
    [
        ([("S + I -> 2 I", 0.005), ("I ->", 0.25)], {"S": 99, "I": 1}, "I = 0"),
        ([("X ->", 1)], {"X": 50}, "X = 0"),
        ([("A -> B", 1)], {"A": 50, "B": 0}, "A = 0"),
    ],
)
def test_a_model_that_soon_dies_out_is_refused(reactions, species, state):
    with pytest.raises(RunError, match=f"{state} are absorbing"):
        solve(network(reactions, species))


def test_a_rate_that_is_negative_only_where_there_is_no_mass_does_no_harm():
    result = solve(network([("-> X", "=2000 - 9*X"), ("X ->", 1)], {"X": 0}))
    assert picked(result, ["mean.X", "sd.X"]) == pytest.approx([200, 20**0.5], rel=0.01)
    assert not result.warnings


def test_rare_bursts_are_negative_binomial():
    reactions = [("-> M", 0.3), ("M ->", 1000), ("M -> M + P", 3000), ("P ->", 1)]
    model = network(reactions, {"M": 0, "P": 0}, reduction={"fast": ["M"], "keep": ["P"]})
    result = solve(model, level="qssa", noise={"form": "burst"}, bins={"P": unit_bins(79)})
    assert picked(result, ["mean.P", "sd.P"]) == pytest.approx([0.9, 3.6**0.5], rel=0.005)
    assert not result.warnings


def test_a_far_tail_of_few_molecules_is_reported_with_its_exact_value():
    episodes = {"species": "X", "enter": 12, "reset": 2}
    (warning,) = solve(birth_death(), parameters={"k": 2}, episodes=episodes).warnings
    assert f"fraction_above = {stats.poisson.sf(12, 2):.3g} for" in warning
    assert f"wait_mean = {poisson_wait(2, 2, 13):.3g} for" in warning
    assert f"wait_from_reset = {poisson_wait(2, 1, 13):.3g} for" in warning
    assert '"ssa"' in warning


def test_few_molecules_are_not_reported_where_they_do_no_harm():
    result = solve(birth_death(), parameters={"k": 3})
    assert picked(result, ["mean.X", "sd.X"]) == pytest.approx([3, 3**0.5], rel=0.02)
    assert not result.warnings


def test_a_single_gene_is_reported_beside_many_proteins():
    reactions = [("Off -> On", 1), ("On -> Off", 1), ("On -> On + P", 1e5), ("P ->", 1)]
    result = solve(network(reactions, {"On": 0, "Off": 1, "P": 0}), bins={"On": unit_bins(1)})
    assert any("so few molecules" in warning and "sd.P" in warning for warning in result.warnings)
