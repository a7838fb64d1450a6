import numpy as np
import pytest
from scipy import stats

from comk_tui.kinds.scorecard import Trust, verdicts
from tests.support import birth_death, run, unit_bins, z_score


def test_both_waits_start_from_reset():
    result = run(
        "scorecard",
        birth_death(),
        parameters={"k": 100},
        models=["poisson"],
        time={"end": 210, "burn_in": 10},
        bins={"X": unit_bins(160)},
        episodes={"species": "X", "enter": 118, "reset": 116},
    )
    n = np.arange(115, 119)  # from rest, at 100, it is twice as long
    wait = (stats.poisson.cdf(n, 100) / stats.poisson.pmf(n, 100)).sum() / 100
    assert z_score(result, "models.exact.wait_mean", wait) < 3
    assert result.flat()["models.poisson.wait_mean"] == pytest.approx(wait, rel=0.01)
    assert "wait" in result.flat()["models.poisson.trusted_for"]


@pytest.mark.parametrize(
    ("model", "exact_error", "verdict"),
    [
        ({"wait_mean": 110}, 1, "trusted_for"),
        ({"wait_mean": 110}, 4, "undecided"),
        ({"wait_mean": 110, "wait_mean_se": 4}, 1, "undecided"),
        ({"wait_mean": 120}, 4, "undecided"),
        ({"wait_mean": 120}, 1, "not_trusted_for"),
        ({"wait_mean": 100}, None, "undecided"),
        ({"wait_mean": None}, 1, "undecided"),
    ],
)
def test_a_verdict_allows_for_both_errors(model, exact_error, verdict):
    truth = {"js_bits": 0.001, "wait_mean": 100, "wait_mean_se": exact_error}
    found = verdicts({"js_bits": 0.01, "js_bits_se": 0.001} | model, truth, Trust())
    assert [key for key, names in found.items() if "wait" in names] == [verdict]
    assert "density" in found["trusted_for"]
