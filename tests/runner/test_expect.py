import pytest

from comk_tui.errors import InputError
from comk_tui.results.result import Result
from comk_tui.runner.expect import judge, judge_sweep, parse_expectations

RESULT = Result("s")
RESULT.put("mean.K", 105.0, 2.0)
RESULT.put("duration", 36_000.0, time=True)
RESULT.put("wait_mean", float("nan"), time=True)
RESULT.put("points", [{"type": "fold"}])


def verdict(table):
    ((key, expectation),) = parse_expectations(table, "s").items()
    return judge(RESULT, key, expectation)


@pytest.mark.parametrize(
    ("table", "passed"),
    [
        ({"mean.K": {"value": 100, "rel": 0.051}}, True),
        ({"mean.K": {"value": 100, "rel": 0.049}}, False),
        ({"mean": {"K": {"Value": 100, "abs": 5}}}, True),
        ({"mean.K": {"value": 100, "se": 3}}, True),
        ({"mean.K": {"value": 100, "se": 2}}, False),
        ({"mean.K": {"min": 106}}, False),
        ({"duration": {"min": "9 h", "max": "11 h"}}, True),
        ({"duration": {"value": "9 h", "abs": "30 min"}}, False),
        ({"wait_mean": {"min": 0}}, False),
        ({"points.1.type": {"equals": "fold"}}, True),
        ({"points.1.type": {"max": 1}}, False),
    ],
)
def test_verdicts(table, passed):
    assert verdict(table).passed is passed


def test_verdicts_read_well():
    assert vars(verdict({"duration": {"max": "9 h"}})) == {
        "key": "duration",
        "wanted": "at most 9 h",
        "got": "10 h",
        "passed": False,
    }
    assert "did you mean 'mean.K'?" in verdict({"mean.k": {"min": 0}}).got


def test_a_line_holds_only_for_the_kinds_that_it_names():
    table = {"mean.K": {"min": 0, "kinds": ["ssa"]}, "duration": {"min": 0}}
    assert list(parse_expectations(table, "s", "ssa")) == ["mean.K", "duration"]
    assert list(parse_expectations(table, "s", "ode")) == ["duration"]
    with pytest.raises(InputError, match="did you mean 'ssa'"):
        parse_expectations({"mean.K": {"min": 0, "kinds": ["sas"]}}, "s", "ode")


def sweep_verdict(table, *points):
    """Each point is the value and the standard error of mean.K, or a whole result."""
    placed = []
    for k, point in enumerate(points, 1):
        result = point if isinstance(point, Result) else Result()
        if result is not point:
            result.put("mean.K", *point)
        placed.append((f"k = {k}", result))
    ((key, expectation),) = parse_expectations(table, "s").items()
    found = judge_sweep(Result(values={"points": len(points)}), placed, key, expectation)
    return found.passed, found.wanted, found.got


def test_each_point_of_a_sweep_has_its_own_standard_error():
    table = {"mean.K": {"value": 100, "se": 2}}
    met = (True, "94 to 106 at the first point", "99 to 105 at every point")
    assert sweep_verdict(table, (105, 3), (99, 1)) == met
    missed = (False, "98 to 102", "105 at k = 2 (1 of 2 points miss)")
    assert sweep_verdict(table, (105, 3), (105, 1)) == missed


@pytest.mark.parametrize(
    ("points", "got"),
    [
        ([(1,), Result(failure="exploded")], "failed at k = 2 (1 of 2 points miss)"),
        ([Result(failure="exploded")], "failed at k = 1 (1 of 1 points miss)"),
        ([Result(failure="exploded"), (-1,)], "-1 at k = 2 (2 of 2 points miss)"),
        ([(1,), (None,)], "none at k = 2 (1 of 2 points miss)"),
        ([Result(), (1,)], "none at k = 1 (1 of 2 points miss)"),
    ],
)
def test_a_point_without_a_value_misses(points, got):
    assert sweep_verdict({"mean.K": {"min": 0}}, *points) == (False, "at least 0", got)


def test_a_sweeps_own_results_are_told_from_the_kinds():
    assert sweep_verdict({"points": {"equals": 2}}, RESULT, RESULT) == (True, "2", "2")
    fold = sweep_verdict({"points.1.type": {"equals": "fold"}}, RESULT, RESULT)
    assert fold == (True, "fold", "fold at every point")
    assert sweep_verdict({"duration": {"max": "11 h"}}, RESULT)[2] == "10 h at every point"
    assert "did you mean 'mean.K'?" in sweep_verdict({"mean.k": {"min": 0}}, RESULT)[2]
    assert "did you mean 'points'?" in sweep_verdict({"point": {"min": 0}}, (1,))[2]
