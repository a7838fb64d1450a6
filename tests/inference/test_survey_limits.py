"""Nothing in the survey of `comk model`, or in a derivation, runs without end."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from comk_tui import limits
from comk_tui.errors import InputError
from comk_tui.inference import survey as surveying
from comk_tui.inference.survey import survey
from comk_tui.reduction import levels
from comk_tui.reduction.time_limit import TooSlowError, time_limit
from tests.support import michaelis_menten, network


def endless(*_):
    """As a library may, it catches every ordinary error."""
    while True:
        try:  # noqa: SIM105
            sum(range(1000))
        except Exception:
            pass


def fast_and_slow():
    return network(
        [("-> M", 100), ("M ->", 100), ("M -> M + P", 1), ("P ->", 0.1)], {"M": 0, "P": 0}
    )


def test_a_derivation_is_given_up(monkeypatch):
    monkeypatch.setattr(limits, "DERIVATION_SECONDS", 0.05)
    monkeypatch.setattr(levels, "steady_state", endless)
    with pytest.raises(TooSlowError, match=r"takes more than the limit of .* keep more variables"):
        levels.derive(michaelis_menten(), "qssa")
    assert signal.getitimer(signal.ITIMER_VIRTUAL) == (0, 0)


def test_an_outer_limit_holds_within_a_longer_one():
    outer, inner = time_limit(0.05, "outer"), time_limit(1000, "inner")
    with pytest.raises(TooSlowError, match="outer"), outer, inner:
        endless()


def test_another_thread_can_derive():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(levels.derive, michaelis_menten(), "qssa").result().level == "qssa"


def test_the_survey_says_which_reduction_it_left_out(monkeypatch):
    whole = survey(fast_and_slow())
    assert (whole.suggestion.reduction.fast, whole.untried) == (("M",), ())
    monkeypatch.setattr(limits, "DERIVATION_SECONDS", 0.05)
    monkeypatch.setattr(levels, "steady_state", endless)
    part = survey(fast_and_slow())
    assert part.suggestion is None
    assert part.times["P"][1] == pytest.approx(10)
    (remark,) = part.untried
    assert remark.startswith("Not judged: qssa without M, which takes more than the limit")


def test_the_survey_gives_up_a_long_trajectory(monkeypatch):
    monkeypatch.setattr(limits, "SURVEY_SECONDS", 0.05)
    monkeypatch.setattr(surveying, "_trajectory", endless)
    with pytest.raises(TooSlowError, match=r"the trajectory to time 100 .* --end"):
        survey(fast_and_slow())


def test_the_survey_refuses_a_vast_network(monkeypatch):
    monkeypatch.setattr(limits, "SURVEY_REACTIONS", 3)
    with pytest.raises(InputError, match="at most 3 reactions, and the model has 4"):
        survey(fast_and_slow())
