import subprocess
import sys

import numpy as np
import pytest
from scipy.special import lambertw

from comk_tui.errors import RunError
from tests.support import HOUR, ROOT, birth_death, network, run


@pytest.mark.parametrize(
    ("level", "hours", "peak"),
    [
        ("full", 10.1178, 31_544),
        ("qssa", 10.2836, 32_651),
        ("manifold-1", 3.9067, 25_461),
        ("manifold-2", 10.4044, 34_939),
        ("manifold-3", 10.4143, 32_441),
        ("manifold-4", 10.3079, 32_497),
    ],
)
def test_competence_at_every_level(level, hours, peak):
    result = run("ode", "comk", level=level, time={"end": "40 h", "sample_every": "40 h"})
    assert result.values["duration"] == pytest.approx(hours * HOUR, rel=1e-4)
    assert result.values["peak"]["K"] == pytest.approx(peak, rel=1e-4)
    assert any("physical range" in w for w in result.warnings) == (level[-1] in "24")


def test_the_trajectory_is_the_closed_form():
    table = run("ode", birth_death(), time={"end": 5}).tables["trajectory"]
    assert list(table) == ["time", "X"]
    assert table["X"] == pytest.approx(10 * (1 - np.exp(-table["time"])), rel=1e-7)


def test_tiny_amounts_are_as_accurate_as_large_ones():
    table = run("ode", birth_death(), time={"end": 5}, parameters={"k": 1e-15}).tables["trajectory"]
    assert table["X"] == pytest.approx(1e-15 * (1 - np.exp(-table["time"])), rel=1e-7, abs=0)


PULSE = network([("A -> B", 1), ("B ->", 1)], {"A": 1, "B": 0})  # B = t exp(−t)


def pulse(enter, end=10):
    episodes = {"species": "B", "enter": enter, "reset": 0.01}
    return run("ode", PULSE, time={"end": end, "sample_every": end}, episodes=episodes, observe="A")


@pytest.mark.parametrize(("enter", "tolerance"), [(0.2, 1e-7), (np.exp(-1) - 1e-6, 1e-3)])
def test_crossings_are_exact_even_when_the_peak_only_grazes(enter, tolerance):
    result = pulse(enter)
    exact = (lambertw(-enter, 0) - lambertw(-enter, -1)).real
    assert result.values["duration"] == pytest.approx(exact, rel=tolerance)
    assert result.values["peak"]["B"] == pytest.approx(np.exp(-1), rel=1e-8)
    assert result.values["peak_time"]["B"] == pytest.approx(1, rel=1e-4)


def test_there_is_no_duration_without_a_whole_episode():
    never, unfinished = pulse(0.5), pulse(0.2, end=1)
    assert (never.values["duration"], never.warnings) == (None, [])
    assert unfinished.values["duration"] is None
    assert "still above" in unfinished.warnings[0]


def test_robertsons_stiff_problem():
    reactions = [("A -> B", 0.04), ("2 B -> B + C", 3e7), ("B + C -> A + C", 1e4)]
    final = run("ode", network(reactions, {"A": 1, "B": 0, "C": 0}), time={"end": 40}).values[
        "final"
    ]
    assert list(final.values()) == pytest.approx([0.7158271, 9.185535e-6, 0.2841637], rel=1e-6)


@pytest.mark.parametrize(
    ("reactions", "message"),
    [
        ([("2 X -> 3 X", 1)], "blows up"),
        ([("X -> 2 X", 1000)], "blows up"),
        ([("-> X", 1), ("X ->", "=0.1*sqrt(2 - X)")], r"reaction 2 \(X ->\) is nan"),
    ],
)
def test_a_solution_that_ends_says_why(reactions, message):
    with pytest.raises(RunError, match=message):
        run("ode", network(reactions, {"X": 1}), time={"end": 10})


@pytest.mark.parametrize(
    ("reaction", "warning"),
    [(("X ->", "=1"), "X is negative"), (("-> X", "=0.5 - X"), "reaction 1 (-> X) is negative")],
)
def test_what_is_unphysical_gets_a_warning(reaction, warning):
    assert warning in run("ode", network([reaction], {"X": 1}), time={"end": 10}).warnings[0]


def test_a_rate_in_steps_is_followed_across_its_jumps():
    result = run("ode", network([("X ->", "=ceil(X)")], {"X": 3}), time={"end": 1.5})
    assert result.values["final"]["X"] == pytest.approx(1 - (1.5 - 1 / 3 - 1 / 2), rel=1e-6)


@pytest.mark.slow
def test_a_rate_that_chatters_is_stopped():
    with pytest.raises(RunError, match="switching back and forth"):
        run("ode", network([("-> X", "=2*(X < 1)"), ("X ->", 1)], {"X": 0}), time={"end": 9})


@pytest.mark.parametrize(
    ("burn_in", "counted", "dose"), [(0, 2, 1000), (2, 1, 100), (10, 1, 100), (15, 1, 100)]
)
def test_the_burn_in_is_left_out_of_episodes_alone(burn_in, counted, dose):
    values = run(
        "ode",
        network([("X ->", 1)], {"X": 0}),
        events=[{"at": 1, "set": {"X": 1000}}, {"at": 15, "set": {"X": 100}}],
        time={"end": 30, "burn_in": burn_in},
        episodes={"species": "X", "enter": 10, "reset": 5},
    ).values
    assert (values["episodes"], values.get("episodes_in_burn_in", 0)) == (counted, 2 - counted)
    assert values["duration"] == pytest.approx(np.log(dose / 10), rel=1e-7)
    assert values["peak"]["X"] == 1000


def test_a_tiny_amount_beside_a_large_one_is_as_accurate():
    model = network([("G -> G + X", 1e-15), ("X ->", 1)], {"G": 1, "X": 0})
    table = run("ode", model, time={"end": 5}).tables["trajectory"]
    assert table["X"] == pytest.approx(1e-15 * (1 - np.exp(-table["time"])), rel=1e-7, abs=0)


@pytest.mark.slow
def test_the_rate_equations_do_without_numba():
    code = (
        "import sys; from tests.support import run; run('ode', 'comk', time={'end': 1}); "
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, timeout=120).returncode == 0
