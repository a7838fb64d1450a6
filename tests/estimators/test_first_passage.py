import numpy as np
import pytest
from scipy import linalg, stats

from comk_tui.errors import InputError
from tests.support import birth_death, network, run, z_score

EPISODES = {"species": "X", "enter": 18, "reset": 10}


def master_equation():
    """The mean wait from 10 to above 18, and the chance that it is over by a given time."""
    n = np.arange(19.0)
    rates = np.diag(np.full(18, 10.0), 1) + np.diag(n[1:], -1) - np.diag(10 + n)
    return linalg.solve(-rates, np.ones(19))[
        10
    ], lambda time: 1 - linalg.expm(time * rates)[10].sum()


@pytest.mark.parametrize("end", [1000, 50], ids=["complete", "censored"])
def test_exact_waits_follow_the_master_equation(end):
    mean, chance = master_equation()
    keys = {"time": {"end": end, "burn_in": 1}, "episodes": EPISODES, "initiation": {"within": 2}}
    result = run("ssa", birth_death(), cells=4000 if end > 99 else 40_000, **keys)
    assert z_score(result, "initiation.mean", mean) < 3
    assert z_score(result, "initiation.probability", chance(2)) < 3
    assert chance(result.values["initiation"]["median"]) == pytest.approx(0.5, abs=0.02)
    table = result.tables["initiation"]
    assert table["probability"] == pytest.approx(
        [chance(time) for time in table["time"]], abs=0.025
    )
    if end < 99:  # the mean of the finished waits alone would be far too low
        assert result.values["initiation"]["censored"] / 40_000 == pytest.approx(
            1 - chance(end), abs=0.01
        )
        assert chance(end) < 0.8


DRIFTING = network([("-> X", 30), ("X ->", "=20")], {"X": 100})  # speed 10, variance 50
PASSAGE = {
    "episodes": {"species": "X", "enter": 120, "reset": 0},
    "initiation": {"within": 1, "start": "initial"},
}
INVERSE_GAUSSIAN = stats.invgauss(2 / 8, scale=8)


def test_a_solved_wait_with_drift_is_inverse_gaussian():
    """A count is above 120 at 121, which the exact process reaches after 21/10 on average."""
    result = run(
        "fokker_planck", DRIFTING, bins={"X": {"min": 0, "max": 200, "count": 20}}, **PASSAGE
    )
    law, table = stats.invgauss(2.1 / 8.82, scale=8.82), result.tables["initiation"]
    expected = {"mean": 2.1, "median": law.median(), "probability": law.cdf(1)}
    assert result.values["initiation"] == pytest.approx(expected, rel=0.005)
    assert table["probability"] == pytest.approx(law.cdf(table["time"]), abs=0.002)


def test_a_langevin_wait_with_drift_is_inverse_gaussian():
    result = run("langevin", DRIFTING, cells=2000, time={"end": 4, "step": 1e-4}, **PASSAGE)
    assert z_score(result, "initiation.probability", INVERSE_GAUSSIAN.cdf(1)) < 3
    assert z_score(result, "initiation.median", INVERSE_GAUSSIAN.median()) < 3
    assert z_score(result, "initiation.mean", 2) < 3


def test_a_very_long_wait_is_exponential():
    keys = {"episodes": EPISODES | {"enter": 70}, "initiation": {"within": 1e3}}
    values = run(
        "fokker_planck", birth_death(), bins={"X": {"min": 0, "max": 80, "count": 20}}, **keys
    ).values
    mean = values["initiation"]["mean"]
    assert values["wait_mean"] == mean > 1e25
    assert values["initiation"]["median"] == pytest.approx(np.log(2) * mean, rel=1e-3)
    assert values["initiation"]["probability"] == pytest.approx(1e3 / mean, rel=0.01, abs=0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"initiation": {}}, "episodes: is missing"),
        (
            {"initiation": {}, "episodes": EPISODES | {"enter": 5, "reset": 1}},
            "no stable point lies below",
        ),
        ({"initiation": {"within": 99}, "episodes": EPISODES}, "beyond time.end"),
    ],
)
def test_a_wait_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        run("ssa", birth_death(), time={"end": 9}, **keys)
