import tracemalloc

import numpy as np
import pytest
from scipy import linalg, stats

from comk_tui.errors import InputError, RunError
from comk_tui.runner.context import InlineContext
from tests.methods.ssa.forcing import same_numbers
from tests.support import (
    DIMERISATION,
    HOUR,
    birth_death,
    chi_square,
    network,
    plan,
    run,
    unit_bins,
    z_score,
)

pytestmark = pytest.mark.usefixtures("algorithm")


def final_counts(result, name):
    table = result.tables["trajectory"]
    return table[name][table["time"] == table["time"].max()]


def sampled(model, end, cells=20_000, **keys):
    return run(
        "ssa",
        model,
        cells=cells,
        trajectories=cells,
        time={"end": end, "sample_every": end},
        **keys,
    )


def test_birth_and_death_is_poisson_at_every_time():
    counts, n = final_counts(sampled(birth_death(), 0.7), "X"), np.arange(40)
    assert chi_square(counts, stats.poisson.pmf(n, 10 * (1 - np.exp(-0.7)))) > 0.01
    # A clock that ran 3% fast would be caught.
    assert chi_square(counts, stats.poisson.pmf(n, 10 * (1 - np.exp(-0.7 * 1.03)))) < 1e-4


def test_the_stationary_density_is_weighted_by_time():
    time = {"end": 520, "burn_in": 20}
    result = run("ssa", birth_death(), cells=500, time=time, bins={"X": unit_bins(40)})
    mass, n = result.tables["density"]["mass"], np.arange(41)
    poisson = stats.poisson.pmf(n, 10)
    by_event = poisson * (10 + n) / 20
    assert np.abs(mass - poisson).sum() < 0.01 < np.abs(mass - by_event).sum() / 5
    assert z_score(result, "mean.X", 10) < 3
    assert z_score(result, "sd.X", np.sqrt(10)) < 3
    assert result.values["mean"]["X"] == pytest.approx(mass @ n, rel=1e-9)
    # The mean of a process with correlation time 1 and variance 10 has a known error.
    assert result.values["mean"]["X_se"] == pytest.approx(np.sqrt(2 * 10 / 500 / 500), rel=0.1)
    assert result.values["steps"] == pytest.approx(500 * (20 * 520 - 10), rel=0.003)


def test_dimerisation_follows_the_master_equation():
    def generator(pairs):
        dimers = np.arange(11)
        rates = np.diag(0.05 * pairs(20.0 - 2 * dimers[:-1]), -1) + np.diag(1.0 * dimers[1:], 1)
        return rates - np.diag(rates.sum(axis=0))

    right, wrong = generator(lambda p: p * (p - 1)), generator(lambda p: p * p)
    for end, law in (
        (20, lambda matrix: np.abs(linalg.null_space(matrix)[:, 0])),
        (0.2, lambda matrix: linalg.expm(0.2 * matrix)[:, 0]),
    ):
        result = sampled(network(*DIMERISATION), end)
        dimers = final_counts(result, "D")
        assert (final_counts(result, "P") + 2 * dimers == 20).all()
        assert chi_square(dimers, law(right) / law(right).sum()) > 0.01
        assert chi_square(dimers, law(wrong) / law(wrong).sum()) < 1e-6


def test_waiting_times_are_exponential():
    model = network([("X ->", 2)], {"X": 1})
    result = run(
        "ssa", model, cells=200_000, time={"end": 6, "sample_every": 0.002}, trajectories=0
    )
    times, alive = result.tables["moments"]["time"], result.tables["moments"]["X-mean"]

    def kolmogorov_smirnov(rate):
        return stats.kstwo.sf(np.abs(alive - np.exp(-rate * times)).max(), 200_000)

    assert kolmogorov_smirnov(2) > 0.01
    assert kolmogorov_smirnov(2.04) < 1e-4


def test_moments_are_those_of_the_cells():
    result = run(
        "ssa", birth_death(), cells=70, trajectories=70, time={"end": 2, "sample_every": 0.3}
    )
    moments, paths = result.tables["moments"], result.tables["trajectory"]["X"].reshape(70, -1)
    assert list(moments) == ["time", "X-mean", "X-sd"]
    assert moments["time"] == pytest.approx([0, 0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 2])
    assert moments["X-mean"] == pytest.approx(paths.mean(axis=0))
    assert moments["X-sd"] == pytest.approx(paths.std(axis=0, ddof=1))


def test_episodes_of_a_three_state_chain():
    """X steps between 0, 1 and 2. An episode begins at 2 and ends at 0, and may dip to 1."""
    model = network([("-> X", "=max(2 - X, 0)"), ("X ->", 3)], {"X": 0})
    episodes = {"species": "X", "enter": 1, "reset": 1}
    result = run("ssa", model, cells=400, time={"end": 3000, "burn_in": 10}, episodes=episodes)
    # Each visit to 2 lasts 1/6, and is the last with chance 3/4: in all, exponential of mean 2/9.
    # The wait from 0 to 2 is 1/2 + 5/2, and the way back takes 1/6 + 7/18.
    exact = {
        "fraction_above": 1 / 16,
        "duration_mean": 2 / 9,
        "duration_sd": 2 / 9,
        "wait_mean": 3,
        "interval_mean": 3 + 5 / 9,
        "episodes": 400 * 2990 / (3 + 5 / 9),
    }
    for key, value in exact.items():
        assert z_score(result, key, value) < 3.3, key
        assert result.values[f"{key}_se"] < 0.004 * value


