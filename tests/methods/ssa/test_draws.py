"""Waits and picks, where they are too rare to sample: cells are given the numbers to draw."""

import numpy as np
import pytest
from scipy import stats

from comk_tui.engine import simulation
from comk_tui.engine.ensemble import Ensemble
from comk_tui.methods.ssa import ALGORITHMS
from tests.support import network, plan, run

pytestmark = pytest.mark.parametrize("algorithm", ALGORITHMS, indirect=True)


def race(a, b, c):
    """One molecule, which takes one of three ways."""
    reactions = [("X -> A", "a"), ("X -> B", "b"), ("X -> C", "c")]
    return network(reactions, {"X": 1, "A": 0, "B": 0, "C": 0}, {"a": a, "b": b, "c": c})


def with_draws(monkeypatch, model, waits, picks, end):
    """The cells whose first two numbers have these 52 bits each."""
    first, second = (np.asarray(bits, dtype=np.uint64) << np.uint64(12) for bits in (waits, picks))
    # xoshiro256+ gives s0 + s3, and then s0 if s1 = s3.
    states = np.column_stack([second, first - second, first | np.uint64(1), first - second])
    monkeypatch.setattr(
        simulation, "cell_streams", lambda _, at, count: states[at : at + count].view(float)
    )
    task = plan("ssa", model, cells=len(states), time={"end": end, "sample_every": end}).task
    ensemble = Ensemble(task)
    for index in range(task.blocks):
        ensemble.add(task(index, None, np.inf).arrays)
    return ensemble


def test_waits_follow_the_exponential_law_to_both_its_ends(algorithm, monkeypatch):
    bits = np.concatenate([[0], 2 ** np.arange(52), 2**52 - 2 ** np.arange(51)])
    ensemble = with_draws(monkeypatch, race(2, 0, 0), bits, 0 * bits, end=20)
    waits = 20 - ensemble.integrals("A").sums
    assert waits == pytest.approx(-np.log((bits + 0.5) / 2**52) / 2, rel=0, abs=1e-14)
    assert 2 * waits.max() > 36  # 31 bits would end at 22


def test_the_tail_of_the_waits_has_its_share_of_cells(algorithm):
    cells, time = 400_000, {"end": 5, "sample_every": 0.5}
    moments = run("ssa", race(2, 0, 0), cells=cells, time=time, trajectories=0).tables["moments"]
    counts = -np.diff(np.round(moments["X-mean"] * cells), append=0)

    def chance(rate):
        expected = -np.diff(cells * np.exp(-rate * moments["time"]), append=0)
        return stats.chisquare(counts, expected).pvalue

    assert chance(2) > 0.01
    assert chance(2.02) < 1e-3


@pytest.mark.parametrize(
    ("rates", "start", "product"),
    [((0.3, 1e-9, 0.7 - 1e-9), 0.3 - 1e-9, "B"), ((0.3, 0.7 - 1e-9, 1e-9), 1 - 3e-9, "C")],
)
def test_a_reaction_with_a_share_of_1e_9_gets_just_that(
    algorithm, monkeypatch, rates, start, product
):
    picks = (start + (np.arange(3000) + 0.5) * 1e-12) * 2**52
    ensemble = with_draws(monkeypatch, race(*rates), np.full(3000, 2**51), picks, end=1)
    assert ensemble.moments(product)[0][-1] * 3000 == pytest.approx(1000)


def test_a_reaction_that_cannot_fire_is_not_picked_at_either_end(algorithm, monkeypatch):
    ensemble = with_draws(monkeypatch, race(0, 0.7, 0), [2**51] * 2, [0, 2**52 - 1], end=9)
    assert ensemble.moments("B")[0][-1] == 1
