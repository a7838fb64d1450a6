"""The kinds behind the paper's figures, on models with known answers."""

import numpy as np
import pytest
from scipy import stats

from comk_tui.dynamics.linearisation import non_normality
from comk_tui.errors import InputError
from comk_tui.estimators.spectrum import arcs
from tests import reference_values as paper
from tests.support import HOUR, michaelis_menten, network, run, z_score

GENE = network(
    [("-> R", 2), ("R ->", 1), ("R -> R + P", 10), ("P ->", 0.1)],
    {"R": 2, "P": 200},
    reduction={"fast": ["R"], "keep": ["P"]},
)


def test_a_toggle_switch_has_its_nullclines_and_three_fixed_points():
    reactions = [("-> U", "=2.5/(1 + V^2)"), ("-> V", "=2.5/(1 + U^2)"), ("U ->", 1), ("V ->", 1)]
    result = run("phase_plane", network(reactions, {"U": 3, "V": 1}), time={"end": 200})
    points, curves = result.tables["fixed_points"], result.tables["nullclines"]
    assert points["type"].tolist() == ["stable node", "saddle", "stable node"]
    assert points["U"][[0, 2]] == pytest.approx([0.5, 2])
    for own, other in ("UV", "VU"):
        on = curves["nullcline"] == own
        assert on.sum() > 100
        assert curves[own][on] == pytest.approx(2.5 / (1 + curves[other][on] ** 2), rel=1e-4)
    assert result.flat()["ode.full.final.U"] == pytest.approx(2)
    assert result.plots[0].x.log


def test_one_plane_takes_every_method():
    curves = [{"level": "qssa"}, {"method": "ssa"}, {"method": "langevin"}]
    result = run("phase_plane", "comk", level="manifold-1", time={"end": "2 h"}, curves=curves)
    labels = [series.label for series in result.plots[0].series]
    assert labels[:4] == ["qssa", "exact simulation", "Langevin, manifold-1", "dK/dt = 0"]
    with pytest.raises(InputError, match="two independent variables"):
        run("phase_plane", "switch", level="qssa", time={"end": 1})


def test_levels_tabulates_durations():
    table = run("levels", "comk", time={"end": "30 h"}).tables["durations"]
    assert table["level"].tolist() == ["full", "qssa", "manifold-1", "manifold-2", "manifold-3"]
    assert table["duration"] / HOUR == pytest.approx(
        [10.1178, 10.2836, 3.9067, 10.4044, 10.4143], rel=1e-4
    )


def test_levels_of_michaelis_menten_approach_the_full_model():
    result = run(
        "levels", michaelis_menten(0.01), time={"end": 1000}, initial={"E": 0.0013, "C": 0.0087}
    )
    finals = [result.values[level]["final"]["S"] for level in ("full", "manifold-1", "manifold-2")]
    assert abs(finals[2] - finals[0]) < abs(finals[1] - finals[0]) / 5


def test_the_spectrum_of_a_linear_network_is_the_same_at_every_angle():
    keys = {"time": {"end": 500}, "angles": 4, "centre": {"R": 2.5, "P": 200.5}}
    result = run("spectrum", GENE, axes=["R", "P"], **keys)
    table = result.tables["spectrum"]
    assert table["eigenvalue1-real"] == pytest.approx([-1] * 4)
    assert (result.values["gap"]["median"], result.values["positive_angles"]) == (
        pytest.approx(10),
        [],
    )
    # Clockwise from straight up, with R across.
    assert ((table["R"] > 2.5).tolist(), (table["P"] > 200.5).tolist()) == (
        [1, 1, 0, 0],
        [1, 0, 0, 1],
    )


def test_comks_spectrum_is_that_of_the_papers_jacobian():
    result = run(
        "spectrum", "comk", level="qssa", cells=16, time={"end": "30 h", "sample_every": 60}
    )
    table = result.tables["spectrum"]
    for row in np.flatnonzero(table["samples"])[::7]:
        state = np.array([table[name][row] for name in "KSQ"])
        jacobian = np.imag(paper.three_variables(*(state[:, None] + 1e-20j * np.eye(3)))) / 1e-20
        found = [table[f"eigenvalue{n}-real"][row] for n in (1, 2, 3)]
        assert found == pytest.approx(np.sort(np.linalg.eigvals(jacobian).real), rel=1e-6)
    assert result.values["positive_angles"]


def test_an_arc_may_pass_through_zero():
    assert arcs(np.array([1, 0, 1, 0, 0, 1], bool)) == [
        {"from": 120, "to": 180},
        {"from": 300, "to": 60},
    ]


def test_non_normality():
    normal = {"departure": 0, "condition": 1, "amplification": 1}
    assert non_normality(np.array([[-1.0, 2], [-2, -1]])) == pytest.approx(normal, abs=1e-7)
    sheared = non_normality(np.array([[-1.0, 1000], [0, -2]]))
    assert sheared["departure"] == pytest.approx(np.sqrt(1e6 / (1e6 + 5)))
    assert sheared["amplification"] == pytest.approx(250, rel=1e-3)  # 1000 × max(e^−t − e^−2t)


