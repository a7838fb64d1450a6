import numpy as np
import pytest
from scipy import optimize, stats

from comk_tui.errors import InputError
from comk_tui.estimators.divergence import jensen_shannon
from tests.support import HOUR, birth_death, comk_json, run, unit_bins


def fit(low, high, **keys):
    return run(
        "fit",
        birth_death(),
        cells=1024,
        parameters={"k": 100},
        time={"end": 210, "burn_in": 10},
        bins={"X": unit_bins(200)},
        fit={"sigma": {"X": {"min": low, "max": high, "count": 5}}},
        **keys,
    )


def test_the_fit_finds_the_minimum_between_two_closed_forms():
    def bits(sigma):
        law = stats.invgamma(1 + 2 / sigma**2, scale=200 / sigma**2)
        return jensen_shannon(
            stats.poisson.pmf(np.arange(201), 100), np.diff(law.cdf(np.arange(202) - 0.5))
        )

    exact, result = optimize.minimize_scalar(bits, bounds=(0.05, 0.3)), fit(0.05, 0.3)
    best = result.values["best"]
    assert abs(best["sigma"]["X"] - exact.x) < 3 * best["sigma"]["X_se"] < 0.01 * exact.x
    assert (
        abs(best["js_bits"] - exact.fun)
        < 3 * best["js_bits_se"] + result.values["sampling_floor_bits"]
    )
    assert best["js_bits"] < result.values["grid_best"]["js_bits"]
    assert not result.values["on_grid_edge"]
    assert not result.warnings


def test_a_best_point_on_the_edge_is_reported():
    result = fit(0.02, 0.1)
    assert result.values["on_grid_edge"]
    assert "on the grid's edge, at sigma.X = 0.1" in result.warnings[0]


def test_noise_without_parameters_cannot_be_fitted():
    with pytest.raises(InputError, match="nothing to fit"):
        fit(0.1, 0.2, noise={"form": "poisson"})


@pytest.mark.slow
def test_the_main_job():
    results = comk_json("run", "experiments/fit_sigma.toml", "--out", "main")["results"]
    assert results["grid_best"]["sigma"]["S"] == 0.005
    assert results["best"]["sigma"]["S"] == pytest.approx(0.005, rel=0.05)
    assert results["best"]["sigma"]["K"] == pytest.approx(0.015, abs=0.001)
    assert results["best"]["js_bits"] == pytest.approx(0.098, abs=0.002)
    assert 0.00005 < results["sampling_floor_bits"] < 0.0006
    exact = results["exact"]
    for key, value, error in [
        ("fraction_above", 0.0270, 0.0002),
        ("duration_mean", 9.04 * HOUR, 0.01 * HOUR),
        ("duration_sd", 1.23 * HOUR, 0.01 * HOUR),
        ("interval_mean", 334 * HOUR, 2 * HOUR),
        ("wait_mean", 318 * HOUR, 2 * HOUR),
    ]:
        assert abs(exact[key] - value) < 3 * np.hypot(exact[f"{key}_se"], error), key
    landscape = np.load("main/tables/landscape.npz")
    papers = (landscape["sigma.K"] == 0.008) & (landscape["sigma.S"] == 0.005)
    assert len(papers) == 16 * 20
    assert landscape["js_bits"][papers] == pytest.approx(0.163, abs=0.004)


def test_a_fit_at_the_sampling_floor_warns_only_if_that_floor_is_high():
    def warnings(cells, end):
        keys = {"time": {"end": end, "burn_in": 10}, "bins": {"X": unit_bins(200)}}
        model = birth_death()
        return run("fit", model, cells=cells, parameters={"k": 100}, **keys).warnings

    assert "near the sampling floor of" in warnings(4, 15)[0]
    assert warnings(64, 60) == []