def test_standard_errors_match_the_scatter_between_seeds():
    episodes = {"species": "X", "enter": 14, "reset": 10}
    runs = [
        run("ssa", birth_death(), seed=seed, cells=32, time={"end": 60}, episodes=episodes).flat()
        for seed in range(120)
    ]
    for key in ("mean.X", "sd.X", "fraction_above", "duration_mean", "duration_sd", "wait_mean"):
        scatter = np.std([values[key] for values in runs], ddof=1)
        assert np.mean([values[f"{key}_se"] for values in runs]) == pytest.approx(scatter, rel=0.25)


def test_a_count_is_spread_over_the_bins_that_it_touches():
    still = network([("X ->", 0)], {"X": 1, "Y": 9})
    bins = {"X": {"min": 0, "max": 2.25, "count": 3}, "Y": {"min": 0, "max": 4, "count": 2}}
    result = run("ssa", still, cells=3, time={"end": 1}, bins=bins)
    assert result.tables["density"]["mass"] == pytest.approx([0, 0.25, 0, 0.75, 0, 0])
    assert result.values["mass_beyond_bins"] == pytest.approx(1)
    assert "beyond [bins]" in result.warnings[0]


def test_extinct_cells_stop_and_still_count():
    result = run("ssa", network([("X ->", 1)], {"X": 5}), cells=3000, time={"end": 1e6})
    assert result.values["steps"] == 5 * 3000
    assert z_score(result, "mean.X", 5 / 1e6) < 3
    assert result.tables["moments"]["X-mean"][1:].max() == 0


def test_a_propensity_that_must_reach_zero_does():
    model = network([("-> X", "=1 - X/N")], {"X": 0}, {"N": 49})  # 49 × (1/49) is not 1
    assert (final_counts(sampled(model, 1e30, cells=20), "X") == 49).all()


IN_LANES = pytest.mark.parametrize("algorithm", ["lanes"], indirect=True)
COMK = {"cells": 40, "observe": ["K", "S", "Q"]}


@IN_LANES
def test_the_sampling_grid_changes_no_bit():
    coarse, fine = (
        run("ssa", "comk", time={"end": "30 h", "burn_in": "1 h", "sample_every": every}, **COMK)
        for every in ("10 h", "1 min")
    )
    assert same_numbers(coarse, fine, ["density"])
    shared = fine.tables["trajectory"]["time"] % (10 * HOUR) == 0
    assert np.array_equal(fine.tables["trajectory"]["K"][shared], coarse.tables["trajectory"]["K"])


@IN_LANES
def test_where_a_task_is_cut_changes_no_bit():
    often = InlineContext(seconds=0)
    whole, cut = (
        run("ssa", "comk", context, time={"end": "30 h"}, **COMK) for context in (None, often)
    )
    assert not plan("ssa", "comk", time={"end": "30 h"}, **COMK).task(0, None, 0).finished
    assert same_numbers(whole, cut, whole.tables)


@IN_LANES
def test_a_cell_is_the_same_alone_as_in_a_vector():
    alone, among = (
        run("ssa", "comk", cells=n, trajectories=1, time={"end": "30 h"}) for n in (1, 40)
    )
    assert np.array_equal(alone.tables["trajectory"]["K"], among.tables["trajectory"]["K"])
    assert alone.values["mean"]["K_se"] is None


def test_a_longer_run_takes_no_more_memory():
    def peak(end):
        tracemalloc.start()
        run("ssa", birth_death(), cells=16, time={"end": end}, bins={"X": unit_bins(40)})
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)
    assert peak(30_000) < 1.1 * peak(300)


@pytest.mark.parametrize(
    ("reaction", "message"),
    [
        (("-> X", "=2.5 - X"), r"with X = 3, the propensity of reaction 2 \(-> X\) is -0.5"),
        (("-> X", "=sqrt(2.5 - X)"), r"propensity of reaction 2 \(-> X\) is nan"),
        (("-> X", "=1/X"), r"propensity of reaction 2 \(-> X\) is inf"),
        (("-> X", "=min(log(X - 1), 1)"), r"propensity of reaction 2 \(-> X\) is nan"),
        (("2 X ->", "=0.1"), r"reaction 2 \(2 X ->\) would make X negative"),
    ],
)
def test_a_fault_stops_the_run_and_names_the_reaction(reaction, message):
    with pytest.raises(RunError, match=message):
        run("ssa", network([("-> X", 1), reaction], {"X": 0}), time={"end": 100})


def test_a_fault_that_would_come_after_the_end_is_none():
    result = run("ssa", network([("X ->", "=1e-12")], {"X": 0}), time={"end": 1})
    assert result.values["steps"] == 0


def test_a_population_that_explodes_stops():
    with pytest.raises(RunError, match="explodes: X passed 100000"):
        run("ssa", network([("X -> 2 X", 1)], {"X": 1}), time={"end": 1e3}, max_count=1e5)


def test_counts_must_be_whole():
    result = run("ssa", birth_death(), time={"end": 1}, initial={"X": 24.999999999999996})
    assert result.tables["trajectory"]["X"][0] == 25
    with pytest.raises(
        InputError, match=r"initial.X: is 24.5 molecules, but exact simulation needs a whole"
    ):
        run("ssa", birth_death(), time={"end": 1}, initial={"X": 24.5})


def test_species_may_have_the_names_of_columns():
    model = network([("time -> cell", 1)], {"time": 3, "cell": 0})
    table = run("ssa", model, cells=1, time={"end": 99, "sample_every": 99}).tables["trajectory"]
    assert {name: column[-1] for name, column in table.items()} == {
        "cell": 0,
        "time": 99,
        "time_": 0,
        "cell_": 3,
    }