def test_near_rest_warns_of_steps_below_zero_only_if_they_have_moved_the_moments():
    reactions = [("-> R", 10), ("R ->", 20), ("R -> R + P", 100), ("P ->", 1)]
    model, time = network(reactions, {"R": 0, "P": 50}), {"end": 200, "burn_in": 10}
    protein = run("near_rest", model, window={"P": 200}, time=time)
    assert protein.values["langevin"]["fraction_below_zero"] > 0.1
    assert protein.warnings == []
    assert "below zero" in run("near_rest", model, window={"R": 2}, time=time).warnings[0]


def test_near_rest_a_bursty_gene_has_its_fano_factor_but_its_reduction_does_not():
    result = run(
        "near_rest",
        GENE,
        level="qssa",
        cells=256,
        window={"P": 600},
        time={"end": 5100, "burn_in": 100},
    )
    sd = np.sqrt(200 * (1 + 10 / 1.1))
    assert result.flat()["lna.unconditioned_sd.P"] == pytest.approx(sd)
    assert result.flat()["lna.below_zero.P"] == pytest.approx(stats.norm.cdf(-200.5 / sd))
    assert z_score(result, "exact.sd.P", sd) < 3
    assert z_score(result, "exact.mean.P", 200) < 3
    assert result.flat()["langevin.sd.P"] == pytest.approx(np.sqrt(200), rel=0.02)


@pytest.mark.parametrize("top", [105, 10_000, 1_000_000])
def test_moments_near_rest_do_not_depend_on_the_windows_bins(top):
    model = network([("-> X", 100), ("X ->", 1)], {"X": 100})
    result = run("near_rest", model, window={"X": top}, time={"end": 120, "burn_in": 20})
    counts = np.arange(min(top, 300) + 1)
    for key, law in (("exact", stats.poisson(100).pmf), ("lna", stats.norm(100, 10).pdf)):
        mean = np.average(counts, weights=law(counts))
        sd = np.sqrt(np.average((counts - mean) ** 2, weights=law(counts)))
        for name, value in ((f"{key}.mean.X", mean), (f"{key}.sd.X", sd)):
            error = result.flat().get(f"{name}_se", 1e-6)
            assert abs(result.flat()[name] - value) < 3.5 * error, name
    assert any("narrow the window" in text for text in result.warnings) == (top == 1_000_000)


def test_the_spectrum_is_the_same_in_any_unit_of_amount():
    def samples(size):
        reactions = [("-> R", 2 / size), ("R ->", 1), ("R -> R + P", 10), ("P ->", 0.1)]
        model = network(reactions, {"R": 2 / size, "P": 200 / size}, system_size=size)
        centre = {"R": 2.5 / size, "P": 200.5 / size}
        result = run("spectrum", model, time={"end": 100}, angles=8, centre=centre)
        return result.tables["spectrum"]["samples"].tolist()

    assert samples(1024) == samples(1)


@pytest.mark.slow
def test_comk_near_rest_has_its_reference_values():
    time, window = {"end": "1100 h", "burn_in": "100 h"}, {"K": 200, "S": 1000}
    result = run("near_rest", "comk", level="manifold-1", cells=48, window=window, time=time)
    for key, value in {"mean.K": 61.0, "sd.K": 47.0, "mean.S": 401, "sd.S": 152}.items():
        assert z_score(result, f"exact.{key}", value) < 3, key


@pytest.mark.slow
def test_the_switch_has_its_wait_and_only_the_weighted_estimator_converges():
    result = run("fluctuations", "switch", cells=10_000, fit_from=100, time={"end": "3000 h"})
    values, table = result.flat(), result.tables["convergence"]
    assert abs(values["wait_mean"] - 189 * HOUR) < 3 * np.hypot(values["wait_mean_se"], 2 * HOUR)
    assert table["runs"].tolist() == [10, 100, 1000, 10_000]
    assert (np.diff(table["distinct.mean"]) > 0.02).all()
    assert table["time_weighted.mean"][1:] == pytest.approx(
        table["time_weighted.mean"][-1], rel=0.03
    )
    assert (values["langevin.full.cells_below_zero"], values["langevin.qssa.switched"]) == (1, 0)
    k = result.tables["fluctuations"]["K"]
    mrna = (2.1875e-4 + 0.1875 * k**2 / (5000**2 + k**2)) / 0.005
    assert result.tables["fluctuations"]["poisson"] == pytest.approx(
        3.24e-5 + 0.2 * mrna + 1.4704e-4 * k
    )


def test_both_estimators_on_a_catalyst_that_is_on_a_quarter_of_the_time():
    """The catalyst flips much faster than P changes, so it is as good as independent of P."""
    reactions = [("-> G", "=50*(1 - G)"), ("G ->", 150), ("G -> G + P", 2)]
    model = network(reactions, {"G": 0, "P": 0}, reduction={"fast": ["G"], "keep": ["P"]})
    episodes = {"species": "P", "enter": 8, "reset": 0}
    result = run("fluctuations", model, cells=500, episodes=episodes, time={"end": 100})
    table = result.tables["fluctuations"]
    assert table["distinct"] == pytest.approx(np.full(9, 2 / 2 + 4 / 4))
    assert table["time_weighted"] == pytest.approx(np.full(9, 2 / 4 + 4 * 3 / 16), rel=0.02)
    assert z_score(result, "wait_mean", 9 / 0.5) < 3
